"""Reads a column of dates in any usual spelling, and refuses one that can be read in two ways."""

import datetime
import re
import unicodedata
from collections import Counter
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckcop.errors import DuckcopError
from duckcop.importer.reading.model import EPOCH, to_date
from duckcop.importer.reading.words import clean_label, word

NO_DATE = np.iinfo(np.int32).min

# English, German, French, Spanish, Italian, Portuguese and Dutch. Any beginning of three letters will do.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}

_TIME = re.compile(
    r"(?:,? +|t)(\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?:[ap]m)? ?"
    r"(?:z|uhr|[a-z]{2,3}t|utc)? ?(?:[-+]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(
    r"^(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
    r"|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch)\.?,? +"
)
_THREE_NUMBERS = re.compile(r"(\d{1,4}) ?([-/.]) ?(\d{1,2}) ?\2 ?(\d{1,4})\.?")
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d{1,2}) ?[月월](?: ?(\d{1,2}) ?[日일])?")
# Japanese eras and the calendar of Taiwan, by the year before their first.
_ERAS = {"r": 2018, "令和": 2018, "h": 1988, "平成": 1988, "s": 1925, "昭和": 1925, "民國": 1911, "": 1911}
_IN_ERA = re.compile(r"(?:([rhs]|令和|平成|昭和|民國) ?(\d{1,3}|元)|(1[01]\d))[./年](\d\d?)[./月](\d\d?)日?")
_MONTH = re.compile(r"(?P<y>\d{4})(?:[-/]|[- ]?m)(?P<n>\d\d?)|(?P<n2>\d\d?)[-/](?P<y2>\d{4})")
_QUARTER = re.compile(r"(?P<y>\d{4})[-/: ]?q(?P<n>[1-4])|q(?P<n2>[1-4])[-/ ]?(?P<y2>\d{4})")
_FILLER = re.compile(r"(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b")
_YEAR, _MM, _DD = r"(1[89]\d\d|2[01]\d\d)", r"(0[1-9]|1[0-2])", r"([0-2]\d|3[01])"
_NUMBER_STYLES = {
    "compact": re.compile(rf"{_YEAR}{_MM}{_DD}(?:\d{{4}}|\d{{6}})?"),
    "month": re.compile(_YEAR + _MM),
    "year": re.compile(_YEAR),
    "year.month": re.compile(_YEAR + r"[.,](0?[1-9]|1[0-2])"),
    "serial": re.compile(r"[1-7]\d{4}(?:[.,]\d+)?"),
    "unix": re.compile(r"\d{9,10}|\d{12,13}"),
}
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


class Spelling(NamedTuple):
    """Three numbers as written, and the orders that they may be in."""

    numbers: tuple[int, int, int]
    orders: tuple[str, ...] = ("ymd",)
    short_year: bool = False
    dotted: bool = False
    # 'Jan-20', which could also be the 20th of January.
    month_and_two_digits: bool = False


@lru_cache(maxsize=65536)
def spelling(text: str) -> Spelling | None:
    """The parts of anything that is shaped like a date and is not just a number."""
    if not 5 <= len(text) <= 60 or text.replace(".", "", 1).isdigit():
        return None
    text = _WEEKDAY.sub("", _TIME.sub("", unicodedata.normalize("NFKC", text).lower().strip("'")))
    if found := _IN_ERA.fullmatch(text):
        year = _ERAS[found[1] or ""] + int((found[2] or found[3]).replace("元", "1"))
        return Spelling((year, int(found[4]), int(found[5])))
    if found := _THREE_NUMBERS.fullmatch(text):
        first, mark, middle, last = found.groups()
        numbers = (int(first), int(middle), int(last))
        if len(first) == 4 and len(last) <= 2:
            return Spelling(numbers)
        if len(first) <= 2 and len(last) in (2, 4):
            orders = ("dmy", "mdy", "ymd") if len(first) == len(last) else ("dmy", "mdy")
            return Spelling(numbers, orders, len(last) == 2, mark == ".")
        return None
    if found := _EAST_ASIAN.fullmatch(text):
        return Spelling((int(found[1]), int(found[2]), int(found[3] or 1)))
    for pattern, months in ((_MONTH, 1), (_QUARTER, 3)):
        if found := pattern.fullmatch(text):
            period = int(found["n"] or found["n2"])
            return Spelling((int(found["y"] or found["y2"]), (period - 1) * months + 1, 1))
    return _with_month_name(text)


