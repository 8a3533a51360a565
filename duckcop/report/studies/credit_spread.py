"""The section on credit spreads and the market."""

from collections.abc import Iterator

import pandas as pd

from duckcop.report import charts, wording
from duckcop.report.blocks import RATING, RHO, SECTOR, TAU, Block, Column, Plot, Table
from duckcop.report.stored import Results

PLACE = 30
TITLE = "Credit spreads and the market"
MAIN_TABLE = ""
METHOD = (
    "Each spread at month end, against the market's log return in that month. Four copulas are fitted by "
    "inverting Kendall's tau, and the nearest to the data is selected (after Gatfaoui 2003)."
)

_WEAK_TAU = 0.1
_KEYS = ["market", "series"]
_PAIR = (Column("Spread", "series"), Column("Market", "market"))
_FAMILIES = ("gumbel", "fgm", "frank", "clayton")
_STRESS = (
    Column("Alpha", "alpha", wording.level),
    Column("Stress: market return", "stress_return", wording.percent),
    Column("Stress: spread (bp)", "stress_spread_bp", wording.whole),
    Column("Stress: spread's quantile", "stress_quantile", wording.fine_percent),
    Column("Diagonal: market return", "diagonal_return", wording.percent),
    Column("Diagonal: spread (bp)", "diagonal_spread_bp", wording.whole),
)
_WIDENING = Column("Stress: a month's widening (bp)", "widening_bp", wording.whole, is_optional=True)
_BY_TENOR = charts.Grouping("By tenor in years", shown=wording.compact)


def _pairs(results: Results) -> pd.DataFrame:
    """One row per market and spread, with its selected family and every family's distance."""
    fits = results.read()
    distances = fits.pivot(index=_KEYS, columns="family", values="l2_distance")
    pairs = fits.sort_values("selected", ascending=False, kind="stable").drop_duplicates(_KEYS)
    return (
        pairs.join(distances, on=_KEYS)
        .assign(
            label=pairs.series + " against " + pairs.market,
            family=pairs.family.where(pairs.selected),
            theta=pairs.theta.where(pairs.selected),
        )
        .sort_values(["tau", *_KEYS])
    )


def _is_change(pairs: pd.DataFrame) -> bool:
    return bool(pairs["transform"].iloc[0] == "change")


def _is_beyond_sample(stress: pd.Series) -> bool:
    """Results stored without a status are trusted no further."""
    return str(stress.get("status", "beyond")).startswith("beyond")


def finding(results: Results) -> str:
    pairs = _pairs(results)
    measured = pairs.dropna(subset="tau")
    if measured.empty:
        return "No spread could be measured: each shares too few months with the market, or never moves."
    if measured.tau.abs().max() < _WEAK_TAU:
        verdict = f"Spread {pairs['transform'].iloc[0]}s barely depend on the market's return"
    else:
        verdict = (
            f"Spreads tend to {'widen' if _is_change(pairs) else 'be wider'} when the market falls, "
            f"with tau below {wording.compact(-_WEAK_TAU)}, "
            f"in {wording.share_of(measured.tau <= -_WEAK_TAU, 'pair')}"
        )
    sentences = [f"{verdict}: Kendall's tau {wording.span(measured, 'tau', wording.three_places)}."]
    stress = results.read("stress").dropna(subset="stress_spread_bp")
    if not stress.empty:
        worst = stress.sort_values(["alpha", "stress_spread_bp"], ascending=[True, False]).iloc[0]
        alpha = wording.level(worst.alpha)
        verb = "widening by more than" if _is_change(pairs) else "exceeding"
        opening = f"In the worst {alpha} of months for {worst.market}, {worst.series}"
        figure = f"{wording.whole(worst.stress_spread_bp)} bp"
        widening = (
            ""
            if _is_change(pairs)
            else f" (a month's widening: {wording.whole(worst.get('widening_bp'))} bp)"
        )
        if _is_beyond_sample(worst):
            sentences.append(
                f"{opening} may reach {figure}{widening} or more: {worst.n:.0f} months are too few to tell "
                f"its {alpha} level."
            )
        else:
            sentences.append(f"{opening} has a {alpha} chance of {verb} {figure}{widening}.")
        if worst.stress_quantile > 1 - 1 / worst.n:
            sentences.append("That is its highest value seen.")
    return " ".join(sentences)


def scatter(results: Results, pair: pd.Series) -> charts.Scatter:
    return charts.Scatter(
        results.read("points", market=pair.market, series=pair.series),
        pair.series,
        f"{wording.shortened(pair.market, 22)} return, rank",
        f"Spread {pair['transform']}, rank",
        pair.tau,
        pair.family,
        [pair.theta],
    )


def _plots(results: Results, pairs: pd.DataFrame) -> Iterator[Plot]:
    measured = pairs.dropna(subset="tau")
    if groupings := charts.given(measured, {"rating": charts.BY_RATING, "tenor_years": _BY_TENOR}):
        yield Plot(
            f"Tau by {' and '.join(groupings).removesuffix('_years')}",
            "Left of zero, the spread is high when the market's return is low. Counts are in brackets.",
            lambda: charts.tau_by_group(measured, groupings, "pair"),
        )
    shown, left_out = charts.sample_of(pairs[pairs.selected], "tau", "pair")
    if not shown.empty:
        yield Plot(
            "Monthly ranks over the selected copula",
            charts.SCATTER_NOTE + left_out,
            lambda: charts.rank_scatters(results.con, [scatter(results, p) for _, p in shown.iterrows()]),
        )


def blocks(results: Results) -> Iterator[Block]:
    pairs = _pairs(results)
    yield Table(
        "Dependence and the selected copula",
        "Most negative tau first. The last columns give each family's L2 distance to the data; "
        "a family that cannot reach the tau has none.",
        pairs,
        (
            *_PAIR,
            SECTOR,
            RATING,
            Column("Tenor (years)", "tenor_years", wording.compact),
            Column("Months", "n", wording.whole),
            TAU,
            RHO,
            Column("Selected", "family", wording.family),
            Column("Theta", "theta", wording.three_places),
            *(Column(wording.family(name), name, wording.number(".4f")) for name in _FAMILIES),
        ),
    )
    yield from _plots(results, pairs)
    yield Table(
        "Spreads under stress",
        f"Stress: the spread {pairs['transform'].iloc[0]} that is exceeded with probability alpha when the "
        "market is in its worst alpha of months. Diagonal: Gatfaoui's measure, which puts both at one high "
        "quantile and so is not a market fall. Neither can go beyond the observed values.",
        results.read("stress")
        .dropna(subset="family")
        .sort_values(["alpha", "stress_spread_bp"], ascending=[True, False]),
        (
            *_PAIR,
            *_STRESS[:3],
            *([] if _is_change(pairs) else [_WIDENING]),
            *_STRESS[3:],
            Column("Status", "status", is_optional=True),
        ),
    )
    yield Table(
        "Stress by sector and rating",
        "Means over the spreads of each group.",
        results.read("summary"),
        (_PAIR[1], SECTOR, RATING, Column("Spreads", "spreads", wording.whole), *_STRESS),
        folded=True,
    )
