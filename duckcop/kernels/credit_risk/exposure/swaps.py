"""Fixed-for-floating swaps on one curve. Times are years from the trade date; payments count back."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.numerics.decimals import is_decimal_rate
from duckcop.kernels.numerics.sorting import argsort
from duckcop.kernels.pricing.tenors import MOST_YEARS
from duckcop.runtime.calls import over_size, refuse, size_cap
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Matrix, OneOf, Role, problem

PAYER, RECEIVER = range(2)
# The columns of a list of swaps, as the macro _dc_swaps gives it. A receiver's notional is negative.
NOTIONAL, STRIKE, START, MATURITY, PERIOD, FLOATING_PERIOD, FIXING = range(7)

MOST_SWAPS = 10_000
SHORTEST_PERIOD = 0.08
SAME_TIME = 1e-8  # in years

BAD_NOTIONAL = problem("notional must be finite and at least 0, since the side gives the sign; got {value}")
RATE_IN_PERCENT = problem("strike and fixing must be decimals in [-0.1, 1), so pass 3% as 0.03; got {value}")
BAD_TIMES = problem(
    f"start and maturity are in years from the trade date, within {MOST_YEARS} of it, and in that order; "
    "got a maturity of {value}"
)
BAD_PERIOD = problem("a period is in years, from 1 / 12 to 1, so pass six months as 0.5; got {value}")
TOO_MANY_SWAPS = size_cap(f"a netting set may hold up to {MOST_SWAPS:,} swaps; got {{value}}")


class Swap(NamedTuple):
    side: Annotated[int, OneOf(("payer", "receiver"))]
    notional: float
    strike: float
    start: float
    maturity: float
    period: float
    floating_period: Annotated[float, Role.NULLABLE]
    fixing: Annotated[float, Role.NULLABLE]


@kernel
def swap(call: Call, terms: Swap) -> Swap:
    side, notional, strike, start, maturity, period, floating_period, fixing = terms
    floating_period = period if math.isnan(floating_period) else floating_period
    if not 0.0 <= notional < math.inf:
        refuse(call, BAD_NOTIONAL, notional)
    for rate in (strike, fixing):
        if not (is_decimal_rate(rate) or math.isnan(rate)):
            refuse(call, RATE_IN_PERCENT, rate)
    if not -MOST_YEARS <= start < maturity <= MOST_YEARS:
        refuse(call, BAD_TIMES, maturity)
    for length in (period, floating_period):
        if not SHORTEST_PERIOD <= length <= 1.02:
            refuse(call, BAD_PERIOD, length)
    return Swap(side, notional, strike, start, maturity, period, floating_period, fixing)


@kernel
def are_complete(call: Call, swaps: Matrix) -> bool:
    """Also checks the terms, since a swap may have been written without the function `swap`."""
    over_size(call, TOO_MANY_SWAPS, len(swaps), MOST_SWAPS)
    for row in swaps:
        for column in range(FIXING):
            if math.isnan(row[column]):
                return False
        size, start, end = abs(row[NOTIONAL]), row[START], row[MATURITY]
        swap(call, Swap(PAYER, size, row[STRIKE], start, end, row[PERIOD], row[FLOATING_PERIOD], row[FIXING]))
    return True


@kernel
def in_settled_order(swaps: Matrix) -> tuple[Matrix, IntVector]:
    """The rows sorted, so that no digit depends on the order given; and where each was."""
    order, keys = argsort(np.zeros(len(swaps))), np.empty(len(swaps))
    for column in range(swaps.shape[1]):
        for k in range(len(order)):
            keys[k] = math.inf if math.isnan(swaps[order[k], column]) else swaps[order[k], column]
        moved = argsort(keys)
        for k in range(len(order)):
            moved[k] = order[moved[k]]
        order = moved
    ordered = np.empty(swaps.shape)
    for k in range(len(order)):
        for column in range(swaps.shape[1]):
            ordered[k, column] = swaps[order[k], column]
    return ordered, order


@kernel
def last_maturity(swaps: Matrix) -> float:
    last = 0.0
    for row in swaps:
        last = max(last, row[MATURITY])
    return last


@kernel
def snapped(time: float) -> float:
    """Rounds a time, so that two ways to reach one date give one number."""
    return math.floor(time * 1e9 + 0.5) / 1e9


@kernel
def payments_after(time: float, start: float, maturity: float, period: float) -> int:
    return max(math.ceil((maturity - max(time, start) - SAME_TIME) / period), 0)