def _with_month_name(text: str) -> Spelling | None:
    tokens = re.findall(r"[0-9]+|[^\W\d]+|[^-/.,'\s]", _FILLER.sub(" ", text))
    digits = [token for token in tokens if token.isascii() and token.isdigit()]
    names = [token for token in tokens if token not in digits]
    month = MONTHS.get(word(names[0])) if len(names) == 1 else None
    lengths = [len(token) for token in digits]
    if month is None:
        return None
    if lengths in ([4], [2]):
        short = lengths == [2]
        return Spelling((int(digits[0]), month, 1), short_year=short, month_and_two_digits=short)
    if lengths in ([4, 1], [4, 2]):
        return Spelling((int(digits[0]), month, int(digits[1])))
    if lengths in ([1, 4], [2, 4]):
        return Spelling((int(digits[1]), month, int(digits[0])))
    if lengths in ([1, 2], [2, 2]):
        return Spelling((int(digits[0]), month, int(digits[1])), ("dmy", "ymd"), short_year=True)
    return None


@lru_cache(maxsize=65536)
def number_style(text: str) -> str | None:
    """How a bare number would be a date, if its column is known to hold dates."""
    text = _bare_number(text)
    return next((style for style, pattern in _NUMBER_STYLES.items() if pattern.fullmatch(text)), None)


def _bare_number(text: str) -> str:
    return _TIME.sub("", text.lower()).removesuffix(".0")


def is_date(text: str, date_format: str | None = None) -> bool:
    if date_format and "%" in date_format:
        return _by_pattern(text, date_format) != NO_DATE
    return spelling(text) is not None


def _day(year: int, month: int, day: int) -> int:
    try:
        return (datetime.date(year, month, day) - EPOCH).days
    except ValueError:
        return NO_DATE


def _in_order(parts: Spelling, order: str) -> int:
    if len(parts.orders) == 1 or (order == "mdy" and order not in parts.orders):
        order = parts.orders[0]
    elif order not in parts.orders:
        return NO_DATE
    year, month, day = (parts.numbers[order.index(letter)] for letter in "ymd")
    if parts.short_year:
        # Market history lies in the past.
        year += 2000 if year + 2000 <= datetime.date.today().year + 1 else 1900
    return _day(year, month, day)


def _by_pattern(text: str, pattern: str) -> int:
    if text.isdecimal() and re.fullmatch("(%[dmyY])+", pattern):
        # As a number, 01022020 loses its first zero, and strptime would take 1022020 for the 10th.
        width = len(pattern) + 2 * ("%Y" in pattern)
        if not width - 1 <= len(text) <= width:
            return NO_DATE
        text = text.zfill(width)
    try:
        return (datetime.datetime.strptime(text, pattern).date() - EPOCH).days
    except (ValueError, re.error):
        return NO_DATE


def _from_number(text: str, style: str) -> int:
    text = _bare_number(text)
    found = _NUMBER_STYLES[style].fullmatch(text)
    if not found:
        return NO_DATE
    if style == "serial":
        return int(text[:5]) + _day(1899, 12, 30)
    if style == "unix":
        return int(text) // (86_400 if len(text) <= 10 else 86_400_000)
    year, month, day, *_ = (*map(int, found.groups()), 1, 1)
    return _day(year, month, day)


def _mean_step(days: list[int]) -> float:
    return float(np.abs(np.diff(days)).mean()) if len(days) > 1 else 1.0


def _is_monthly(days: list[int]) -> bool:
    """Whether the dates fall on one day of the month, at steps under a year, across a turn of the year."""
    dates = sorted(set(map(to_date, days)))
    steps = {12 * (b.year - a.year) + b.month - a.month for a, b in pairwise(dates)}
    return (
        len(dates) > 3
        and len({date.day for date in dates}) == 1
        and dates[0].year < dates[-1].year
        and max(steps) <= 6
    )


def _years_and_months(cells: list[str]) -> dict[str, int]:
    """1990.08 and so on. As a number, October loses its zero and looks like January."""
    found = {
        text: parts.groups() for text in cells if (parts := _NUMBER_STYLES["year.month"].fullmatch(text))
    }
    months = [month for _, month in found.values()]
    padded = any(month.startswith("0") for month in months)
    if not padded and len({year for year, _ in found.values()}) > 1 and set(months) <= set("1234"):
        raise DuckcopError(
            f"{next(iter(found))!r} can be a month or a quarter. Write it as 1990-01 or 1990-Q1."
        )
    days = {}
    for index, (text, (year, month)) in enumerate(found.items()):
        beside = set(months[max(0, index - 1) : index + 2])
        october = month == "1" and "10" not in months and (padded or bool(beside & {"9", "11"}))
        days[text] = _day(int(year), 10 if october else int(month), 1)
    return days


