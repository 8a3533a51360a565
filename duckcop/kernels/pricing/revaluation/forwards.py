"""An FX forward. A quantity is an amount of the foreign currency, bought at `strike` in the domestic one."""

import numpy as np

from duckcop.kernels.pricing.dates import YEAR
from duckcop.kernels.pricing.revaluation.curves import Curves, factors
from duckcop.kernels.pricing.revaluation.discounts import Discounts, can_discount
from duckcop.kernels.pricing.revaluation.pnl import add_pnl, unvalued
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector


@kernel
def _outcomes(maturity: int, strike: float, domestic: Curves, foreign: Curves, spots: Vector) -> Vector:
    years = (maturity - domestic.date) / YEAR
    outcomes, paid = factors(foreign, 0.0, years), factors(domestic, 0.0, years)  # 1 once it has settled
    for s in range(len(outcomes)):
        outcomes[s] = spots[s] * outcomes[s] - strike * paid[s]
    return outcomes


@kernel
def revalue_fx_forward(
    maturity: int,
    strike: float,
    domestic: Discounts,
    foreign: Discounts,
    spot: float,
    spots: Vector,
    quantity: float,
    pnl: Vector,
) -> float:
    """Spots are the price of one foreign unit in the domestic currency, which is that of the results."""
    if maturity <= domestic.today.date:
        return 0.0
    count = len(pnl)
    has_same_dates = domestic.today.date == foreign.today.date and domestic.moved.date == foreign.moved.date
    if not (
        can_discount(domestic, count)
        and can_discount(foreign, count)
        and has_same_dates
        and len(spots) == count
    ):
        return unvalued(pnl)
    value = _outcomes(maturity, strike, domestic.today, foreign.today, np.full(1, spot))[0]
    return add_pnl(quantity, value, _outcomes(maturity, strike, domestic.moved, foreign.moved, spots), pnl)
