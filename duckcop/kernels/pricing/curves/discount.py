"""Discount curves from zero rates, or from the par rates of deposits and swaps."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.numerics.decimals import is_decimal_rate
from duckcop.kernels.numerics.roots import find_root
from duckcop.kernels.pricing.curves.curve import (
    NO_QUOTES,
    Curve,
    Fit,
    factor,
    failed,
    fitted,
    invalid_argument,
    knot_order,
    lists_match,
)
from duckcop.kernels.pricing.dates import (
    YEAR,
    add_business_days,
    add_months,
    following,
    modified_following,
    month_of,
)
from duckcop.kernels.pricing.day_counts import ACT_360, ACT_ACT, BOND_BASIS, NAMES, year_fraction
from duckcop.kernels.pricing.tenors import (
    DATE,
    DAYS,
    MOST_YEARS,
    Tenor,
    TradeDay,
    parts_of,
    whole_months,
    years_until,
)
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Matrix, OneOf, Vector, Within, status

ZERO, PAR = range(2)
SPOT_LAG = 2
LOWEST_FORWARD, HIGHEST_FORWARD = -1.0, 5.0

RATE_IN_PERCENT = status(
    "the rate at {value} looks like percent or basis points; "
    "it must be a decimal in [-0.1, 1), so pass 2% as 0.02"
)
ODD_TENOR = status(f"the tenor {{value}} must be whole days or months, of up to {MOST_YEARS} years")
NO_FORWARD = status("no forward rate fits the rate at {value}")


class FixedLeg(NamedTuple):
    fixed_months: Annotated[int, Within(1, 12)]
    basis: Annotated[int, OneOf(NAMES[:ACT_ACT])]


class Instrument(NamedTuple):
    """Cash flows worth nothing on the curve, whose last rate is being solved for."""

    curve: Curve
    times: Vector
    amounts: Vector


@kernel
def _unadjusted_end(spot: int, tenor: Tenor) -> int:
    """Before spot if the tenor cannot be used."""
    unit, amount = parts_of(tenor)
    if unit == DATE or unit == DAYS:
        days = amount - (spot if unit == DATE else 0)
        return spot + int(days) if 0.0 <= days <= 366 * MOST_YEARS else spot - 1
    return add_months(spot, whole_months(tenor))


@kernel
def _end(spot: int, tenor: Tenor) -> int:
    day = _unadjusted_end(spot, tenor)
    return following(day) if parts_of(tenor)[0] == DAYS else modified_following(day)


@kernel
def par_time(trade_date: int, spot: int, tenor: Tenor) -> float:
    """The knot of a par rate; NaN if the tenor cannot be used."""
    if _unadjusted_end(spot, tenor) <= spot or _end(spot, tenor) <= spot:
        return math.nan
    return (_end(spot, tenor) - trade_date) / YEAR


@kernel
def par_loan(curve: Curve, spot: int, tenor: Tenor, rate: float, leg: FixedLeg) -> Instrument:
    """A loan at par. Payments count back from the end, so any short period comes first."""
    last = _unadjusted_end(spot, tenor)
    months = month_of(last) - month_of(spot)
    is_deposit = last <= add_months(spot, 12)
    # Whole months count from spot, whose day of the month a short February would lose.
    anchor, offset = (spot, months) if whole_months(tenor) >= 0 else (last, 0)
    times, amounts = np.empty(months + 3), np.empty(months + 3)
    end, count = _end(spot, tenor), 0
    while end > spot:
        start = modified_following(add_months(anchor, offset - (count + 1) * leg.fixed_months))
        start = spot if is_deposit else max(start, spot)
        basis = ACT_360 if is_deposit and leg.basis == BOND_BASIS else leg.basis
        times[count], amounts[count] = (
            (end - curve.trade_date) / YEAR,
            rate * year_fraction(start, end, basis),
        )
        end, count = start, count + 1
    times[count], amounts[count] = (spot - curve.trade_date) / YEAR, -1.0
    amounts[0] += 1.0
    return Instrument(curve, times[: count + 1], amounts[: count + 1])


@kernel
def _value(forward: float, loan: Instrument) -> float:
    loan.curve.rates[len(loan.curve.rates) - 1] = forward
    total = 0.0
    for i in range(len(loan.times)):
        total += loan.amounts[i] * factor(loan.curve, loan.times[i])
    return total


@kernel
def discount_curve(
    call: Call,
    trade_date: TradeDay,
    tenors: Matrix,
    rates: Vector,
    kind: Annotated[int, OneOf(("zero", "par"))],
    leg: FixedLeg,
    strict: bool,
) -> Fit:
    if not lists_match(call, len(tenors), len(rates)):
        return failed(trade_date, NO_QUOTES, -1)
    spot, ends = add_business_days(trade_date, SPOT_LAG), np.zeros(len(rates))
    for i in range(len(rates)):
        if math.isnan(rates[i]):
            continue
        if not is_decimal_rate(rates[i]):
            return invalid_argument(call, trade_date, RATE_IN_PERCENT, tenors, i, strict)
        if kind == ZERO:
            ends[i] = years_until(trade_date, tenors[i])
        else:
            ends[i] = par_time(trade_date, spot, tenors[i])
            if math.isnan(ends[i]):
                return invalid_argument(call, trade_date, ODD_TENOR, tenors, i, strict)
    order, code, at_fault = knot_order(ends, rates)
    if code != OK:
        return invalid_argument(call, trade_date, code, tenors, at_fault, strict)
    times, forwards = np.empty(len(order)), np.empty(len(order))
    for k in range(len(order)):
        i = order[k]
        times[k], forwards[k] = ends[i], rates[i]
        if kind == PAR:
            known = Curve(trade_date, times[: k + 1], forwards[: k + 1])
            loan = par_loan(known, spot, tenors[i], rates[i], leg)
            forwards[k] = find_root(_value, loan, LOWEST_FORWARD, HIGHEST_FORWARD)
            if math.isnan(forwards[k]) or stopped(call):
                return failed(trade_date, NO_FORWARD, i)
        elif k > 0:
            forwards[k] += (rates[i] - rates[order[k - 1]]) * times[k - 1] / (times[k] - times[k - 1])
    return fitted(Curve(trade_date, times, forwards))
