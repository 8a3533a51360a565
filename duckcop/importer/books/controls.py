"""Reads what a book is judged against: its actual P&L and its limits."""

import math
import re
from typing import Any

import pyarrow as pa

from duckcop.database.schema import require_tables
from duckcop.database.storing import incoming
from duckcop.errors import DuckcopError
from duckcop.importer import cells
from duckcop.importer.books.positions import Connection, book_names, desks_of, rows_of_books
from duckcop.importer.books.wording import money, with_notes
from duckcop.importer.definitions import parse_weight, require
from duckcop.importer.reading.model import ReadOptions, listing
from duckcop.importer.reading.words import is_total, word
from duckcop.importer.records import Records, read_export

_MEASURES = {"": "var", "var": "var", "valueatrisk": "var", "es": "es", "expectedshortfall": "es"}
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


def store_limits(con: Connection, book: str | None, source: Any, options: ReadOptions) -> str:
    """Replaces the limits of each book in the file, and says what it did."""
    require_tables(con, "risk_limits")
    records = read_export(source, ["amount"], ["book", "desk", "measure", "alpha", "horizon"], options)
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
        cells.refuse_repeats(part, keys, "desk, measure, alpha and horizon")
        amounts = cells.amounts(part, "amount")
        if min(amounts) <= 0:
            raise part.refusal(amounts.index(min(amounts)), "a limit is a positive loss, as VaR and ES are.")
        con.execute("DELETE FROM risk_limits WHERE book = ?", [name])
        con.executemany(
            "INSERT INTO risk_limits (book, desk, measure, alpha, horizon, amount) VALUES (?, ?, ?, ?, ?, ?)",
            [(name, *key, amount) for key, amount in zip(keys, amounts, strict=True)],
        )
        lines.append(limits_text(con, name))
    return with_notes(lines, records)


def limits_text(con: Connection, book: str) -> str:
    query = """SELECT desk, measure, alpha, horizon, amount FROM risk_limits WHERE book = ?
        ORDER BY desk NULLS FIRST, measure, alpha, horizon"""
    return "\n".join(
        f"Limit for {book!r}{f', desk {desk!r}' if desk else ''}: a {horizon}-day "
        f"{'VaR' if measure == 'var' else 'ES'} at {100 * alpha:g}% of {money(amount)}"
        for desk, measure, alpha, horizon, amount in con.execute(query, [book]).fetchall()
    )
