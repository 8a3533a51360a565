"""A standard CDS by the ISDA model. A quantity is notional of protection sold, on a name that survives."""

from duckcop.kernels.pricing.curves.contract import contract_of
from duckcop.kernels.pricing.dates import MONEY_MARKET_YEAR
from duckcop.kernels.pricing.revaluation.curves import Curves
from duckcop.kernels.pricing.revaluation.discounts import Discounts, can_discount
from duckcop.kernels.pricing.revaluation.hazards import Hazards
from duckcop.kernels.pricing.revaluation.legs import extend, no_legs, payment_delays, pieces_of
from duckcop.kernels.pricing.revaluation.pnl import add_pnl, unvalued
from duckcop.kernels.pricing.schedules import ODD_MATURITY
from duckcop.kernels.pricing.tenors import MOST_YEARS
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Vector, status

COUPON_IN_PERCENT = status("coupon must be a decimal in [0, 1), so pass 100 bp as 0.01")


@kernel
def cds_status(maturity: int, coupon: float, today: int) -> int:
    if maturity == MISSING or maturity > today + 366 * MOST_YEARS:
        return ODD_MATURITY
    return OK if 0.0 <= coupon < 1.0 else COUPON_IN_PERCENT


@kernel
def _outcomes(
    maturity: int, coupon: float, today: int, discounts: Curves, hazards: Curves, loss: float
) -> Vector:
    """A coupon counts as received on the day that it leaves the mark, which is the eve of its payment."""
    legs, paid_until = no_legs(discounts.rates.shape[1]), maturity + 1
    if maturity > discounts.date and len(legs.weights) > 0:
        contract = contract_of(discounts.date, maturity)
        pieces, paid_until = pieces_of(contract, discounts, hazards.times), contract.accrual_start
        extend(legs, pieces, payment_delays(pieces, discounts), discounts.rates, hazards.rates)
    paid, outcomes = (
        (paid_until - contract_of(today, maturity).accrual_start) / MONEY_MARKET_YEAR,
        legs.annuities,
    )
    for s in range(len(outcomes)):
        outcomes[s] = coupon * (paid + outcomes[s]) - loss * legs.defaults[s]
    return outcomes


@kernel
def revalue_cds(
    maturity: int, coupon: float, discounts: Discounts, hazards: Hazards, quantity: float, pnl: Vector
) -> float:
    """`hazards` must have been fitted on these `discounts`."""
    today, loss = discounts.today.date, 1.0 - hazards.recovery
    if cds_status(maturity, coupon, today) != OK:
        return unvalued(pnl)
    if maturity <= today:
        return 0.0
    is_fitted = hazards.outcome.status == OK and hazards.moved.rates.shape[1] == len(pnl)
    if not (is_fitted and can_discount(discounts, len(pnl))):
        return unvalued(pnl)
    value = _outcomes(maturity, coupon, today, discounts.today, hazards.today, loss)[0]
    return add_pnl(
        quantity, value, _outcomes(maturity, coupon, today, discounts.moved, hazards.moved, loss), pnl
    )
