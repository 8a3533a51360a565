"""Fair spreads of tranches and nth-to-default baskets, with quarterly premiums and defaults in mid-period."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.credit_risk.loss.distribution import NO_NAMES, loss_distribution
from duckcop.kernels.credit_risk.loss.measures import Grid, accepts_tranche, tranche_loss
from duckcop.kernels.credit_risk.loss.pool import LOSS, PD, RHO, Model
from duckcop.kernels.pricing.curves.curve import OTHER_DATE, Credit, Curve, default_by, factor, is_usable
from duckcop.kernels.pricing.tenors import MOST_YEARS, Tenor, years_until
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Matrix, Status, Vector, Within, problem, status

PERIOD = 0.25
RECOVERY, NOTIONAL, CORRELATION, FIRST_PD = range(4)  # a member's cells; one pd for each period

BAD_MATURITY = problem(
    f"maturity must be after the trade date and within {MOST_YEARS} years; got {{value}} years"
)
SEVERAL_CURVES = problem("the names of one pool must share one discount curve")

INCOMPLETE = status("a curve, a notional or a rho is missing")
UNEQUAL_RECOVERIES = status("a basket's names must share one recovery")
TOO_FEW_NAMES = status("the basket has fewer than nth names")


class SharedCurve(NamedTuple):
    curve: Curve
    varies: bool  # between the pool's rows


class Spread(NamedTuple):
    spread: float
    protection_pv: float
    annuity: float
    status: Status


@kernel
def _payment_times(call: Call, today: int, maturity: Tenor) -> Vector:
    """Quarters counted back from the maturity."""
    years = years_until(today, maturity)
    if not 0.0 < years <= MOST_YEARS:
        refuse(call, BAD_MATURITY, years)
        return np.empty(0)
    times = np.empty(max(math.ceil(years / PERIOD - 1e-9), 1))
    for j in range(len(times)):
        times[j] = years - PERIOD * (len(times) - 1 - j)
    return times


@kernel
def pool_member(
    call: Call, hazard: Credit, discount: Curve, notional: float, rho: float, maturity: Tenor
) -> Vector:
    """One name's cells. Its pds are NaN if it has no curve."""
    if hazard.curve.trade_date != discount.trade_date:
        refuse(call, OTHER_DATE, hazard.curve.trade_date - discount.trade_date)
    times = _payment_times(call, discount.trade_date, maturity)
    cells = np.full(FIRST_PD + len(times), math.nan)
    cells[RECOVERY], cells[NOTIONAL], cells[CORRELATION] = hazard.recovery, notional, rho
    for j in range(len(times) if is_usable(call, hazard.curve) else 0):
        cells[FIRST_PD + j] = default_by(hazard.curve, times[j])
    return cells


@kernel
def _unpriced(code: int) -> Spread:
    return Spread(math.nan, math.nan, math.nan, code)


@kernel
def _price(
    call: Call,
    members: Matrix,
    shared: SharedCurve,
    maturity: Tenor,
    layer: tuple[float, float],
    model: Model,
    is_basket: bool,
) -> Spread:
    discount = shared.curve
    if shared.varies:
        refuse(call, SEVERAL_CURVES, 0.0)
    times, names = _payment_times(call, discount.trade_date, maturity), np.empty((len(members), 3))
    if len(times) == 0 or members.shape[1] != FIRST_PD + len(times) or not is_usable(call, discount):
        return _unpriced(INCOMPLETE)
    for i in range(len(members)):
        if math.isnan(members[i, FIRST_PD]):
            return _unpriced(INCOMPLETE)
        names[i, LOSS] = 1.0 if is_basket else members[i, NOTIONAL] * (1.0 - members[i, RECOVERY])
        names[i, RHO] = members[i, CORRELATION]
    protection = annuity = lost = start = 0.0
    for j in range(len(times)):
        for i in range(len(members)):
            names[i, PD] = members[i, FIRST_PD + j]
        d = loss_distribution(call, names, model)
        if d.status != OK or stopped(call):
            return _unpriced(d.status)
        share, length = (
            tranche_loss(call, Grid(d.unit, d.probabilities), layer[0], layer[1]),
            times[j] - start,
        )
        paid = factor(discount, start + 0.5 * length) * (share - lost)
        protection += paid
        annuity += length * (factor(discount, times[j]) * (1.0 - share) + 0.5 * paid)
        lost, start = share, times[j]
    protection *= 1.0 - members[0, RECOVERY] if is_basket else 1.0
    return Spread(protection / annuity, protection, annuity, OK)


@kernel
def tranche_spread(
    call: Call,
    members: Matrix,
    shared: SharedCurve,
    maturity: Tenor,
    attach: Annotated[float, Within(0)],
    detach: float,
    model: Model,
) -> Spread:
    if not accepts_tranche(call, attach, detach) or len(members) == 0:
        return _unpriced(NO_NAMES)
    return _price(call, members, shared, maturity, (attach, detach), model, False)


@kernel
def basket_spread(
    call: Call,
    members: Matrix,
    shared: SharedCurve,
    maturity: Tenor,
    nth: Annotated[int, Within(1)],
    model: Model,
) -> Spread:
    if nth > len(members):
        return _unpriced(TOO_FEW_NAMES)
    for i in range(len(members) if members.shape[1] > 0 else 0):
        if abs(members[i, RECOVERY] - members[0, RECOVERY]) > 0.0:
            return _unpriced(UNEQUAL_RECOVERIES)
    return _price(call, members, shared, maturity, (nth - 1.0, float(nth)), model, True)
