"""A bond, at a spread over each scenario's curve. A quantity is face value."""

import math

import numpy as np

from duckcop.kernels.pricing.bonds.prices import FACE
from duckcop.kernels.pricing.bonds.terms import Bond, bond_status, remaining
from duckcop.kernels.pricing.bonds.yields import spread_for
from duckcop.kernels.pricing.revaluation.curves import curve_in, outcomes_of
from duckcop.kernels.pricing.revaluation.discounts import Discounts, can_discount
from duckcop.kernels.pricing.revaluation.pnl import add_pnl, unvalued
from duckcop.kernels.pricing.revaluation.quotes import moved_levels
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Vector


@kernel
def spread_of_mark(bond: Bond, discounts: Discounts, clean: float) -> float:
    """The spread at which the bond's clean price per 100 is `clean` today; NaN if there is none."""
    today = discounts.today.date
    if discounts.outcome.status != OK or bond_status(bond, today) != OK or not clean > 0.0:
        return math.nan
    left = remaining(bond, today)
    return spread_for(left.flows, curve_in(discounts.today, 0), today, clean / FACE + left.accrued)


@kernel
def revalue_bond(
    bond: Bond, discounts: Discounts, spread: float, spread_moves: Vector, quantity: float, pnl: Vector
) -> float:
    if bond_status(bond, discounts.today.date) != OK:
        return unvalued(pnl)
    flows = remaining(bond, discounts.today.date).flows
    if len(flows.days) == 0:
        return 0.0
    if not can_discount(discounts, len(pnl)):
        return unvalued(pnl)
    value = outcomes_of(flows, discounts.today, np.full(1, spread))[0]
    outcomes = outcomes_of(flows, discounts.moved, moved_levels(spread, spread_moves, len(pnl)))
    return add_pnl(quantity, value, outcomes, pnl)
