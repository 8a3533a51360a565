"""Sorts out the body of a table: which rows are observations, and which columns hold values."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from duckcop.errors import DuckcopError
from duckcop.importer.reading import words
from duckcop.importer.reading.dates import NO_DATE, is_date, number_style
from duckcop.importer.reading.model import AnotherTableError, Table, texts
from duckcop.importer.reading.numbers import NumberReader, looks_like_number, without_flag
from duckcop.importer.reading.words import clean_label, word


@dataclass
class Roles:
    values: list[int] = field(default_factory=list)
    # Those of `values` in which everything is missing.
    empty: set[int] = field(default_factory=set)
    # The other columns that hold anything, with some of their cells.
    others: dict[int, list[str]] = field(default_factory=dict)


def _is_label_number(label: str, sample: list[str], before_dates: bool) -> bool:
    """Whether numbers identify or count rows. Whole ones only, since KEY and DAY are also tickers."""
    name = word(label)
    if name in words.TENOR_WORDS:
        return True
    if not all(text.isdecimal() for text in sample):
        return False
    if name in words.COUNTER_WORDS:
        return before_dates
    return (
        name in words.IDENTIFIER_WORDS + words.CALENDAR_WORDS
        or words.is_remark(label)
        or words.is_code(label)
    )


def find_roles(
    table: Table, columns: list[pa.ChunkedArray], labels: list[str], reader: NumberReader
) -> Roles:
    roles = Roles()
    for index, column in enumerate(columns):
        if index == table.date_index:
            continue
        label, sample = labels[index], reader.sample(column)
        if not sample:
            if label and not words.is_remark(label):
                roles.values.append(index)
                roles.empty.add(index)
            continue
        numbers = [text for text in sample if looks_like_number(text)]
        # One word, however often it stands among numbers, is an unknown mark for a missing value.
        numeric = len(numbers) >= len(set(sample) - set(numbers)) and not all(map(is_date, numbers))
        named_as_text = (
            word(label) in words.IDENTIFIER_WORDS or words.is_remark(label) or words.is_code(label)
        )
        # Many fractions among several words are a series with bad cells, which must not vanish.
        numeric |= 3 * sum(bool(re.fullmatch(r"-?\d+[.,]\d+(e0)?", text)) for text in numbers) >= len(sample)
        if named_as_text and 2 * len(numbers) < len(sample) + 2 and len(numbers) < len(sample):
            numeric = False
        if numeric and not _is_label_number(label, numbers, index < table.date_index):
            roles.values.append(index)
        else:
            roles.others[index] = sample
    return roles


def _filled_rows(columns: list[pa.ChunkedArray], rows: np.ndarray) -> np.ndarray:
    filled = np.zeros(len(rows), bool)
    for column in columns:
        cells = pc.utf8_trim_whitespace(column.filter(_mask(rows, len(column))).cast(pa.string()))
        filled |= pc.not_equal(cells, "").fill_null(False).to_numpy()
    return rows[filled]


def _mask(rows: np.ndarray, length: int) -> pa.Array:
    mask = np.zeros(length, bool)
    mask[rows] = True
    return pa.array(mask)


def _covers_same_days(days: np.ndarray, row: int) -> bool:
    above, below = (part[part != NO_DATE] for part in (days[:row], days[row:]))
    return not below.size or bool(below.min() <= above.max() and above.min() <= below.max())


def check_undated_rows(
    table: Table, days: np.ndarray, roles: Roles, values: list[int], reader: NumberReader
) -> list[str]:
    """Notes the rows without a date. Refuses any that may be an observation, and stops at another table."""
    undated = np.flatnonzero(days == NO_DATE)
    if not undated.size:
        return []
    dated = np.flatnonzero(days != NO_DATE)
    first, last = (dated[0], dated[-1]) if dated.size else (len(days), len(days))
    rows = _filled_rows([table.columns[index] for index in (table.date_index, *values)], undated)
    mask = _mask(rows, len(days))
    contents = zip(*(texts(column.filter(mask)) for column in table.columns), strict=True)
    skipped: list[str] = []
    has_title = len(table.header) > 1 and any(table.header[-2])
    # The first of the rows of text since the last values, and what it says.
    heading: tuple[int, str] | None = None

    def another_table(row: int, title: str) -> DuckcopError:
        if table.rearranged:  # its rows are not the source's, so the source cannot be cut there
            return DuckcopError(
                f"{title[:40]!r} seems to start another table. Put each table in a file or sheet of its own."
            )
        return AnotherTableError(table.first_row + int(row), title, not _covers_same_days(days, row))

    for row, raw in zip(rows, contents, strict=True):
        cells = [clean_label(cell) for cell in raw]
        number, date = table.first_row + row, cells[table.date_index]
        text = next(filter(None, cells), "")
        if heading and (days[heading[0] : row] != NO_DATE).any():
            heading = None
        if cells in table.header:
            # A header that returns under another title heads another table, and not a further page.
            if heading and first < row < last:
                if has_title or (not roles.others and _covers_same_days(days, row)):
                    raise another_table(*heading)
            elif row > last:
                heading = heading or (row, text)
            continue
        present = [without_flag(cells[index]) for index in values]
        present = [cell for cell in present if not reader.is_missing(cell)]
        is_footer = row > last and not re.search(r"\d", date) and (bool(date) or row == rows[-1])
        is_remark = date.startswith(("#", "*")) and date.lower() not in words.MISSING_MARKS
        is_summary = any(words.is_summary(cells[index]) for index in {0, table.date_index})
        if any(map(looks_like_number, present)):
            if heading and heading[0] > last and (number_style(date) or is_date(date)):
                raise another_table(*heading)
            if not (is_footer or is_summary or (is_remark and row > last)):
                problem = f"{date!r} is not a date like the others" if date else "its date is empty"
                raise DuckcopError(
                    f"row {number} has values, but {problem}. Correct or remove the row, or give the "
                    "spelling with --date-format."
                )
        else:
            heading = heading or (row, text)
            if present and first < row < last and not is_remark:
                raise another_table(*heading)
        skipped.append(f"{number} ({text[:30]!r})")
    if not skipped:
        return []
    more = f" and {len(skipped) - 3} more" if len(skipped) > 3 else ""
    return [f"skipped rows without a date: {', '.join(skipped[:3])}{more}"]


def are_bars(opening: np.ndarray, high: np.ndarray, low: np.ndarray, close: np.ndarray) -> bool:
    """Whether four columns move as an open, high, low and close do."""
    if len(close) < 2:
        return False
    enclosed = (high >= np.maximum(opening, close)) & (low <= np.minimum(opening, close))
    # Four different prices can keep that order too, but they lie far apart for how little they move.
    move = np.abs(np.diff(close)).mean()
    gap = min(np.abs(opening[1:] - close[:-1]).mean(), np.abs(opening[:-1] - close[1:]).mean())
    return bool(enclosed.mean() > 0.98 and gap <= move and (high - low).mean() <= 20 * move)
