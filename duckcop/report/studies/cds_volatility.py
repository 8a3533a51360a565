"""The section on CDS spreads and stock volatility."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from duckcop.report import canvas, charts, wording
from duckcop.report.blocks import RATING, RHO, SECTOR, STATUS, TAU, Block, Column, Plot, Table
from duckcop.report.stored import Results

PLACE = 40
TITLE = "CDS spreads and stock volatility"
MAIN_TABLE = ""
METHOD = (
    "Each daily CDS spread, against the GARCH(1,1) volatility of the same firm's stock on the day before. "
    "Gumbel ties them in the upper tail, Clayton in the lower, Frank in neither (after Abid and Naifar 2005)."
)

_KEYS = ["cds", "stock"]
_COLOURS = {"gumbel": canvas.RED, "clayton": canvas.BLUE, "frank": canvas.GREEN}
_NAME = Column("Entity", "label")


def _labelled(rows: pd.DataFrame) -> pd.DataFrame:
    """A pair goes by its entity's name, unless the entity has several."""
    pairs = rows.drop_duplicates(_KEYS)
    is_shared = rows.entity.isin(pairs.entity[pairs.entity.duplicated()])
    return rows.assign(label=rows.entity.mask(is_shared, rows.cds + " / " + rows.stock))


def _pairs(results: Results) -> pd.DataFrame:
    """One row per pair, with its fit of lowest AIC."""
    fits = results.read().sort_values("aic_rank", kind="stable").drop_duplicates(_KEYS)
    best = results.read("best").merge(fits[[*_KEYS, "theta_mpl", "status", "garch_status"]], on=_KEYS)
    return _labelled(best).sort_values(["tau", "label"], ascending=[False, True])


def finding(results: Results) -> str:
    pairs = _pairs(results)
    fitted = pairs.dropna(subset=["tau", "best_by_aic"])
    if fitted.empty:
        return f"No pair of CDS and stock could be fitted: {'; '.join(pairs.status.unique())}."
    return (
        "CDS spreads tend to be high when the stock is volatile in "
        f"{wording.share_of(fitted.tau > 0, 'pair')}: "
        f"Kendall's tau {wording.span(fitted, 'tau')}. "
        f"The best fit by AIC is most often {wording.most_often(fitted.best_by_aic, 'pair')}."
    )


def _scatter(results: Results, pair: pd.Series) -> charts.Scatter:
    points = results.read("points", cds=pair.cds, stock=pair.stock)
    labels = "CDS spread, rank", "Stock volatility, rank"
    return charts.Scatter(points, pair.label, *labels, pair.tau, pair.best_by_aic, [pair.theta_mpl])


def _quantile_plots(results: Results, pairs: pd.DataFrame) -> Figure:
    figure, every = canvas.panels(len(pairs), 3, 2.9)
    for axes, pair in zip(every, pairs.itertuples(), strict=True):
        axes.plot([0, 1], [0, 1], color=canvas.GREY, lw=0.9, ls="--")
        for family, curve in results.read("qq", cds=pair.cds, stock=pair.stock).groupby("family"):
            axes.plot(curve.k_empirical, curve.k_model, color=_COLOURS[family], lw=1.1)
        axes.set_title(f"{wording.shortened(pair.label)}\nnearest: {wording.family(pair.best_by_kendall)}")
        axes.set(xlim=(0, 1), ylim=(0, 1), xlabel="Sample K(z)", ylabel="Copula's K(z)")
    entries = [(Line2D([], [], color=colour), wording.family(name)) for name, colour in _COLOURS.items()]
    canvas.add_legend(figure, [*entries, (Line2D([], [], color=canvas.GREY, ls="--"), "perfect fit")])
    return figure


def _plots(results: Results, fitted: pd.DataFrame) -> Iterator[Plot]:
    if groupings := charts.given(
        fitted, {"rating": charts.BY_RATING, "sector": charts.Grouping("By sector")}
    ):
        yield Plot(
            f"Tau by {' and '.join(groupings)}",
            "Right of zero, the spread is high when the stock is volatile. Counts are in brackets.",
            lambda: charts.tau_by_group(fitted, groupings, "pair"),
        )
    shown, left_out = charts.sample_of(fitted, "tau", "pair")
    yield Plot(
        "Daily ranks over the copula of lowest AIC",
        charts.SCATTER_NOTE + left_out,
        lambda: charts.rank_scatters(results.con, [_scatter(results, pair) for _, pair in shown.iterrows()]),
    )
    yield Plot(
        "Q-Q plots of the Kendall function",
        "K(z) is the chance that C(U, V) is at most z. The family nearest the diagonal fits best." + left_out,
        lambda: _quantile_plots(results, shown),
    )


def blocks(results: Results) -> Iterator[Block]:
    pairs = _pairs(results)
    yield Table(
        "Dependence and the best copula",
        "Highest tau first. Both series are persistent, so the days are far from independent observations.",
        pairs,
        (
            _NAME,
            SECTOR,
            RATING,
            Column("Days", "n", wording.whole),
            Column("Pearson", "pearson", wording.three_places),
            TAU,
            RHO,
            Column("Best by Kendall distance", "best_by_kendall", wording.family),
            Column("Best by AIC", "best_by_aic", wording.family),
            STATUS,
            Column("GARCH status", "garch_status"),
        ),
    )
    if not (fitted := pairs.dropna(subset=["tau", "best_by_aic"])).empty:
        yield from _plots(results, fitted)
    yield Table(
        "Every fit",
        "Each family is fitted twice: by inverting tau, for the Kendall distance, and by "
        "pseudo-likelihood, for AIC.",
        _labelled(results.read()),
        (
            _NAME,
            Column("Family", "family", wording.family),
            Column("Theta from tau", "theta_itau", wording.three_places),
            Column("Kendall distance", "kendall_distance", wording.number(".6f")),
            Column("Theta by likelihood", "theta_mpl", wording.three_places),
            Column("AIC", "aic", wording.one_place),
            STATUS,
        ),
        folded=True,
    )
