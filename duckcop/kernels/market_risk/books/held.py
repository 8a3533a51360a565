"""A stress in which only the shocked series move: one scenario, and no model."""

from typing import NamedTuple

from duckcop.kernels.market_risk.books.dated import (
    DatedRows,
    checked_valuation,
    dated_of,
    factors_held,
    unmoved,
)
from duckcop.kernels.market_risk.books.groups import (
    Alphas,
    Figures,
    Members,
    figures_of,
    groups_of,
    measure_groups,
)
from duckcop.kernels.market_risk.books.legs import LegNotes, leg_notes
from duckcop.kernels.market_risk.scenarios.simulated import Shocks
from duckcop.kernels.numerics.linear import dot
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call


class HeldStress(NamedTuple):
    figures: Figures
    notes: LegNotes


@kernel
def book_held_stress(
    call: Call, rows: DatedRows, shocks: Shocks, alphas: Alphas, members: Members
) -> HeldStress | None:
    """Of the first request. A range counts as its end nearest to no move."""
    dated = dated_of(call, rows)
    groups, keys = groups_of(call, alphas, members, dated.by_request, dated.by_factor), rows.factors.key
    if stopped(call) or len(rows.requests.key) == 0:
        return None
    factors = factors_held(dated.book, 0, len(keys))
    scenarios = unmoved(call, dated, 0, factors, 1)
    for row in range(len(factors)):
        for i in range(len(shocks.factor)):
            if shocks.factor[i] == keys[factors[row]]:
                scale = abs(scenarios.levels[factors[row]]) if shocks.is_return[i] else 1.0
                scenarios.moves[row, 0] = scale * min(max(shocks.low[i], 0.0), shocks.high[i])
    valuation, fails = checked_valuation(call, dated, 0, scenarios)
    if dot(fails, fails) == 0 and len(alphas) > 0:
        measure_groups(call, groups, 0, dated.book, valuation)
    return HeldStress(
        figures_of(groups.key, alphas, groups.figures), leg_notes(dated.book, rows.requests.key, keys)
    )
