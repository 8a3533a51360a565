"""Curves whose rate is constant between knots, and continues past the last."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.numerics.sorting import argsort
from duckcop.kernels.pricing.tenors import MOST_YEARS, Tenor, TradeDay, refuse_tenor, years_until
from duckcop.runtime.calls import over_size, refuse, size_cap
from duckcop.runtime.language import kernel
from duckcop.runtime.types import (
    MISSING,
    OK,
    Call,
    IntVector,
    Matrix,
    Role,
    Status,
    Vector,
    Within,
    problem,
    status,
)

MOST_TENORS = 1000

MALFORMED = problem("a curve needs one finite rate for each of its times, which must rise from above 0")
OTHER_DATE = problem("the hazard curve's trade date is {value} days from the discount curve's")
UNEQUAL_LISTS = problem("there must be one quote for each tenor, but there are {value} quotes")
TOO_MANY_TENORS = size_cap(f"a curve may have up to {MOST_TENORS} tenors; got {{value}}")
BEFORE_TRADE_DATE = problem("until must be finite and not before the trade date; got {value} years")

# The macro _dc_naming_tenor fills in the tenor of a status. A strict call refuses with the same words.
NO_QUOTES = status("no quotes")
REPEATED_TENOR = status("the tenor {value} is repeated")
TENOR_OUT_OF_RANGE = status(
    f"the tenor {{value}} must end after the trade date, and within {MOST_YEARS} years"
)


class Curve(NamedTuple):
    """rates[k] holds up to times[k]. A curve that could not be built has no knots."""

    trade_date: TradeDay
    times: Vector
    rates: Vector


class Credit(NamedTuple):
    curve: Curve
    recovery: Annotated[float, Within(0, 1, "[)")]


class Outcome(NamedTuple):
    status: Status
    position: Annotated[int, Role.NULLABLE]  # of the tenor at fault, from 1


class Fit(NamedTuple):
    curve: Curve
    outcome: Outcome


@kernel
def failed(today: int, code: int, index: int) -> Fit:
    position = index + 1 if index >= 0 else MISSING
    return Fit(Curve(today, np.empty(0), np.empty(0)), Outcome(code, position))


@kernel
def invalid_argument(call: Call, today: int, code: int, tenors: Matrix, index: int, strict: bool) -> Fit:
    """Fail a curve for an invalid argument, which is an error if `strict`. Unfittable quotes never are."""
    if strict and index >= 0:
        refuse_tenor(call, code, tenors[index])
    return failed(today, code, index)


@kernel
def fitted(curve: Curve) -> Fit:
    return Fit(curve, Outcome(OK, MISSING))


@kernel
def lists_match(call: Call, tenors: int, quotes: int) -> bool:
    if tenors != quotes:
        refuse(call, UNEQUAL_LISTS, quotes)
    return tenors == quotes and not over_size(call, TOO_MANY_TENORS, tenors, MOST_TENORS)


@kernel
def knot_order(times: Vector, quotes: Vector) -> tuple[IntVector, int, int]:
    """The positions that have a quote, by time; then a status, and the position that it is about."""
    order, count = argsort(times), 0
    for index in order:
        if math.isnan(quotes[index]):
            continue
        if not 0.0 < times[index] <= MOST_YEARS + 1:
            return order, TENOR_OUT_OF_RANGE, index
        if count > 0 and times[index] == times[order[count - 1]]:
            return order, REPEATED_TENOR, index
        order[count] = index
        count += 1
    return order[:count], OK if count > 0 else NO_QUOTES, -1


@kernel
def is_usable(call: Call, curve: Curve) -> bool:
    """False for a curve that could not be built. One that was made wrongly by hand is refused."""
    is_sound, previous = len(curve.times) == len(curve.rates), 0.0
    for k in range(len(curve.times) if is_sound else 0):
        is_sound &= previous < curve.times[k] < math.inf and math.isfinite(curve.rates[k])
        previous = curve.times[k]
    if not is_sound:
        refuse(call, MALFORMED, 0.0)
    return is_sound and len(curve.times) > 0


@kernel
def are_usable(call: Call, hazard: Curve, discount: Curve) -> bool:
    if hazard.trade_date != discount.trade_date:
        refuse(call, OTHER_DATE, hazard.trade_date - discount.trade_date)
        return False
    return is_usable(call, hazard) and is_usable(call, discount)


@kernel
def integral(curve: Curve, start: float, end: float) -> float:
    total, last = 0.0, len(curve.times) - 1
    for k in range(last):
        if curve.times[k] >= end:
            return total + float(curve.rates[k]) * (end - start)
        if curve.times[k] > start:
            total += curve.rates[k] * (curve.times[k] - start)
            start = curve.times[k]
    return total + float(curve.rates[last]) * (end - start)


@kernel
def factor(curve: Curve, time: float) -> float:
    """The discount factor, or the probability of survival."""
    return math.exp(-integral(curve, 0.0, time))


@kernel
def default_by(hazard: Curve, time: float) -> float:
    return -math.expm1(-integral(hazard, 0.0, time))


@kernel
def factor_until(call: Call, curve: Curve, until: Tenor) -> float:
    time = years_until(curve.trade_date, until)
    if time < 0.0 or time == math.inf:
        refuse(call, BEFORE_TRADE_DATE, time)
    return factor(curve, time) if is_usable(call, curve) else math.nan
