"""Hazard curves that reprice CDS quotes, with a knot at each quote's maturity."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.numerics.decimals import accepts_market
from duckcop.kernels.numerics.roots import find_root
from duckcop.kernels.pricing.curves.contract import Contract, contract_of, maturity_of
from duckcop.kernels.pricing.curves.curve import (
    Curve,
    Fit,
    failed,
    fitted,
    invalid_argument,
    is_usable,
    knot_order,
    lists_match,
)
from duckcop.kernels.pricing.curves.legs import (
    KNOT,
    Legs,
    Schedule,
    extended,
    legs_of,
    par_spread_of,
    schedule_of,
    upfront_of,
)
from duckcop.kernels.pricing.dates import YEAR
from duckcop.kernels.pricing.tenors import MOST_YEARS
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Call, Matrix, OneOf, Role, Vector, Within, problem, status

PAR, QUOTED, UPFRONT = range(3)
HIGHEST_HAZARD = 1e4
HIGHEST_SPREAD = 5.0
HIGHEST_LAST_SPREAD = 1.0  # only the short end of a distressed curve passes 10,000 bp
ROUNDING = 1e-14  # of an upfront
SECANTS = 8
LAST_STEP = 1e-12  # of the hazard; the error that it leaves is smaller by far

Kind: TypeAlias = Annotated[int, OneOf(("par", "quoted", "upfront"))]

COUPON_IN_PERCENT = problem("coupon is {value}; it must be a decimal in [0, 1), so pass 100 bp as 0.01")
NEEDS_COUPON = problem("quoted spreads and upfronts need their coupon, such as coupon := 0.01")

NO_DISCOUNT_CURVE = status("no discount curve")
ODD_TENOR = status(f"the tenor {{value}} must be a date or whole quarters, of up to {MOST_YEARS} years")
SPREAD_IN_PERCENT = status(
    "the quote at {value} looks like percent or basis points; spreads are decimals, so pass 120 bp as 0.012"
)
UPFRONT_IN_POINTS = status(
    "the quote at {value} looks like points; upfronts are decimals, so pass 5 points as 0.05"
)
TOO_LOW = status("the quote at {value} is too low: it needs a negative hazard")
TOO_HIGH = status("the quote at {value} is too high: no hazard reaches it at this recovery")


class Target(NamedTuple):
    """A contract's upfront, to be met by the hazard of the pieces that are not in `known`."""

    schedule: Schedule
    known: Legs
    pieces: Matrix
    hazards: Vector
    coupon: float
    recovery: float
    upfront: float


@kernel
def accepts_terms(call: Call, coupon: float, recovery: float) -> bool:
    if not 0.0 <= coupon < 1.0:
        refuse(call, NEEDS_COUPON if math.isnan(coupon) else COUPON_IN_PERCENT, coupon)
        return False
    return accepts_market(call, recovery, 0.0)


@kernel
def _excess(hazard: float, target: Target) -> float:
    target.hazards[len(target.hazards) - 1] = hazard
    legs = extended(target.known, target.pieces, target.hazards)
    return upfront_of(target.schedule, legs, target.coupon, target.recovery) - target.upfront


@kernel
def _root(target: Target, low: float, high: float, at_low: float, at_high: float) -> float:
    """An upfront is nearly linear in any ordinary hazard, so secants take half the steps of a safe search."""
    old, new, at_old, at_new = high, low, at_high, at_low
    for _ in range(SECANTS):
        step = at_new * (old - new) / (at_new - at_old)
        old, at_old, new = new, at_new, new + step
        if not low < new <= high:
            break
        if abs(step) <= LAST_STEP * new:
            return new
        at_new = _excess(new, target)
    return find_root(_excess, target, low, high)


@kernel
def first_of_knot(pieces: Matrix, last: int) -> int:
    """Where the pieces that take the last hazard begin."""
    first = len(pieces)
    while first > 0 and pieces[first - 1, KNOT] == last:
        first -= 1
    return first


