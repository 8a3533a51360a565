"""Reads what a book is judged against: its actual P&L and its limits."""

import math
import re
from typing import Any

import pyarrow as pa

from duckcop.database.schema import require_tables, usable_tables
from duckcop.database.storing import incoming
from duckcop.errors import DuckcopError
from duckcop.importer import cells
from duckcop.importer.books.files import Connection
from duckcop.importer.books.positions import book_names, desks_of, rows_of_books
from duckcop.importer.books.wording import money, relative_limit, with_notes
from duckcop.importer.definitions import parse_weight, require
from duckcop.importer.reading.model import ReadOptions, listing
from duckcop.importer.reading.words import is_total, word
from duckcop.importer.records import Records, read_export

_MEASURES = {"": "var", "var": "var", "valueatrisk": "var", "es": "es", "expectedshortfall": "es"}
_ADD_LIMIT = "INSERT INTO risk_limits (book, desk, measure, alpha, horizon, amount) VALUES (?, ?, ?, ?, ?, ?)"
_ADD_RELATIVE_LIMIT = """
    INSERT INTO relative_limits (book, desk, measure, alpha, horizon, multiple, benchmark)
    VALUES (?, ?, ?, ?, ?, ?, ?)
"""
_MULTIPLE = re.compile(r"[x×] ?(\d+[.,]?\d*)|(\d+[.,]?\d*) ?([x×%])", re.IGNORECASE)
_DEFINES_LIMIT = re.compile(r"confidence|level|quantile|days|period|metric|type")


def _books(con: Connection, records: Records, book: str | None) -> dict[str, Records]:
    known = book_names(con)
    parts = rows_of_books(records, book, known)
    for name in parts:
        require("book", name, known)
    return parts


def _desks(con: Connection, book: str, records: Records) -> list[str | None]:
    """None is the whole book."""
    known = desks_of(con, book)
    desks = [
        None if desk and desk not in known and is_total(desk) and len(desk.split()) == 1 else desk
        for desk in cells.unified(records, "desk", known)
    ]
    if unknown := sorted({desk for desk in desks if desk} - known):
        records.notes.append(f"{book!r} has no positions on the desk {listing(unknown)}; check the spelling")
    return desks


def store_actual_pnl(con: Connection, book: str | None, source: Any, options: ReadOptions) -> str:
    """Adds the file's days, overwrites those already stored, and says what it did."""
    require_tables(con, "actual_pnl")
    records, lines = read_export(source, ["date", "pnl"], ["book", "desk"], options), []
    for name, part in _books(con, records, book).items():
        (dates,), desks = cells.dates(part, "date"), _desks(con, name, part)
        if None in dates:
            raise part.refusal(dates.index(None), "it has no date.")
        cells.refuse_repeats(part, list(zip(desks, dates, strict=True)), "desk and date")
        pnl = cells.amounts(part, "pnl", may_be_missing=True)
        table = pa.table({"desk": pa.array(desks, pa.string()), "date": dates, "pnl": pnl})
        table = table.filter([not math.isnan(value) for value in pnl])
        with incoming(con, table):
            ((replaced,),) = con.execute(
                """DELETE FROM actual_pnl AS old USING _dc_incoming AS new
                WHERE old.book = ? AND old.date = new.date AND old.desk IS NOT DISTINCT FROM new.desk""",
                [name],
            ).fetchall()
            con.execute("INSERT INTO actual_pnl BY NAME SELECT ? AS book, * FROM _dc_incoming", [name])
        lines.append(
            f"Book {name!r}: {len(table):,} values of actual P&L from {min(map(str, dates))} to "
            f"{max(map(str, dates))}; {replaced:,} replaced, {len(pnl) - len(table):,} missing."
        )
    return with_notes(lines, records)


