"""Reads positions from a file or frame, checks them against the stored series, and stores them."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Unpack

import pyarrow as pa

from duckcop.database.schema import foreign_tables, require_tables
from duckcop.database.storing import incoming, storing
from duckcop.errors import DuckcopError
from duckcop.importer import cells
from duckcop.importer.books import holdings, tags
from duckcop.importer.books.checks import check_currencies, check_unread_columns
from duckcop.importer.books.files import Connection, FileOptions, read_options
from duckcop.importer.books.instruments import stored_terms
from duckcop.importer.books.wording import MAX_LINES, Position, positions_table
from duckcop.importer.definitions import day, require
from duckcop.importer.descriptions import Description, stored_descriptions
from duckcop.importer.reading.model import listing
from duckcop.importer.reading.words import clean_label
from duckcop.importer.records import Records
from duckcop.importer.returns import return_series
from duckcop.kernels.pricing.instruments.instruments import MEASURES

BOOK_TABLES = ("positions", "books", "actual_pnl", "risk_limits")

_COLUMNS = ", ".join(Position._fields).replace("position", "coalesce(position, series)")
_TYPES = {"amount": pa.float64(), "valid_from": pa.date32(), "valid_to": pa.date32(), "line": pa.int64()}
_SCHEMA = pa.schema([(name, _TYPES.get(name, pa.string())) for name in (*Position._fields, "line")])
_VALUED = """
    SELECT CASE WHEN NOT _dc_has_matured(ends_on, (SELECT max(date) FROM market_data)) THEN problem END,
           coalesce(fx, currency) IS NOT NULL,
           CASE WHEN book_currency IS NULL AND fx IS NULL THEN currency END
    FROM _dc_described('_dc_incoming') ORDER BY line