@kernel
def fit_last(schedule: Schedule, hazards: Vector, coupon: float, recovery: float, upfront: float) -> int:
    """Set the last hazard so that the contract has this upfront, and give a status."""
    pieces, last = schedule.pieces, len(hazards) - 1
    first = first_of_knot(pieces, last)
    known = extended(Legs(0.0, 0.0, 1.0), pieces[:first], hazards)
    target = Target(schedule, known, pieces[first:], hazards, coupon, recovery, upfront)
    excess = _excess(0.0, target)
    if excess >= -ROUNDING * ROUNDING:
        return OK if excess <= ROUNDING else TOO_LOW
    low, high = 0.0, max(2.0 * coupon / (1.0 - recovery), 0.001)
    at_high = _excess(high, target)
    while not at_high >= 0.0:
        if high > HIGHEST_HAZARD:
            return TOO_HIGH
        low, high, excess = high, 2.0 * high, at_high
        at_high = _excess(high, target)
    hazards[last] = _root(target, low, high, excess, at_high)
    return OK


@kernel
def converted(
    contract: Contract, discount: Curve, quote: float, coupon: float, recovery: float, to_upfront: bool
) -> tuple[float, int]:
    """A quoted spread as an upfront, or the reverse, through one flat hazard; and a status."""
    schedule, flat = schedule_of(contract, discount, np.zeros(1)), np.zeros(1)
    code = fit_last(schedule, flat, quote if to_upfront else coupon, recovery, 0.0 if to_upfront else quote)
    if code != OK:
        return math.nan, code
    legs = legs_of(schedule, flat)
    if to_upfront:
        return upfront_of(schedule, legs, coupon, recovery), OK
    return par_spread_of(schedule, legs, recovery), OK


@kernel
def hazard_curve(
    call: Call,
    discount: Curve,
    tenors: Matrix,
    quotes: Vector,
    recovery: float,
    kind: Kind,
    coupon: Annotated[float, Role.NULLABLE],
    strict: bool,
) -> Fit:
    today = discount.trade_date
    coupon = 0.0 if kind == PAR and math.isnan(coupon) else coupon
    is_accepted = accepts_terms(call, coupon, recovery) and lists_match(call, len(tenors), len(quotes))
    if not (is_accepted and is_usable(call, discount)):
        return failed(today, NO_DISCOUNT_CURVE, -1)
    ends = np.zeros(len(quotes))
    for i in range(len(quotes)):
        if math.isnan(quotes[i]):
            continue
        maturity = maturity_of(today, tenors[i])
        if maturity == MISSING:
            return invalid_argument(call, today, ODD_TENOR, tenors, i, strict)
        if abs(quotes[i]) > (1.0 if kind == UPFRONT else HIGHEST_SPREAD):
            return invalid_argument(
                call, today, UPFRONT_IN_POINTS if kind == UPFRONT else SPREAD_IN_PERCENT, tenors, i, strict
            )
        ends[i] = (maturity - today) / YEAR
    order, code, at_fault = knot_order(ends, quotes)
    if code != OK:
        return invalid_argument(call, today, code, tenors, at_fault, strict)
    if quotes[order[len(order) - 1]] > HIGHEST_LAST_SPREAD:
        return failed(today, SPREAD_IN_PERCENT, order[len(order) - 1])
    times, hazards = np.empty(len(order)), np.empty(len(order))
    for k in range(len(order)):
        i = order[k]
        times[k], contract = ends[i], contract_of(today, maturity_of(today, tenors[i]))
        upfront = quotes[i] if kind == UPFRONT else 0.0
        if kind == QUOTED:
            upfront, code = converted(contract, discount, quotes[i], coupon, recovery, True)
        if code == OK:
            schedule = schedule_of(contract, discount, times[: k + 1])
            code = fit_last(
                schedule, hazards[: k + 1], quotes[i] if kind == PAR else coupon, recovery, upfront
            )
        if code != OK:
            return failed(today, code, i)
    return fitted(Curve(today, times, hazards))


@kernel
def flat_hazard_curve(
    call: Call, discount: Curve, hazard: Annotated[float, Within(0, HIGHEST_HAZARD)], recovery: float
) -> Fit:
    accepts_market(call, recovery, 0.0)
    return fitted(Curve(discount.trade_date, np.full(1, 1.0), np.full(1, hazard)))
