"""The length of a period in years, by the market's day counts."""

from typing import Annotated, TypeAlias

from duckcop.kernels.pricing.dates import MONEY_MARKET_YEAR, YEAR, days_30_360, first_of, month_of
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OneOf

NAMES = ("ACT/360", "30/360", "ACT/365", "ACT/ACT")
ACT_360, BOND_BASIS, ACT_365, ACT_ACT = range(4)

DayCount: TypeAlias = Annotated[int, OneOf(NAMES)]


@kernel
def _calendar_year(day: int) -> tuple[int, float]:
    """The year, and the share of it that has passed."""
    year = month_of(day) // 12
    first = first_of(12 * year)
    return year, (day - first) / (first_of(12 * year + 12) - first)


@kernel
def year_fraction(start: int, end: int, day_count: int) -> float:
    """ACT/ACT is ISDA's here. ICMA's needs a bond's coupon dates."""
    if day_count == ACT_ACT:
        start_year, start_share = _calendar_year(start)
        end_year, end_share = _calendar_year(end)
        return end_year - start_year + (end_share - start_share)
    days = days_30_360(start, end) if day_count == BOND_BASIS else end - start
    return days / (YEAR if day_count == ACT_365 else MONEY_MARKET_YEAR)
