"""The dates of a standard CDS. Its quarter days are the 20th of March, June, September and December."""

from typing import NamedTuple

from duckcop.kernels.pricing.dates import add_business_days, first_of, following, month_of
from duckcop.kernels.pricing.tenors import DATE, MOST_YEARS, Tenor, parts_of, whole_months
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING

SETTLEMENT_LAG = 3
HALF_YEARLY_ROLLS_FROM = 16_789  # 2015-12-20


class Contract(NamedTuple):
    trade_date: int
    maturity: int
    first_month: int  # of the quarter day on which the running coupon began
    accrual_start: int
    cash_settle: int
    accrued_days: int


@kernel
def quarter_day(month: int) -> int:
    return first_of(month) + 19


@kernel
def _last_quarter_month(day: int) -> int:
    month = month_of(day)
    month -= (month + 1) % 3
    return month if quarter_day(month) <= day else month - 3


@kernel
def maturity_of(today: int, tenor: Tenor) -> int:
    """MISSING unless the tenor is a date or whole quarters."""
    unit, amount = parts_of(tenor)
    if unit == DATE:
        return int(amount) if abs(amount - today) <= 366 * MOST_YEARS else MISSING
    months, roll = whole_months(tenor), _last_quarter_month(today)
    if months < 0 or months % 3 != 0:
        return MISSING
    if today >= HALF_YEARLY_ROLLS_FROM and roll % 6 == 5:
        roll -= 3
    return quarter_day(roll + months + 3)


@kernel
def contract_of(today: int, maturity: int) -> Contract:
    step_in = today + 1
    month = _last_quarter_month(step_in)
    if following(quarter_day(month)) > step_in:
        month -= 3
    start = following(quarter_day(month))
    return Contract(today, maturity, month, start, add_business_days(today, SETTLEMENT_LAG), step_in - start)
