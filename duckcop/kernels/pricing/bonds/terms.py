"""A bond's terms, and the cash flows that follow, per unit of face value.

Interest accrues between unadjusted dates, and is paid on modified-following ones.
"""

from typing import NamedTuple

import numpy as np

from duckcop.kernels.pricing.dates import modified_following
from duckcop.kernels.pricing.day_counts import ACT_ACT, year_fraction
from duckcop.kernels.pricing.schedules import (
    CashFlows,
    Schedule,
    periods_left,
    roll_date,
    schedule_status,
    unpaid_periods,
)
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector, status

COUPON_IN_PERCENT = status("coupon must be a decimal in [0, 1), not a percentage, so pass 4.5% as 0.045")
COUPON_WITHOUT_DATES = status("frequency is 0, which means a zero-coupon bond, so coupon must be 0")


class Bond(NamedTuple):
    schedule: Schedule
    coupon: float
    day_count: int


class Remaining(NamedTuple):
    """What the buyer gets who settles on some day. A matured bond has no cash flows."""

    flows: CashFlows
    years: Vector  # to each flow's unadjusted date by the day count, as a yield discounts it
    accrued: float


@kernel
def bond_status(bond: Bond, today: int) -> int:
    """The other kernels take only a bond for which this is OK."""
    if not 0.0 <= bond.coupon < 1.0:
        return COUPON_IN_PERCENT
    if bond.schedule.frequency == 0 and bond.coupon != 0.0:
        return COUPON_WITHOUT_DATES
    return schedule_status(bond.schedule, today)


@kernel
def _periods_to_maturity(schedule: Schedule, day: int) -> float:
    whole = periods_left(schedule, day)
    start = roll_date(schedule, whole)
    return whole - (day - start) / (roll_date(schedule, whole - 1) - start)


@kernel
def _accrual(bond: Bond, start: int, end: int) -> float:
    """Under ICMA's ACT/ACT, each day is an equal share of the whole period in which it falls."""
    if bond.day_count != ACT_ACT:
        return year_fraction(start, end, bond.day_count)
    periods = _periods_to_maturity(bond.schedule, start) - _periods_to_maturity(bond.schedule, end)
    return periods / max(bond.schedule.frequency, 1)


@kernel
def remaining(bond: Bond, settlement: int) -> Remaining:
    dates, frequency = unpaid_periods(bond.schedule, settlement), bond.schedule.frequency
    if frequency == 0 and len(dates) > 1:
        dates[0], dates[1] = min(settlement, bond.schedule.maturity), bond.schedule.maturity
        dates = dates[:2]
    count = len(dates) - 1
    days, amounts, years = np.empty(count, np.int64), np.empty(count), np.empty(count)
    if count == 0:
        return Remaining(CashFlows(days, amounts), years, 0.0)
    elapsed = _accrual(bond, dates[0], min(settlement, dates[1]))
    time = -elapsed
    for i in range(count):
        is_whole_icma = i > 0 and bond.day_count == ACT_ACT  # saves looking for the period
        accrual = 1.0 / frequency if is_whole_icma else _accrual(bond, dates[i], dates[i + 1])
        time += accrual
        days[i], amounts[i], years[i] = modified_following(dates[i + 1]), bond.coupon * accrual, time
    amounts[count - 1] += 1.0
    return Remaining(CashFlows(days, amounts), years, bond.coupon * max(elapsed, 0.0))
