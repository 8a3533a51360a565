"""Charts that several studies use. Each shows a bounded number of names, however many there are."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import duckdb
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.special import ndtr, ndtri

from duckcop.report import wording
from duckcop.report.canvas import BLUE, COLOURS, GREY, INK, MARKERS, RED, add_legend, panels

MAX_PANELS = 6
MAX_NAMES = 25
_NOT_GIVEN = "not given"
SCORES = np.linspace(-3.6, 3.6, 49)
_DENSITY_LEVELS = (0.002, 0.01, 0.03, 0.07, 0.12)
_RANK_TICKS = (0.01, 0.1, 0.5, 0.9, 0.99)
_MAX_VECTOR_POINTS = 300

SCATTER_NOTE = (
    "Ranks are on a normal scale, which spreads out the tails. Independence would give circular contours."
)


def sample_of(rows: pd.DataFrame, column: str, noun: str) -> tuple[pd.DataFrame, str]:
    """The rows that get a panel, evenly spaced by rank in `column`, and a sentence on any left out."""
    ordered = rows.sort_values(column, kind="stable")
    if len(ordered) <= MAX_PANELS:
        return ordered, ""
    places = np.linspace(0, len(ordered) - 1, MAX_PANELS).round().astype(int)
    return ordered.iloc[
        places
    ], f" Shown: {MAX_PANELS} of {len(rows)} {noun}s, from lowest to highest {column}."


def first_of(rows: pd.DataFrame, which: str, limit: int = MAX_NAMES) -> tuple[pd.DataFrame, str]:
    """The rows that fit in a chart, and a sentence on any left out."""
    return rows.head(limit), f" Shown: the {limit} of {len(rows)} {which}." if len(rows) > limit else ""


class Scatter(NamedTuple):
    """One panel: pseudo-observations in the columns u and v, and the copula fitted to them."""

    points: pd.DataFrame
    title: str
    x_label: str
    y_label: str
    tau: float
    family: str
    params: Sequence[float]  # those that the family lacks may be missing values
    rotation: int = 0


def score_density(con: duckdb.DuckDBPyConnection, scatter: Scatter) -> np.ndarray:
    """The copula's density with standard normal margins; rows run along v."""
    density = con.execute(
        """
        SELECT copula_pdf({'family': $family, 'rotation': $rotation, 'params': $params}, u, v) AS density
        FROM unnest($grid) a(u), unnest($grid) b(v) ORDER BY v, u
        """,
        {
            "family": scatter.family,
            "params": [float(value) for value in scatter.params if pd.notna(value)],
            "rotation": int(scatter.rotation),
            "grid": ndtr(SCORES).tolist(),
        },
    ).df()["density"]
    margin = np.exp(-(SCORES**2) / 2) / np.sqrt(2 * np.pi)
    return np.asarray(density.to_numpy().reshape(len(SCORES), -1) * np.outer(margin, margin))


def draw_scatter(con: duckdb.DuckDBPyConnection, axes: Axes, scatter: Scatter) -> None:
    count = len(scatter.points)
    is_dense = count > _MAX_VECTOR_POINTS
    x, y = ndtri(scatter.points.u), ndtri(scatter.points.v)
    size, opacity = (2.4, min(0.5, 18 / count**0.5)) if is_dense else (3.4, 0.6)
    axes.plot(x, y, "o", color=BLUE, ms=size, mew=0, alpha=opacity, rasterized=is_dense, zorder=1)
    axes.contour(SCORES, SCORES, score_density(con, scatter), _DENSITY_LEVELS, colors=RED, linewidths=0.9)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(ndtri(_RANK_TICKS), [wording.level(rank) for rank in _RANK_TICKS], size=8)
    rotated = f" {scatter.rotation:.0f}°" if scatter.rotation else ""
    fit = f"{wording.family(scatter.family)}{rotated} copula, tau {wording.two_places(scatter.tau)}"
    reach = max(SCORES[-1], np.abs(x).max() + 0.1)
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel=scatter.x_label, ylabel=scatter.y_label)
    axes.set_title(f"{wording.shortened(scatter.title)}\n{fit}")


