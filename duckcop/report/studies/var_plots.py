"""The plots of the VaR section."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from duckcop.report import canvas, charts, wording
from duckcop.report.stored import Results

_PATHS = {
    "rho": ("correlation (Gaussian)", canvas.GREY),
    "upper_tail": ("upper tail (SJC)", canvas.BLUE),
    "lower_tail": ("lower tail (SJC)", canvas.RED),
}
_TAU_LINE: dict[str, Any] = {"color": "black", "lw": 0.9, "ls": "--"}
SMOOTHING_DAYS = 20
_UNCLIPPED: dict[str, Any] = {"clip_on": False, "in_layout": False}  # a mark at zero stays whole


def in_money(results: Results) -> list[str]:
    """The portfolios whose weights are amounts of money, so that no percent sign fits their figures."""
    query = """
        SELECT portfolio FROM (SELECT DISTINCT portfolio, series, weight FROM result_var_tomorrow)
        GROUP BY portfolio HAVING _dc_is_money(sum(abs(weight)))"""
    return [name for (name,) in results.con.execute(query).fetchall()]


def draw_backtest(results: Results, axes: Axes, score: pd.Series) -> list[tuple[Line2D, str]]:
    """Draw the days behind a row of the summary, and return the legend's entries."""
    days = results.read("backtest", portfolio=score.portfolio, method=score.method, alpha=score.alpha)
    days = days.sort_values("date")
    broken = days[days.violation.eq(True).fillna(False)]
    scale, label = (1, "Daily gain") if score.portfolio in in_money(results) else (100, "Daily log return, %")
    width = 0.5 if len(days) > 500 else 1.0
    (returns,) = axes.plot(days.date, scale * days.realized, color="#b4bcc6", lw=width, rasterized=True)
    (limit,) = axes.plot(days.date, -scale * days["var"], color=canvas.BLUE, lw=0.9, rasterized=True)
    (marks,) = axes.plot(broken.date, scale * broken.realized, "o", color=canvas.RED, ms=3.5, mew=0)
    charts.date_axis(axes)
    axes.set_ylabel(label)
    axes.set_title(
        f"{wording.shortened(score.portfolio)}, {wording.method(score.method)}: "
        f"{wording.counted(int(score.violations), 'violation')}, {wording.one_place(score.expected)} expected"
    )
    return [
        (returns, "realised return"),
        (limit, f"minus the {wording.level(score.alpha)} VaR"),
        (marks, "violation"),
    ]


def backtests(results: Results, scores: pd.DataFrame) -> Figure:
    figure, every = canvas.panels(len(scores), 1, 2.3)
    entries = [draw_backtest(results, axes, s) for axes, (_, s) in zip(every, scores.iterrows(), strict=True)]
    canvas.add_legend(figure, entries[0])
    return figure


def violation_counts(scores: pd.DataFrame) -> Figure:
    """A panel per portfolio, with each method's violations over the range that Kupiec's test accepts."""
    portfolios = scores.groupby("portfolio", sort=False)
    figure, every = canvas.panels(len(portfolios), 2, 1.0 + 0.21 * portfolios.size().max())
    for axes, (portfolio, rows) in zip(every, portfolios, strict=True):
        places = np.arange(len(rows))
        accepted = rows.kupiec_accepts.to_numpy(bool)
        band = axes.barh(places, rows.kupiec_upper - rows.kupiec_lower, 1, rows.kupiec_lower, color="#d9efe7")
        (inside,) = axes.plot(
            rows.violations[accepted], places[accepted], "o", color=canvas.BLUE, **_UNCLIPPED
        )
        (outside,) = axes.plot(
            rows.violations[~accepted], places[~accepted], "X", color=canvas.RED, **_UNCLIPPED
        )
        charts.name_rows(axes, [wording.method(name) for name in rows.method], "Violations", width=40)
        axes.locator_params("x", integer=True)
        axes.set(
            title=wording.shortened(portfolio),
            xlim=(0, 1.08 * rows[["violations", "kupiec_upper"]].max().max()),
        )
    canvas.add_legend(figure, [(band, "Kupiec's range"), (inside, "accepted"), (outside, "rejected")])
    return figure


def _opposite_corners(results: Results, portfolio: str) -> str:
    """Assets that move apart get the SJC copula rotated by 90 degrees, which turns the first of them over."""
    first, second = map(wording.shortened, sorted(results.read("margins", portfolio=portfolio).series))
    return f"\nupper tail: {first} falls as {second} rises; lower tail: the reverse"


def dependence_paths(results: Results, portfolios: list[str]) -> Figure:
    figure, every = canvas.panels(len(portfolios), 1, 2.4)
    for axes, portfolio in zip(every, portfolios, strict=True):
        paths = results.read("copula_paths", portfolio=portfolio).sort_values("date")
        for column, (_, colour) in _PATHS.items():
            path = paths.dropna(subset=column)
            smooth = path[column].rolling(SMOOTHING_DAYS, min_periods=1).mean()
            axes.plot(path.date, path[column], color=colour, lw=0.5, alpha=0.25, rasterized=True)
            axes.plot(path.date, smooth, color=colour, lw=1.1, rasterized=True)
        if results.has("tau_paths"):
            taus = results.read("tau_paths", portfolio=portfolio).sort_values("date")
            axes.plot(taus.date, taus.tau, rasterized=True, **_TAU_LINE)
        charts.date_axis(axes)
        rotated = _opposite_corners(results, portfolio) if paths.rotation.any() else ""
        axes.set(title=wording.shortened(portfolio) + rotated, ylabel="Coefficient")
    models = [(Line2D([], [], color=colour), label) for label, colour in _PATHS.values()]
    canvas.add_legend(figure, [*models, (Line2D([], [], **_TAU_LINE), "Kendall's tau of 250 days")])
    return figure
