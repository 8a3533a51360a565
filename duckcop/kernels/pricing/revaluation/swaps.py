"""An interest rate swap on one curve. A quantity is notional that receives the fixed coupon.

Both legs accrue between modified-following dates. A floating rate is fixed on its period's first day.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.decimals import is_decimal_rate
from duckcop.kernels.pricing.dates import YEAR, modified_following
from duckcop.kernels.pricing.day_counts import year_fraction
from duckcop.kernels.pricing.revaluation.curves import Curves, factors, outcomes_of
from duckcop.kernels.pricing.revaluation.discounts import Discounts, can_discount
from duckcop.kernels.pricing.revaluation.pnl import add_pnl, unvalued
from duckcop.kernels.pricing.schedules import CashFlows, Schedule, schedule_status, unpaid_periods
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, IntVector, Vector, status

COUPON_IN_PERCENT = status("coupon must be a decimal in [-0.1, 1), not a percentage, so pass 4.5% as 0.045")
NO_PAYMENTS = status("each leg of a swap needs a frequency of 1, 2, 3, 4, 6 or 12 payments a year")


class Swap(NamedTuple):
    start_date: int  # MISSING if it is running, and every period is a whole one
    maturity: int
    coupon: float
    frequency: int
    day_count: int
    floating_frequency: int
    floating_day_count: int
    end_of_month: bool


@kernel
def _schedule(swap: Swap, frequency: int) -> Schedule:
    return Schedule(swap.start_date, MISSING, swap.maturity, frequency, swap.end_of_month)


@kernel
def swap_status(swap: Swap, today: int) -> int:
    if not is_decimal_rate(swap.coupon):
        return COUPON_IN_PERCENT
    for frequency in (swap.frequency, swap.floating_frequency):
        if frequency <= 0 or 12 % frequency != 0:
            return NO_PAYMENTS
    return schedule_status(_schedule(swap, swap.frequency), today)


@kernel
def _dates(swap: Swap, frequency: int, today: int) -> IntVector:
    """The start of a leg's first unpaid period, then the end of each."""
    dates = unpaid_periods(_schedule(swap, frequency), today)
    for i in range(len(dates)):
        dates[i] = modified_following(dates[i])
    return dates


@kernel
def running_period_start(swap: Swap, today: int) -> int:
    """The day on which the running floating rate was fixed; MISSING unless the swap is running."""
    if swap_status(swap, today) != OK:
        return MISSING
    dates = _dates(swap, swap.floating_frequency, today)
    return int(dates[0]) if len(dates) > 1 and dates[0] <= today else MISSING


@kernel
def _fixed_leg(swap: Swap, today: int) -> CashFlows:
    """With the notional repaid at the end, as in the floating leg, so that the two cancel."""
    dates = _dates(swap, swap.frequency, today)
    amounts = np.empty(len(dates) - 1)
    for i in range(len(amounts)):
        amounts[i] = swap.coupon * year_fraction(dates[i], dates[i + 1], swap.day_count)
    amounts[len(amounts) - 1] += 1.0
    return CashFlows(dates[1:], amounts)


@kernel
def _interest(curves: Curves, start: int, end: int) -> Vector:
    """For a period that has begun, at the curves' simple rate to its end, or for its length if it is over."""
    days = end - (curves.date if end > curves.date else start)
    amounts, scale = factors(curves, 0.0, days / YEAR), (end - start) / max(days, 1)
    for s in range(len(amounts)):
        amounts[s] = (1.0 / amounts[s] - 1.0) * scale
    return amounts


@kernel
def fixing_today(swap: Swap, discounts: Discounts) -> float:
    """The running period's floating rate, were it fixed on today's curve; NaN if there is neither."""
    if discounts.outcome.status != OK or running_period_start(swap, discounts.today.date) == MISSING:
        return math.nan
    start, end = _dates(swap, swap.floating_frequency, discounts.today.date)[:2]
    return float(_interest(discounts.today, start, end)[0]) / year_fraction(
        start, end, swap.floating_day_count
    )


@kernel
def _outcomes(fixed: CashFlows, resets: IntVector, running: float, curves: Curves) -> Vector:
    """`running` is the interest of the first floating period if that is already known, else NaN."""
    outcomes, i = outcomes_of(fixed, curves, np.empty(0)), 0
    count = len(outcomes)
    while i + 1 < len(resets) and resets[i] <= curves.date:
        is_known = i == 0 and not math.isnan(running)
        interest = np.full(count, running) if is_known else _interest(curves, resets[i], resets[i + 1])
        discounts = factors(curves, 0.0, (resets[i + 1] - curves.date) / YEAR)  # 1 once it is paid
        for s in range(count):
            outcomes[s] -= interest[s] * discounts[s]
        i += 1
    # The rest of the floating leg, with its notional, is worth par at the next reset.
    discounts = factors(curves, 0.0, (resets[i] - curves.date) / YEAR)
    for s in range(count):
        outcomes[s] -= discounts[s]
    return outcomes


@kernel
def revalue_swap(swap: Swap, discounts: Discounts, fixing: float, quantity: float, pnl: Vector) -> float:
    """A NaN `fixing` is today's simple rate to the period's end. Either way, scenarios do not move it."""
    today = discounts.today.date
    if swap_status(swap, today) != OK:
        return unvalued(pnl)
    resets = _dates(swap, swap.floating_frequency, today)
    if len(resets) == 1:
        return 0.0
    if not can_discount(discounts, len(pnl)):
        return unvalued(pnl)
    fixing = fixing_today(swap, discounts) if math.isnan(fixing) else fixing
    running = fixing * year_fraction(resets[0], resets[1], swap.floating_day_count)
    if resets[0] > today:
        running = math.nan
    fixed = _fixed_leg(swap, today)
    value = _outcomes(fixed, resets, running, discounts.today)[0]
    return add_pnl(quantity, value, _outcomes(fixed, resets, running, discounts.moved), pnl)