def _limit_terms(
    records: Records, index: int, measure: str, alpha: str, horizon: str
) -> tuple[str, float, int]:
    if word(measure) not in _MEASURES:
        raise records.refusal(index, f"the measure of a limit is var or es, not {measure!r}.")
    measure = _MEASURES[word(measure)]
    try:
        tail = parse_weight(alpha) if alpha else {"var": 0.01, "es": 0.025}[measure]
    except DuckcopError:
        tail = math.nan
    if not 0 < tail <= 0.5:
        raise records.refusal(index, f"alpha is the tail probability, such as 0.01 or 1%, not {alpha!r}.")
    days = re.fullmatch(r"(\d{1,3})(?:\.0)? ?(?:d|days?)?", horizon.lower() or "1")
    if not days or not 1 <= int(days[1]) <= 250:
        raise records.refusal(index, f"the horizon is from 1 to 250 days, not {horizon!r}.")
    return measure, round(tail, 12), int(days[1])


def _multiples(con: Connection, book: str, records: Records) -> dict[int, tuple[float, str | None]]:
    """By row, the limits like 20%, of the book's value, or like 2x, of a benchmark's figure."""
    multiples: dict[int, tuple[float, str | None]] = {}
    find = cells.KnownNames(records, "book", set(book_names(con)) - {book}).find
    for index, (text, benchmark) in enumerate(
        zip(records.labels("amount"), cells.optional_labels(records, "benchmark"), strict=True)
    ):
        found = _MULTIPLE.fullmatch(text)
        if bool(benchmark) != bool(found) and (benchmark or (found and found[3] != "%")):
            raise records.refusal(
                index, "a limit against a benchmark needs both that book's name and a multiple such as 2x."
            )
        if found:
            require_tables(con, "relative_limits")
            size = float((found[1] or found[2]).replace(",", ".")) / (100 if found[3] == "%" else 1)
            multiples[index] = (size, find(index, benchmark) if benchmark else None)
    return multiples


def store_limits(con: Connection, book: str | None, source: Any, options: ReadOptions) -> str:
    """Replaces the limits of each book in the file, and says what it did."""
    require_tables(con, "risk_limits")
    records = read_export(
        source, ["amount"], ["book", "desk", "measure", "alpha", "horizon", "benchmark"], options
    )
    if unread := [label for label in records.others if _DEFINES_LIMIT.search(word(label))]:
        raise DuckcopError(
            f"{records.origin}: {listing(unread)} would not be read. A limit is defined by the columns "
            "measure (var or es), alpha (such as 0.01) and horizon (in days)."
        )
    lines = []
    for name, part in _books(con, records, book).items():
        given = zip(*map(part.labels, ("measure", "alpha", "horizon")), strict=True)
        desks = _desks(con, name, part)
        keys = [(desks[index], *_limit_terms(part, index, *row)) for index, row in enumerate(given)]
        multiples = _multiples(con, name, part)
        bases = [
            (*key, index in multiples, multiples.get(index, (0, None))[1]) for index, key in enumerate(keys)
        ]
        cells.refuse_repeats(part, bases, "desk, measure, alpha and horizon")
        in_money = [index for index in range(len(keys)) if index not in multiples]
        amounts = dict(
            zip(in_money, cells.amounts(part.only(in_money), "amount") if in_money else [], strict=True)
        )
        for index, size in (amounts | {index: found[0] for index, found in multiples.items()}).items():
            if size <= 0:
                raise part.refusal(index, "a limit is a positive loss, as VaR and ES are.")
        for table in usable_tables(con) & {"risk_limits", "relative_limits"}:
            con.execute(f"DELETE FROM {table} WHERE book = ?", [name])
        for index, key in enumerate(keys):
            if index in multiples:
                con.execute(_ADD_RELATIVE_LIMIT, [name, *key, *multiples[index]])
            else:
                con.execute(_ADD_LIMIT, [name, *key, amounts[index]])
        lines.append(limits_text(con, name))
    return with_notes(lines, records)


def limits_text(con: Connection, book: str) -> str:
    query = """SELECT desk, measure, alpha, horizon, amount, multiple, benchmark FROM _dc_all_limits
        WHERE book = ? ORDER BY desk NULLS FIRST, measure, alpha, horizon, amount, multiple"""
    return "\n".join(
        f"Limit for {book!r}{f', desk {desk!r}' if desk else ''}: a {horizon}-day "
        f"{'VaR' if measure == 'var' else 'ES'} at {100 * alpha:g}% of "
        f"{money(amount) if amount else relative_limit(*relative)}"
        for desk, measure, alpha, horizon, amount, *relative in con.execute(query, [book]).fetchall()
    )