def rank_scatters(con: duckdb.DuckDBPyConnection, scatters: Sequence[Scatter]) -> Figure:
    figure, every = panels(len(scatters), 3, 3.2)
    for axes, scatter in zip(every, scatters, strict=True):
        draw_scatter(con, axes, scatter)
    dot = Line2D([], [], color=BLUE, marker="o", ms=4, ls="")
    add_legend(figure, [(dot, "observed ranks"), (Line2D([], [], color=RED), "fitted density")])
    return figure


def date_axis(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=11)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.margins(x=0.01)


def name_rows(axes: Axes, names: Sequence[str], x_label: str, width: int = 30) -> None:
    axes.set_yticks(range(len(names)), wording.distinct_labels(names, width))
    axes.set(ylim=(len(names) - 0.4, -0.6), xlabel=x_label)
    axes.tick_params(axis="y", length=0)
    axes.grid()
    axes.axvline(0, color=GREY, lw=0.9)


def dots_by_name(values: pd.DataFrame, x_label: str) -> Figure:
    """A row per entry of the index, with a joined dot for each column."""
    figure, (axes,) = panels(1, 1, 0.9 + 0.23 * len(values))
    places = np.arange(len(values))
    axes.hlines(places, values.min(axis=1), values.max(axis=1), color=GREY, lw=1.5)
    entries = []
    for (name, column), colour, marker in zip(values.items(), COLOURS, MARKERS, strict=False):
        (dots,) = axes.plot(column.to_numpy(float), places, marker, color=colour, ms=6, alpha=0.9)
        entries.append((dots, str(name)))
    name_rows(axes, list(values.index), x_label)
    add_legend(figure, entries)
    return figure


class Grouping(NamedTuple):
    title: str
    order: Callable[[Any], Any] | None = None
    shown: wording.Format = wording.text


def _groups(rows: pd.DataFrame, column: str, grouping: Grouping) -> list[tuple[str, pd.Series]]:
    """Each group's name and taus. Past MAX_NAMES, the smallest groups are pooled."""
    keys = rows[column]
    kept = sorted(keys.value_counts().index[:MAX_NAMES], key=grouping.order)
    groups = [(grouping.shown(key), rows.tau[keys == key]) for key in kept]
    groups += [("all others", rows.tau[keys.notna() & ~keys.isin(kept)]), (_NOT_GIVEN, rows.tau[keys.isna()])]
    return [(name, taus) for name, taus in groups if len(taus)]


def _offsets(count: int) -> np.ndarray:
    """Steps of the golden ratio fill a band evenly, and show no trend in sorted data."""
    return np.asarray(0.5 * ((0.5 + 0.618 * np.arange(count)) % 1 - 0.5))


def given(rows: pd.DataFrame, groupings: Mapping[str, Grouping]) -> dict[str, Grouping]:
    """The groupings whose column has any value."""
    return {column: by for column, by in groupings.items() if rows[column].notna().any()}


def tau_by_group(rows: pd.DataFrame, groupings: Mapping[str, Grouping], noun: str) -> Figure:
    """A panel per grouping column, with a dot for each row and a bar at each group's mean."""
    grouped = {by.title: _groups(rows, column, by) for column, by in groupings.items()}
    figure, every = panels(len(grouped), len(grouped), 1.1 + 0.28 * max(map(len, grouped.values())))
    for axes, (title, groups) in zip(every, grouped.items(), strict=True):
        taus = np.concatenate([group for _, group in groups])
        # Dots are scattered within their row, so that equal values stay visible.
        places = np.concatenate([place + _offsets(len(group)) for place, (_, group) in enumerate(groups)])
        (dots,) = axes.plot(taus, places, "o", color=BLUE, ms=5, mew=0, alpha=0.7)
        (means,) = axes.plot(
            [g.mean() for _, g in groups], range(len(groups)), "|", color=INK, ms=15, mew=1.6
        )
        name_rows(
            axes, [f"{wording.shortened(name, 24)} ({len(group)})" for name, group in groups], "Kendall's tau"
        )
        axes.set_title(title)
        axes.set_xlim(min(taus.min() - 0.03, -0.1), max(taus.max() + 0.03, 0.1))  # a tiny tau looks tiny
    add_legend(figure, [(dots, f"one {noun}"), (means, "mean of the group")])
    return figure


BY_RATING = Grouping("By rating", wording.rating_order)