def _choose_order(spelled: dict[str, Spelling]) -> str:
    """The one order of day, month and year that fits the whole column."""
    readings = {order: [_in_order(parts, order) for parts in spelled.values()] for order in _ORDER_NAMES}
    failures = {order: days.count(NO_DATE) for order, days in readings.items()}
    fitting = [order for order in readings if failures[order] == min(failures.values())]
    if failures[fitting[0]]:
        # The caller reports the first date that does not fit, with its row.
        return fitting[0]
    # 31/01/20 is also a day in 2031, but read so, neighbouring rows lie a year apart.
    # With the month named, as in 31-Jan-20, the year comes last unless the steps speak against it.
    named = all("mdy" not in parts.orders for parts in spelled.values())
    if "ymd" in fitting[1:]:
        if _mean_step(readings["ymd"]) >= (0.8 if named else 1.2) * _mean_step(readings[fitting[0]]):
            fitting.remove("ymd")
    if "dmy" in fitting and "mdy" in fitting and (named or all(parts.dotted for parts in spelled.values())):
        fitting.remove("mdy")
    # Read the other way, the first of each month would be the first twelve days of each January.
    if len(monthly := [order for order in fitting if _is_monthly(readings[order])]) == 1:
        if not any(parts.short_year for parts in spelled.values()) or "ymd" not in fitting:
            return monthly[0]
    for index, text in enumerate(spelled):
        if len({readings[order][index] for order in fitting}) > 1:
            meanings = " or ".join(str(to_date(readings[order][index])) for order in fitting)
            options = " or ".join(f"--date-format {order} ({_ORDER_NAMES[order]})" for order in fitting)
            raise DuckcopError(f"the dates are ambiguous: {text!r} can be {meanings}. Pass {options}.")
    return fitting[0]


def _check_spellings(spelled: dict[str, Spelling], days: dict[str, int]) -> None:
    months = [text for text, parts in spelled.items() if parts.month_and_two_digits]
    if len(months) > 2 and _mean_step([days[text] for text in months]) > 360:
        raise DuckcopError(
            f"{months[0]!r} can be a month and year, or a day without its year. "
            "If it is a month and year, pass a pattern such as --date-format %b-%y."
        )
    # A spreadsheet set to another country converts some dates, wrongly, and leaves the rest as text.
    examples = {"mdy" in parts.orders: text for text, parts in spelled.items()}
    steps = np.diff([days[text] for text in spelled if days[text] != NO_DATE])
    if len(examples) == 2 and (steps > 0).any() and (steps < 0).any():
        raise DuckcopError(
            f"the dates mix spellings ({examples[False]!r}, {examples[True]!r}) and are out of order, so a "
            "spreadsheet may have swapped some days and months. Export them again in one spelling."
        )


def _read_distinct(cells: list[str], date_format: str | None, notes: list[str]) -> list[int]:
    if date_format == "%Y.%m":
        months = _years_and_months(cells)
        return [months.get(text, NO_DATE) for text in cells]
    if date_format and "%" in date_format:
        return [_by_pattern(text, date_format) for text in cells]
    spelled = {text: parts for text in cells if (parts := spelling(text))}
    open_to_order = {text: parts for text, parts in spelled.items() if len(parts.orders) > 1}
    order = date_format or (_choose_order(open_to_order) if open_to_order else "ymd")
    days = {text: _in_order(parts, order) for text, parts in spelled.items()}
    _check_spellings(spelled, days)
    if open_to_order:
        notes.append(f"dates read {_ORDER_NAMES[order]}")
    styles = Counter(style for text in cells if text not in spelled and (style := number_style(text)))
    if spelled:
        styles = Counter({style: styles[style] for style in ("compact", "serial") if style in styles})
    if styles:
        # The first table counts, even if a longer one in another style follows it.
        style = next(iter(styles)) if next(iter(styles.values())) > 1 else styles.most_common(1)[0][0]
        if style == "year.month":
            days |= _years_and_months(cells)
            notes.append("dates such as 1990.08 read as a year and a month")
        else:
            days |= {text: _from_number(text, style) for text in cells if text not in spelled}
        if style in ("serial", "unix"):
            notes.append(
                f"dates read as {'spreadsheet day numbers' if style == 'serial' else 'Unix time, in UTC'}"
            )
    if late := next((text for text in spelled if re.search(r"2[1-3]:00:00(\.0+)?(Z|\+00:?00)$", text)), None):
        notes.append(
            f"{late!r} is taken as the day written, though it may be midnight of the next day locally"
        )
    return [days.get(text, NO_DATE) for text in cells]


def read_dates(column: pa.ChunkedArray, date_format: str | None, notes: list[str]) -> np.ndarray:
    """Days since 1970 for each cell, or NO_DATE. A time of day is dropped, with no shift between zones."""
    column = column.cast(pa.string()).fill_null("")
    distinct = pc.unique(column)
    if not date_format and pc.all(pc.match_substring_regex(distinct, r"^[1-9]\d{3}-\d\d-\d\d$")).as_py():
        try:
            return np.asarray(column.cast(pa.date32()).cast(pa.int32()).to_numpy())
        except pa.ArrowInvalid:
            pass  # An impossible day: the slow path finds its row.
    days = _read_distinct([clean_label(text) for text in distinct.to_pylist()], date_format, notes)
    return np.asarray(np.array(days, np.int32)[pc.index_in(column, distinct).to_numpy()])
