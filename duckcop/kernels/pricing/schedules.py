"""Coupon dates, which run back from maturity in whole periods, so that any stub comes first."""

from typing import NamedTuple

import numpy as np

from duckcop.kernels.pricing.dates import add_months, first_of, modified_following, month_of
from duckcop.kernels.pricing.tenors import MOST_YEARS
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, IntVector, Vector, status

ODD_FREQUENCY = status("frequency must be 1, 2, 3, 4, 6 or 12 payments a year, or 0 for a zero-coupon bond")
ODD_MATURITY = status(f"maturity must be a date, or whole days or months, within {MOST_YEARS} years")
LATE_START = status("start_date must be before maturity")
ODD_FIRST_COUPON = status("first_coupon must come after a start_date, and be whole periods before maturity")


class Schedule(NamedTuple):
    start_date: int  # MISSING if every period is a whole one
    first_coupon: int  # MISSING unless the first period is a long stub
    maturity: int
    frequency: int  # payments a year; with 0, whole years stand in as the periods
    end_of_month: bool  # whether a maturity on a month's last day puts every date on one


class CashFlows(NamedTuple):
    days: IntVector  # of payment, in order
    amounts: Vector


@kernel
def _period_months(schedule: Schedule) -> int:
    return 12 // max(schedule.frequency, 1)


@kernel
def roll_date(schedule: Schedule, periods: int) -> int:
    """The unadjusted date so many periods before maturity."""
    maturity, months = schedule.maturity, periods * _period_months(schedule)
    month = month_of(maturity)
    if schedule.end_of_month and maturity + 1 == first_of(month + 1):
        return first_of(month + 1 - months) - 1
    return add_months(maturity, -months)


@kernel
def periods_left(schedule: Schedule, day: int) -> int:
    """The periods from the last roll date on or before `day` to maturity."""
    periods = (month_of(schedule.maturity) - month_of(day)) // _period_months(schedule)
    return periods if roll_date(schedule, periods) <= day else periods + 1


@kernel
def schedule_status(schedule: Schedule, today: int) -> int:
    """The other kernels take only a schedule for which this is OK."""
    start, first, maturity = schedule.start_date, schedule.first_coupon, schedule.maturity
    if schedule.frequency < 0 or 12 % max(schedule.frequency, 1) != 0:
        return ODD_FREQUENCY
    if maturity == MISSING or maturity > today + 366 * MOST_YEARS:
        return ODD_MATURITY
    if start != MISSING and start >= maturity:
        return LATE_START
    if first == MISSING:
        return OK
    is_inside = start != MISSING and start < first <= maturity
    return (
        OK if is_inside and roll_date(schedule, periods_left(schedule, first)) == first else ODD_FIRST_COUPON
    )


@kernel
def unpaid_periods(schedule: Schedule, today: int) -> IntVector:
    """The unadjusted start of the first period that is paid after today, then each such period's end."""
    earliest_end = schedule.first_coupon
    if earliest_end == MISSING and schedule.start_date != MISSING:
        earliest_end = schedule.start_date + 1
    # A weekend can put off the payment of the last period that has ended, hence one spare place.
    dates = np.empty(max(periods_left(schedule, today), 0) + 2, np.int64)
    first, day = len(dates) - 1, schedule.maturity
    while first > 0 and day >= earliest_end and modified_following(day) > today:
        dates[first] = day
        day = roll_date(schedule, len(dates) - first)
        first -= 1
    dates[first] = day if day >= earliest_end else schedule.start_date
    return dates[first:]
