"""Tenors, which the SQL macro _dc_tenor gives as [unit, amount]."""

import math
from typing import Annotated, TypeAlias

import numpy as np

from duckcop.kernels.pricing.dates import YEAR, add_months
from duckcop.runtime.language import kernel
from duckcop.runtime.record import refuse, refuse_copied_text
from duckcop.runtime.times import LOCAL_TIME, refuse_time
from duckcop.runtime.types import MISSING, Call, Vector, Within, problem

YEARS, MONTHS, DAYS, DATE = range(4)
YEAR_LETTER, MONTH_LETTER, DAY_LETTER, DIGIT_0, UNKNOWN_LETTER = b"YMD0?"
MOST_YEARS = 100
MONTH_SLACK = 0.05  # lets 0.083 years stand for a month

UNREADABLE = problem(
    "cannot read {value}; write it as 6M or 5Y, as a date such as 2030-06-20, or as a number of years"
)

Tenor: TypeAlias = Vector
TradeDay: TypeAlias = Annotated[int, Within(-700_000, 2_800_000)]


@kernel
def parts_of(tenor: Tenor) -> tuple[float, float]:
    """The unit and the amount. A list of another length counts as NULL."""
    return (tenor[0], tenor[1]) if len(tenor) == 2 else (float(YEARS), math.nan)


@kernel
def whole_months(tenor: Tenor) -> int:
    """-1 unless the tenor is a whole number of months, up to the longest allowed."""
    unit, amount = parts_of(tenor)
    if unit != YEARS and unit != MONTHS:
        return -1
    months = 12.0 * amount if unit == YEARS else amount
    if not 0.0 <= months <= 12 * MOST_YEARS or abs(months - math.floor(months + 0.5)) > MONTH_SLACK:
        return -1
    return int(months + 0.5)


@kernel
def years_until(today: int, tenor: Tenor) -> float:
    """A number of years is taken as it is; any other tenor counts unadjusted days over 365."""
    unit, amount = parts_of(tenor)
    if unit == MONTHS:
        months = whole_months(tenor)
        return (add_months(today, months) - today) / YEAR if months >= 0 else amount / 12.0
    if unit == YEARS:
        return float(amount)
    return float(amount - (today if unit == DATE else 0)) / YEAR


@kernel
def day_of(today: int, tenor: Tenor) -> int:
    """The unadjusted day on which a tenor ends; MISSING unless it is a date, or whole days or months."""
    unit, amount = parts_of(tenor)
    if unit == DATE or unit == DAYS:
        is_day = abs(amount) < 1e7 and amount % 1.0 == 0.0
        return int(amount) + (today if unit == DAYS else 0) if is_day else MISSING
    months = whole_months(tenor)
    return add_months(today, months) if months >= 0 else MISSING


@kernel
def refuse_tenor(call: Call, code: int, tenor: Tenor) -> None:
    unit, amount = parts_of(tenor)
    if unit == DATE:
        refuse_time(call, code, amount * 86_400e6, LOCAL_TIME)
    elif unit == YEARS or not 0.0 <= amount < 1e9 or amount % 1.0 != 0.0:
        refuse(call, code, amount / (1.0 if unit == YEARS else 12.0 if unit == MONTHS else YEAR))
    else:
        is_years = unit == MONTHS and amount > 0.0 and amount % 12.0 == 0.0
        text, first, count = np.empty(10, np.uint8), 9, int(amount / 12.0 if is_years else amount)
        text[first] = YEAR_LETTER if is_years else MONTH_LETTER if unit == MONTHS else DAY_LETTER
        while count > 0 or first == 9:
            first -= 1
            text[first], count = DIGIT_0 + count % 10, count // 10
        refuse_copied_text(call, code, text[first:])


@kernel
def unreadable_tenor(call: Call, characters: Vector) -> Vector:
    """SQL's error() would make every curve volatile: worked out for each row, and unfit for an alias."""
    text = np.empty(len(characters), np.uint8)
    for i in range(len(text)):
        text[i] = int(characters[i]) if 0 < characters[i] < 127 else UNKNOWN_LETTER
    refuse_copied_text(call, UNREADABLE, text)
    return np.empty(0)
