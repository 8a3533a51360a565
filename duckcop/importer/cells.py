"""Reads the columns of records as money, dates and names, by the rules that market data follows."""

import datetime
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from duckcop.errors import DuckcopError
from duckcop.importer.definitions import require
from duckcop.importer.reading.dates import NO_DATE, number_style, read_dates
from duckcop.importer.reading.model import errors_from, to_date
from duckcop.importer.reading.numbers import NumberReader, is_ambiguous
from duckcop.importer.reading.words import MISSING_MARKS, folded, oddness
from duckcop.importer.records import Records

BLANKS = frozenset({"", "-", "–", "—", "n/a", "na", "nan", "nat", "null", "none", "<na>", "\\n"})


def _column(cells: Sequence[str]) -> pa.ChunkedArray:
    return pa.chunked_array([pa.array(cells, pa.string())])


def _groups_by_commas(records: Records, cells: list[str]) -> bool:
    """Whether 9,000 is nine thousand though no cell proves it: after $ or £, or round in a comma file."""
    with_commas = [cell for cell in cells if "," in cell]
    if not with_commas or not all(map(is_ambiguous, with_commas)):
        return False
    return any(
        re.search(r"(?<!R)[$£] ?[-(]?\d", cell) or (records.separator == "," and re.search(r",\d00", cell))
        for cell in with_commas
    )


def _groups_by_points(records: Records, cells: list[str], are_counts: bool) -> str | None:
    """What shows that 9.000 is nine thousand, though no amount proves it."""
    marked = [cell.strip() for cell in cells if "." in cell or "," in cell]
    if (
        records.separator == ","
        or not marked
        or not all("." in cell and is_ambiguous(cell) for cell in marked)
    ):
        return None
    table = [_column(column) for column in (*records.columns.values(), *records.others.values())]
    if marks := NumberReader(table, records.options, comma_country=True).table_marks:
        return "another column has decimal commas" if marks == {","} else None
    plain = [re.sub(r"\D", "", cell).lstrip("0") for cell in cells if "." not in cell]
    if any(len(digits) > 3 for digits in plain):
        return None
    decimals = {re.sub(r"\D", "", cell)[-3:] for cell in marked}
    # A format that pads 9 to 9.000 would pad every amount.
    if any(plain) and any(digits.endswith("0") for digits in decimals):
        return "small amounts have no decimals"
    # Whole counts, printed with three decimals, look the same.
    are_round = all(digits.endswith("00") for digits in decimals) and not (are_counts and decimals == {"000"})
    return "they are round, between semicolons" if are_round and records.separator == ";" else None


def amounts(
    records: Records, name: str, may_be_missing: bool = False, are_counts: bool = False
) -> list[float]:
    """Sums of money or counts, with NaN for those that are missing."""
    cells, options = records.columns[name], records.options
    if options.decimal is None and _groups_by_commas(records, cells):
        options = replace(options, decimal=".")
        records.notes.append(f"commas in {name!r} group thousands; if they are decimal, pass --decimal ,")
    elif options.decimal is None and (reason := _groups_by_points(records, cells, are_counts)):
        options = replace(options, decimal=",")
        records.notes.append(f"points in {name!r} group thousands, since {reason}; if not, pass --decimal .")
    column = _column(cells)
    # 4.125 is an ordinary price, but as an amount it is as likely to be 4,125.
    reader = NumberReader([column], options, comma_country=True)
    try:
        numbers = reader.read(column, lambda index: f"row {records.lines[index]}, column {name!r}")
    except DuckcopError as error:
        raise DuckcopError(f"{records.origin}: {re.sub(', or skip it with.*', '.', str(error))}") from None
    for unit, marked in numbers.units.items():
        index = int(marked.argmax())
        raise records.refusal(index, f"the {name} {cells[index]!r} is in {unit}. Give it as a plain number.")
    if numbers.flagged:
        index = [cell.strip() for cell in cells].index(numbers.flagged)
        raise records.refusal(index, f"the {name} {numbers.flagged!r} is not a plain number. Correct it.")
    if not may_be_missing and (missing := np.flatnonzero(np.isnan(numbers.values))).size:
        text = cells[missing[0]].strip()
        raise records.refusal(
            int(missing[0]), f"the {name} is {repr(text) if text else 'empty'}. Give a number."
        )
    return [float(value) for value in numbers.values]


