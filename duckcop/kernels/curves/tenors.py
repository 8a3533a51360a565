"""Tenors, which the SQL macro _dc_tenor gives as [unit, amount]."""

import math
from typing import Annotated, TypeAlias

from duckcop.kernels.curves.dates import YEAR, add_months
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector, Within

YEARS, MONTHS, DAYS, DATE = range(4)
MOST_YEARS = 100
MONTH_SLACK = 0.05  # lets 0.083 years stand for a month

Tenor: TypeAlias = Vector
TradeDay: TypeAlias = Annotated[int, Within(-700_000, 2_800_000)]


@kernel
def whole_months(tenor: Tenor) -> int:
    """-1 unless the tenor is a whole number of months, up to the longest allowed."""
    if tenor[0] != YEARS and tenor[0] != MONTHS:
        return -1
    months = 12.0 * tenor[1] if tenor[0] == YEARS else tenor[1]
    if not 0.0 <= months <= 12 * MOST_YEARS or abs(months - math.floor(months + 0.5)) > MONTH_SLACK:
        return -1
    return int(months + 0.5)


@kernel
def years_until(today: int, tenor: Tenor) -> float:
    """A number of years is taken as it is; any other tenor counts unadjusted days over 365."""
    if tenor[0] == MONTHS:
        months = whole_months(tenor)
        return (add_months(today, months) - today) / YEAR if months >= 0 else tenor[1] / 12.0
    if tenor[0] == YEARS:
        return float(tenor[1])
    return float(tenor[1] - (today if tenor[0] == DATE else 0)) / YEAR
