"""The section on counterparties, from the wrong-way study's prices of the stored swaps."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from duckcop.report import canvas, charts, wording
from duckcop.report.blocks import STATUS, Block, Column, Plot, Table
from duckcop.report.stored import Results

PLACE = 46
TITLE = "Counterparties"
MAIN_TABLE = "netting_sets"
METHOD = (
    "The credit valuation adjustment (CVA) is the price of a counterparty's default on its swaps, net of "
    "collateral. The dependence is the copula that the wrong-way study fitted to its CDS and the swap rate."
)

_COUNTERPARTY = Column("Counterparty", "counterparty")
_SET = Column("Netting set", "netting_set")
_MOST_PROFILES = 6


def _profiles(sets: pd.DataFrame, exposure: pd.DataFrame) -> Figure:
    figure, every = canvas.panels(len(sets), min(len(sets), 3), 2.6)
    for axes, (_, one) in zip(every, sets.iterrows(), strict=True):
        rows = exposure[
            (exposure.counterparty == one.counterparty) & (exposure.netting_set == one.netting_set)
        ]
        (pfe,) = axes.plot(rows.time, rows.pfe, color=canvas.RED)
        (ee,) = axes.plot(rows.time, rows.discounted_ee, color=canvas.BLUE)
        (ene,) = axes.plot(rows.time, -rows.discounted_ene, color=canvas.GREY, ls="--")
        axes.yaxis.set_major_formatter(EngFormatter(sep=""))
        axes.set(xlabel="Years", title=wording.shortened(f"{one.counterparty}, {one.netting_set}", 36))
    labels = "PFE at 97.5%", "expected exposure, discounted", "expected negative exposure, discounted"
    canvas.add_legend(figure, list(zip((pfe, ee, ene), labels, strict=True)))
    return figure


def finding(results: Results) -> str:
    every = results.read("counterparties")
    priced = every.assign(cva=every.cva_wrong_way.fillna(every.cva_independent)).dropna(subset="cva")
    if priced.empty:
        return f"No counterparty could be priced: {every.status.iloc[0]}."
    top = priced.loc[priced.cva.idxmax()]
    unpriced = f" {len(every) - len(priced)} of {len(every)} could not be priced." * (
        len(priced) < len(every)
    )
    return (
        f"The CVA is {wording.money(priced.cva.sum())} in all, against "
        f"{wording.money(priced.cva_independent.sum())} if default were independent of rates. The largest is "
        f"that of {top.counterparty}, {wording.money(top.cva)}{wording.caveat(top.status)}.{unpriced}"
    )


def blocks(results: Results) -> Iterator[Block]:
    sets = results.read("netting_sets").sort_values("cva_independent", ascending=False, na_position="first")
    yield Table(
        "CVA of the netting sets",
        f"In money, under Hull-White with a mean reversion of {wording.compact(sets.a.max())} and a "
        f"volatility of {wording.basis_points(sets.sigma.max())} bp a year. The worst case is over every "
        "dependence between paths of rates and the time of default.",
        sets,
        (
            _COUNTERPARTY,
            _SET,
            Column("Swaps", "swaps", wording.whole),
            Column("Value", "value", wording.whole),
            Column("Threshold", "threshold", wording.whole),
            Column("CVA if independent", "cva_independent", wording.whole),
            Column("CVA with dependence", "cva_wrong_way", wording.whole),
            Column("Worst case", "cva_worst_case", wording.whole),
            Column("DVA", "dva", wording.whole),
            STATUS,
        ),
    )
    exposure = results.read("exposure").dropna(subset="time")
    drawn = sets.merge(exposure[["counterparty", "netting_set"]].drop_duplicates())
    if not drawn.empty:
        shown, left_out = charts.first_of(drawn, "sets with the largest CVA, or none", _MOST_PROFILES)
        yield Plot(
            "Exposure of the netting sets",
            "Net of collateral. The teeth are coupons that accrue and are paid." + left_out,
            lambda: _profiles(shown, exposure),
        )
    yield Table(
        "Each swap's part of the CVA",
        "The parts add up to the netting set's CVA with dependence. A swap that hedges the rest is negative.",
        results.read("swaps"),
        (
            _COUNTERPARTY,
            _SET,
            Column("Trade", "trade"),
            Column("Side", "side"),
            Column("Notional", "notional", wording.whole),
            Column("Strike", "strike", wording.fine_percent),
            Column("Maturity", "maturity_date", wording.day),
            Column("Part of CVA", "contribution", wording.whole),
            STATUS,
        ),
        folded=True,
    )