def decimals(records: Records, name: str, low: float, high: float) -> list[float | None]:
    """Rates and probabilities, written as 0.032, 3.2% or 320 bp. None where one is missing."""
    cells = records.columns.get(name, [""] * len(records.lines))
    column = _column(cells)
    with errors_from(records.origin):
        reader = NumberReader([column], records.options, comma_country=False)
        numbers = reader.read(column, lambda index: f"row {records.lines[index]}, column {name!r}")
    values = numbers.values.copy()
    for unit, marked in numbers.units.items():
        values[marked] /= {"percent": 100, "bp": 10_000}[unit]
    for index, value in enumerate(values):
        if numbers.units and abs(value) > 0 and not any(marked[index] for marked in numbers.units.values()):
            raise records.refusal(index, f"the {name} {cells[index]!r} has no unit, though other rows do.")
        if value < low or value > high:
            raise records.refusal(
                index,
                f"the {name} is {cells[index].strip()!r}. Give a decimal from {low:g} to {high:g}, "
                "or a percentage with its sign, such as 3.2%.",
            )
    return [None if np.isnan(value) else float(value) for value in values]


def refuse_repeats(records: Records, keys: Sequence[object], what: str) -> None:
    first: dict[object, int] = {}
    for index, key in enumerate(keys):
        if first.setdefault(key, index) != index:
            raise records.refusal(index, f"it has the same {what} as row {records.lines[first[key]]}.")


def optional_labels(records: Records, name: str) -> list[str | None]:
    return [None if text.lower() in BLANKS else text for text in records.labels(name)]


def dates(records: Records, *names: str) -> list[list[datetime.date | None]]:
    """Each named column. They are read together, since one may show the other's order of day and month."""
    cells = [text or "" for name in names for text in optional_labels(records, name)]
    with errors_from(records.origin):
        days = read_dates(_column(cells), records.options.date_format, records.notes)
    count = len(records.lines)
    read: dict[str, datetime.date | None] = {"": None}
    for index, (text, day) in enumerate(zip(cells, days, strict=True)):
        if text in read:
            continue
        parts = len(re.findall(r"\d+|[^\W\d]{3,}", text))
        if day == NO_DATE or (parts < 3 and number_style(text) in ("month", "year", None) and len(text) < 15):
            raise records.refusal(
                index % count,
                f"{names[index // count]} is {text!r}, which is not a day such as 2024-01-31. "
                "Correct it, or give the spelling with --date-format.",
            )
        date = to_date(day)
        # Market history lies in the past, but a position that ends in '31' ends in 2031.
        short_year = date.year < 1970 and str(date.year) not in text and not number_style(text)
        read[text] = date.replace(year=date.year + 100) if short_year else date
    return [[read[text] for text in cells[start : start + count]] for start in range(0, len(cells), count)]


def unified(
    records: Records, name: str, stored: Collection[str] = (), blanks: Collection[str] = ("",)
) -> list[str | None]:
    """Names that rows share, such as desks. 'Rates' and 'RATES' are one, spelled as stored or as usual."""
    cells = [None if text.lower() in blanks else text for text in records.labels(name)]
    spellings: dict[str, str] = {}
    counts = Counter(filter(None, cells))
    for text in (*sorted(stored), *sorted(counts, key=lambda text: (-counts[text], oddness(text)))):
        spellings.setdefault(folded(text), text)
    read = {text: text if text in stored else spellings[folded(text)] for text in filter(None, cells)}
    records.notes += [f"{name} {text!r} is read as {one!r}" for text, one in read.items() if text != one]
    return [read[text] if text else None for text in cells]


class KnownNames:
    """Looks up names, forgiving another case where only one name fits."""

    def __init__(self, records: Records, what: str, known: Collection[str]) -> None:
        self._records, self._what, self._known = records, what, known
        counts = Counter(map(folded, known))
        self._by_fold = {folded(name): name for name in known if counts[folded(name)] == 1}

    def find(self, index: int, text: str) -> str:
        if text in self._known:
            return text
        if text.lower() in MISSING_MARKS:
            raise self._records.refusal(index, f"it has no {self._what}.")
        if folded(text) not in self._by_fold:
            with errors_from(f"{self._records.origin}: row {self._records.lines[index]}"):
                require(self._what, text, self._known)
        return self._by_fold[folded(text)]
