"""Names a time in an error message as the user wrote it: a number, a date or a timestamp.

A time is two doubles, which sort as it does. `t` is the number, or the microseconds since 1970. `tick` is
4 times what `t` has no digits for, such as nanoseconds, plus the kind of time.
"""

import numpy as np

from duckcop.runtime.language import kernel
from duckcop.runtime.machine import Bytes
from duckcop.runtime.record import refuse, refuse_copied_text
from duckcop.runtime.types import Call

NUMBER, LOCAL_TIME, INSTANT = range(3)

_SECOND = 10**6
_DAY = 86_400 * _SECOND
_YEAR_1 = -719_162 * _DAY
_YEAR_10000 = 2_932_897 * _DAY
_MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_PATTERN = np.frombuffer(b"0000-00-00 00:00:00.000000000", np.uint8)
_UTC = np.frombuffer(b"+00", np.uint8)


@kernel
def _date_of(days_since_year_1: int) -> tuple[int, int, int]:
    days, year, month = days_since_year_1, 1, 1
    while True:
        is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
        length = _MONTH_DAYS[month - 1] + (month == 2 and is_leap)
        if days < length:
            return year, month, days + 1
        days -= length
        year, month = year + month // 12, month % 12 + 1


@kernel
def _put_digits(text: Bytes, end: int, number: int) -> None:
    while number > 0:
        end -= 1
        text[end] += number % 10
        number //= 10


@kernel
def refuse_time(call: Call, code: int, time: float, tick: float) -> None:
    kind = tick % 4
    if kind == NUMBER or not _YEAR_1 <= time < _YEAR_10000:
        refuse(call, code, time)
        return
    borrowed, nanoseconds = divmod(int(tick // 4), 1000)
    days, clock = divmod(int(time) + borrowed - _YEAR_1, _DAY)
    seconds, fraction = divmod(clock, _SECOND)
    text = np.empty(len(_PATTERN) + len(_UTC), np.uint8)
    for i in range(len(_PATTERN)):
        text[i] = _PATTERN[i]
    year, month, day = _date_of(days)
    _put_digits(text, 4, year)
    _put_digits(text, 7, month)
    _put_digits(text, 10, day)
    _put_digits(text, 13, seconds // 3600)
    _put_digits(text, 16, seconds // 60 % 60)
    _put_digits(text, 19, seconds % 60)
    _put_digits(text, 29, 1000 * fraction + nanoseconds)
    length = 29 if nanoseconds else 26 if fraction else 19 if clock or kind == INSTANT else 10
    for i in range(len(_UTC) if kind == INSTANT else 0):
        text[length] = _UTC[i]
        length += 1
    refuse_copied_text(call, code, text[:length])
