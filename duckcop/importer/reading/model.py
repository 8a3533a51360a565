"""What the stages of reading hand to each other."""

import datetime
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import numpy as np
import pyarrow as pa

from duckcop.errors import DuckcopError
from duckcop.importer.reading.words import clean_label

# The layout is recognised from this many rows at the top.
HEAD_ROWS = 300
MAX_COLUMNS = 100_000
EPOCH = datetime.date(1970, 1, 1)
UNREADABLE = "\ufffd"


@dataclass(frozen=True)
class ReadOptions:
    """Settles what a source leaves open. None or empty means: recognise it."""

    sheet: Sequence[str] = ()
    columns: Sequence[str] = ()
    date_column: str | None = None
    series_column: Sequence[str] = ()
    header_row: int | None = None
    date_format: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    missing: Sequence[str] = ()
    table: int | None = None
    # What the user says of the series, which also tells which columns are wanted.
    kind: str | None = None
    returns: str | None = None
    name: Sequence[str] = ()
    # The names in the database, asked for only to tell a code page.
    known_names: Callable[[], Collection[str]] = frozenset

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise DuckcopError(f"--decimal is '.' or ',', not {self.decimal!r}.")
        if self.returns not in (None, "simple", "log"):
            raise DuckcopError(f"--returns is simple or log, not {self.returns!r}.")
        if self.table is not None and self.table < 1:
            raise DuckcopError(f"--table counts from 1, so it cannot be {self.table}.")
        if self.header_row is not None and not 1 <= self.header_row < HEAD_ROWS:
            raise DuckcopError(f"--header-row is from 1 to {HEAD_ROWS - 1}, not {self.header_row}.")
        if self.date_format not in (None, "dmy", "mdy", "ymd") and "%y" not in str(self.date_format).lower():
            raise DuckcopError(
                "--date-format is dmy, mdy, ymd or a pattern with a year, such as %d%m%Y, "
                f"not {self.date_format!r}."
            )


@dataclass
class Grid:
    """The cells of one file, sheet or frame."""

    origin: str
    # The name of a series that the cells do not name.
    default_name: str | None
    head: list[list[str]]
    columns: list[pa.ChunkedArray]
    # A frame's labels are the first rows of `head`, but are not in `columns`.
    label_rows: int = 0
    separator: str | None = None
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    # The rows of the source above `head`, or None once rows and columns have been rearranged.
    rows_above: int | None = 0
    # Set if bytes of an unknown encoding were read as UNREADABLE: the refusal, should they matter.
    encoding_doubt: str | None = None


@dataclass
class Table:
    """A date column, the columns that it dates, and the rows above them."""

    header: list[list[str]]
    columns: list[pa.ChunkedArray]
    date_index: int
    # For messages: the source's numbers, from 1, of the first row of `columns` and of each column.
    first_row: int
    positions: list[int]
    # The row of `header` that the user chose for the names.
    name_row: int | None = None
    beside_others: bool = False
    # Then those numbers are not the source's.
    rearranged: bool = False


@dataclass
class Series:
    """One series as read: days since 1970 in rising order, without the missing values."""

    name: str
    origin: str
    column: str
    days: np.ndarray
    values: np.ndarray
    missing: int
    stated_unit: str | None = None
    is_price: bool = False
    # What states the unit: the "header", a sign in the "cells", or a sheet's "format".
    unit_shown_by: str = "header"


class NoTableError(DuckcopError):
    """The cells hold no dated values, as on a sheet of notes."""


class AnotherTableError(DuckcopError):
    """A table ends where another starts, at this row of the source."""

    def __init__(self, row: int, title: str, continues: bool) -> None:
        super().__init__(f"row {row} ({title[:40]!r}) seems to start another table")
        # Whether the other table has later or earlier dates, and so may be more of the same series.
        self.row, self.continues = row, continues


@contextmanager
def errors_from(origin: str) -> Iterator[None]:
    """Starts the message of any refusal with the name of its source."""
    try:
        yield
    except DuckcopError as error:
        kind = NoTableError if isinstance(error, NoTableError) else DuckcopError
        raise kind(f"{origin}: {error}") from None


def to_date(day: int) -> datetime.date:
    return EPOCH + datetime.timedelta(days=int(day))


def listing(names: Iterable[str], limit: int = 8) -> str:
    shown = [repr(name) for name in names]
    more = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + more


def cell_text(value: object) -> str:
    """A typed cell as text. A fraction gets an exponent, which says that its point is a decimal point."""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        text = repr(float(value))
        return f"{text}e0" if "." in text and "e" not in text else text
    return "" if value is None else str(value)


def head_of(rows: Sequence[Sequence[str]], width: int) -> list[list[str]]:
    return [[clean_label(cell) for cell in row] + [""] * (width - len(row)) for row in rows[:HEAD_ROWS]]


def columns_of(batches: Iterable[Sequence[Sequence[str]]]) -> list[pa.ChunkedArray]:
    """Turns batches of rows into columns of text, padding short rows."""
    chunks: list[list[pa.Array]] = []
    height = 0
    for rows in batches:
        cells = list(zip_longest(*rows, fillvalue=""))
        if len(cells) > MAX_COLUMNS:
            raise DuckcopError(f"it has {len(cells):,} columns; the limit is {MAX_COLUMNS:,}.")
        chunks += [[pa.repeat("", height)] for _ in range(len(cells) - len(chunks))]
        for index, chunk in enumerate(chunks):
            chunk.append(
                pa.array(cells[index], pa.string()) if index < len(cells) else pa.repeat("", len(rows))
            )
        height += len(rows)
    return [pa.chunked_array([pa.concat_arrays(chunk)]) for chunk in chunks]


def grid_of(origin: str, default_name: str | None, rows: Sequence[Sequence[str]]) -> Grid:
    columns = columns_of([rows])
    return Grid(origin, default_name, head_of(rows, len(columns)), columns)


def rows_of(grid: Grid, start: int, end: int | None = None) -> Grid:
    """A part of a grid, by the indices of its columns' cells."""
    columns = [column[start:end] for column in grid.columns]
    labels = [] if start else grid.head[: grid.label_rows]
    top = list(zip(*(texts(column[:HEAD_ROWS]) for column in columns), strict=True))
    above = None if grid.rows_above is None else grid.rows_above + start
    head = head_of([*labels, *top], len(columns))
    return replace(grid, head=head, columns=columns, label_rows=len(labels), rows_above=above)


def texts(column: pa.ChunkedArray) -> list[str]:
    return [cell_text(value) for value in column.to_pylist()]
