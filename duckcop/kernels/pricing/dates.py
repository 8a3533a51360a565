"""Dates as days since 1970, with weekends as the only holidays. Months count from January of year 0."""

from duckcop.runtime.language import kernel

YEAR = 365.0
MONEY_MARKET_YEAR = 360.0

_MARCH_OF_YEAR_0 = -719_468  # years that start in March end with their leap day


@kernel
def first_of(month: int) -> int:
    year, since_march = divmod(month - 2, 12)
    leap_days = year // 4 - year // 100 + year // 400
    return _MARCH_OF_YEAR_0 + 365 * year + leap_days + (153 * since_march + 2) // 5


@kernel
def month_of(day: int) -> int:
    month = 1970 * 12 + day * 4800 // 146_097 + 1  # by the mean month, and never too early
    while first_of(month) > day:
        month -= 1
    return month


@kernel
def add_months(day: int, months: int) -> int:
    """The day of the month is cut to the new month's length."""
    month = month_of(day)
    return min(first_of(month + months) + day - first_of(month), first_of(month + months + 1) - 1)


@kernel
def following(day: int) -> int:
    since_saturday = (day - 2) % 7
    return day + 2 - since_saturday if since_saturday < 2 else day


@kernel
def modified_following(day: int) -> int:
    monday = following(day)
    return day if monday == day else monday if month_of(monday) == month_of(day) else monday - 3


@kernel
def add_business_days(day: int, count: int) -> int:
    for _ in range(count):
        day = following(day + 1)
    return day


@kernel
def days_30_360(start: int, end: int) -> int:
    """The bond basis."""
    start_month, end_month = month_of(start), month_of(end)
    start_day, end_day = min(start - first_of(start_month) + 1, 30), end - first_of(end_month) + 1
    return 30 * (end_month - start_month) + (min(end_day, 30) if start_day == 30 else end_day) - start_day


@kernel
def weekdays_by(day: int) -> int:
    """A count that rises by one on each weekday."""
    weeks, since_monday = divmod(day + 3, 7)
    return 5 * weeks + min(since_monday, 4)