"""
_COUNTS = {"shares", "futures", "gamma", "quantity"}


@dataclass(frozen=True, repr=False)
class PositionsSummary:
    """The rows that were stored, by book."""

    books: dict[str, list[Position]]
    currencies: dict[str, str | None]
    notes: list[str]
    from_date: datetime.date | None = None
    terms: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # by instrument

    def __repr__(self) -> str:
        return self.text()

    def text(self, max_lines: int | None = MAX_LINES) -> str:
        since = f" from {self.from_date}" if self.from_date else ""
        lines = []
        for book, rows in self.books.items():
            count = len({(row.desk, row.position) for row in rows})
            currency = f", in {self.currencies[book]}" if self.currencies[book] else ""
            lines.append(f"Book {book!r}: {count:,} position{'s' * (count != 1)}{since}{currency}.")
            if rows and (max_lines is None or len(self.books) <= 5):
                lines.append(positions_table(rows, self.terms, max_lines))
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])


def book_names(con: Connection) -> list[str]:
    query = " UNION ".join(f"SELECT book FROM {table}" for table in BOOK_TABLES)
    return [book for (book,) in con.execute(f"{query} ORDER BY 1").fetchall()]


def desks_of(con: Connection, book: str) -> set[str]:
    query = "SELECT DISTINCT desk FROM positions WHERE book = ? AND desk IS NOT NULL"
    return {desk for (desk,) in con.execute(query, [book]).fetchall()}


def rows_of_books(records: Records, book: str | None, stored: Collection[str]) -> dict[str, Records]:
    """The rows of each book in the table, or only those of the named one."""
    if book is not None and not (book := clean_label(book)):
        raise DuckcopError("A book needs a name.")
    rows: dict[str, list[int]] = defaultdict(list)
    for index, name in enumerate(cells.unified(records, "book", [book] if book else stored)):
        if name is None and (book is None or rows.keys() - {book}):
            raise records.refusal(index, "it names no book. Give the book's name, or fill a column `book`.")
        rows[name or str(book)].append(index)
    if book is not None and (others := rows.keys() - {book}):
        if book not in rows:
            raise DuckcopError(
                f"{records.origin} holds {listing(sorted(others))}, but not {book!r}. "
                "Leave out the name to load them all, or remove the column `book`."
            )
        records.notes.append(f"other books in the file were not loaded: {listing(sorted(others))}")
    return {name: records.only(indices) for name, indices in rows.items() if book in (None, name)}


def _fx_series(records: Records, stored: dict[str, Description]) -> list[str | None]:
    known = cells.KnownNames(records, "series", stored)
    read: list[str | None] = []
    for index, text in enumerate(cells.optional_labels(records, "fx_series")):
        if text is None:
            read.append(None)
            continue
        one, slash, rest = text.partition("/")
        inverted = text not in stored and one.strip() == "1" and bool(slash)
        name = known.find(index, rest.strip() if inverted else text)
        if stored[name].unit != "level":
            raise records.refusal(
                index, f"{name!r} is stored in {stored[name].unit}, so it is no exchange rate for fx_series."
            )
        read.append(f"1/{name}" if inverted else name)
    return read


def _check_measures(
    con: Connection, records: Records, rows: Sequence[Position], stored: dict[str, Description]
) -> None:
    found = con.execute("SELECT measure, kind, unit, problem FROM _dc_measures").fetchall()
    problems = {tuple(case): problem for *case, problem in found}
    from_returns = return_series(con)
    for index, row in enumerate(rows):
        if row.series not in stored:
            continue
        priced = {
            row.series if MEASURES[row.measure].needs_level else "",
            (row.fx_series or "").removeprefix("1/"),
        }
        if unpriced := priced & from_returns:
            raise records.refusal(
                index,
                f"{unpriced.pop()!r} was imported as returns, so it has no price. "
                "It can only be the series of a position whose measure is value.",
            )
        if problem := problems[row.measure, stored[row.series].kind, stored[row.series].unit]:
            raise records.refusal(index, f"{row.series!r}: {problem}.")


def _positions(
    con: Connection, book: str, records: Records, stored: dict[str, Description]
) -> list[Position]:
    find_series = cells.KnownNames(records, "series", {*stored, *stored_terms(con)}).find
    find_measure = cells.KnownNames(records, "measure", MEASURES).find
    series = [find_series(*cell) for cell in enumerate(records.labels("series"))]
    measures = [find_measure(*cell) for cell in enumerate(records.labels("measure"))]
    amounts = cells.amounts(records, "amount", are_counts=set(measures) <= _COUNTS)
    check_unread_columns(records, amounts)
    names = [name or default for name, default in zip(records.labels("position"), series, strict=True)]
    columns = (
        names,
        cells.unified(records, "desk", desks_of(con, book)),
        series,
        measures,
        amounts,
        _fx_series(records, stored),
    )
    spans = cells.dates(records, "valid_from", "valid_to")
    rows = [Position(book, *row) for row in zip(*columns, *spans, strict=True)]
    for index, row in enumerate(rows):
        if row.valid_from and row.valid_to and row.valid_from > row.valid_to:
            raise records.refusal(index, f"it starts on {row.valid_from}, after its end on {row.valid_to}.")
    _check_measures(con, records, rows, stored)
    if repeated := [row.position for row, count in Counter(rows).items() if count > 1]:
        records.notes.append(f"rows that are given more than once add up: {listing(repeated)}")
    return rows


def _check_valued(con: Connection, records: Records, rows: Sequence[Position]) -> list[bool]:
    """Refuses what SQL could not value. The result says of each row whether its currency is taken care of."""
    table = pa.Table.from_pylist([row._asdict() | {"line": index} for index, row in enumerate(rows)], _SCHEMA)
    with incoming(con, table):
        found = con.execute(_VALUED).fetchall()
    for index, (problem, _, _) in enumerate(found):
        if problem:
            raise records.refusal(index, f"{problem}.")
    if len(unconverted := {currency for _, _, currency in found if currency}) > 1:
        raise DuckcopError(
            f"The book {rows[0].book!r} holds {listing(sorted(unconverted))}. Give it a --currency."
        )
    return [is_known for _, is_known, _ in found]


def stored_positions(con: Connection, book: str) -> list[Position]:
    query = f"""SELECT {_COLUMNS} FROM positions WHERE book = ?
        ORDER BY valid_to DESC NULLS FIRST, desk, position, series, measure, valid_from"""
    return [Position(*row) for row in con.execute(query, [book]).fetchall()]


def _end_before(
    con: Connection, book: str, start: datetime.date, rows: list[Position], replace: bool
) -> None:
    """Makes room from `start` on. Rows that begin later are history too, unless the file repeats them."""
    query = f"SELECT {_COLUMNS} FROM positions WHERE book = ? AND valid_from > ?"
    later = {Position(*row) for row in con.execute(query, [book, start]).fetchall()} - set(rows)
    if later and not replace:
        raise DuckcopError(
            f"The book {book!r} has rows that start after {start}, from "
            f"{min(str(row.valid_from) for row in later)} on. Pass --replace to drop them, "
            "and then load the later days again."
        )
    con.execute("DELETE FROM positions WHERE book = ? AND valid_from >= ?", [book, start])
    con.execute(
        "UPDATE positions SET valid_to = $2::DATE - 1 WHERE book = $1 AND coalesce(valid_to >= $2, true)",
        [book, start],
    )


def stored_currency(con: Connection, book: str) -> str | None:
    found = con.execute("SELECT currency FROM books WHERE book = ?", [book]).fetchall()
    return found[0][0] if found else None


def store_currency(con: Connection, book: str, currency: str | None) -> None:
    currency = stored_currency(con, book) if currency is None else clean_label(currency).upper() or None
    con.execute("INSERT OR REPLACE INTO books (book, currency) VALUES (?, ?)", [book, currency])


def import_positions(
    con: Connection,
    book: str | None,
    path_or_frame: Any,
    *,
    currency: str | None = None,
    from_date: str | datetime.date | None = None,
    replace: bool = False,
    **options: Unpack[FileOptions],
) -> PositionsSummary:
    """Replaces a book with the positions of a file or data frame: all of them or none.

    With `book` None, the column `book` names the books. With `from_date`, earlier days keep their positions.
    A row held by quantity may carry its instrument's terms and mark. Other columns of text become tags.
    Example: import_positions(con, "main", "positions.csv", currency="USD")
    """
    start = None if from_date is None else day(from_date)
    records = holdings.read_holdings(path_or_frame, read_options(con, options))
    books = {}
    with storing(con):
        require_tables(con, *BOOK_TABLES)
        for name, part in rows_of_books(records, book, book_names(con)).items():
            store_currency(con, name, currency)
            part = holdings.store_what_is_held(con, part, start)
            rows = _positions(con, name, part, stored_descriptions(con))
            check_currencies(part, _check_valued(con, part, rows), stored_currency(con, name))
            tag_columns = tags.tag_columns(con, part)
            part.note_unread(tag_columns.values())
            tags.store_tags(con, part, rows, tag_columns, start)
            if start:
                rows = [
                    row._replace(valid_from=max(row.valid_from or start, start))
                    for row in rows
                    if (row.valid_to or start) >= start
                ]
                if ended := len(part.lines) - len(rows):
                    records.notes.append(f"{ended:,} rows of {name!r} end before {start}, and were left out")
                _end_before(con, name, start, rows, replace)
            else:
                con.execute("DELETE FROM positions WHERE book = ?", [name])
            if rows:
                with incoming(con, pa.Table.from_pylist([row._asdict() for row in rows])):
                    con.execute("INSERT INTO positions BY NAME FROM _dc_incoming")
            books[name] = rows
        currencies = {name: stored_currency(con, name) for name in books}
    return PositionsSummary(books, currencies, list(dict.fromkeys(records.notes)), start, stored_terms(con))


def delete_book(con: Connection, book: str) -> None:
    require("book", book, book_names(con))
    for table in {*BOOK_TABLES, tags.TABLE, "relative_limits"} - foreign_tables(con):
        con.execute(f"DELETE FROM {table} WHERE book = ?", [book])
