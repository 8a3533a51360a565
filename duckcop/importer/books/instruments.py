"""Stores instruments and their marks, from a file of their own or from the rows of a positions file."""

import datetime
from collections.abc import Sequence
from typing import Any, Unpack

import pyarrow as pa

from duckcop.database.schema import require_tables
from duckcop.database.storing import incoming, storing
from duckcop.errors import DuckcopError
from duckcop.importer import cells
from duckcop.importer.books import terms
from duckcop.importer.books.files import Connection, FileOptions, read_options
from duckcop.importer.books.wording import with_notes
from duckcop.importer.definitions import day, require
from duckcop.importer.descriptions import stored_descriptions
from duckcop.importer.reading.model import listing
from duckcop.importer.records import Records, read_export

TABLES = ("instruments", "instrument_prices")
COLUMNS = (*terms.TERMS, "price", "date")
MARKED_KINDS = ("bond", "option")

# An instrument is sound if a book in some currency could hold it, or it has matured.
_PROBLEMS = """
    SELECT name, arg_min(problem, book_currency IS NOT NULL) FROM _dc_contracts
    WHERE name IN (SELECT instrument FROM _dc_incoming)
      AND NOT _dc_has_matured(ends_on, (SELECT max(date) FROM market_data))
    GROUP BY name HAVING count(problem) = count(*)
"""
_UNFITTED_MARKS = """
    WITH _dc_one_of_each AS (
        SELECT '_dc_' || instrument AS book, line::VARCHAR AS position, NULL::VARCHAR AS desk,
               instrument AS series, 'quantity' AS measure, 1.0::DOUBLE AS amount, NULL::VARCHAR AS fx_series,
               date AS valid_from, date AS valid_to
        FROM _dc_incoming
    ), _dc_rows AS MATERIALIZED (
        SELECT * REPLACE (coalesce(currency, '') AS book) FROM _dc_described('_dc_one_of_each')
    ), _dc_mark_days AS MATERIALIZED (
        SELECT DISTINCT book, valid_from AS date, valid_from AS next_date FROM _dc_rows
    )
    SELECT position::BIGINT, replace(note.text, '{series}', note.label)[9:]
    FROM _dc_leg_steps('_dc_mark_days', '_dc_rows', false)
    WHERE starts_with(note.text, 'failed') AND contains(note.text, 'the mark') ORDER BY 1 LIMIT 1
"""
_LAST_DAYS = """
    WITH ends AS (SELECT series, max(date) AS date FROM market_data GROUP BY series)
    SELECT c.name, min(least(u.date, d.date)) FROM _dc_contracts c
    LEFT JOIN ends u ON u.series = c.factor
    LEFT JOIN (SELECT curve, max(date) AS date FROM _dc_curve_series JOIN ends USING (series)
               GROUP BY curve) d
      ON d.curve = c.discount_curve
    GROUP BY c.name
"""
_STORED_TERMS = f"SELECT {', '.join(terms.SCHEMA.names)} FROM _dc_instruments"


def stored_terms(con: Connection) -> dict[str, dict[str, Any]]:
    return {row["instrument"]: row for row in con.sql(_STORED_TERMS).to_arrow_table().to_pylist()}


def _last_days(con: Connection) -> dict[str, datetime.date]:
    """For each stored instrument, the last day of its curve and of any underlying."""
    return dict(con.execute(_LAST_DAYS).fetchall())


def _distinct_terms(
    con: Connection, records: Records, names: Sequence[str], date: datetime.date | None
) -> dict[str, dict[str, Any]]:
    series, stored = list(stored_descriptions(con)), stored_terms(con)
    known = {"underlying": [*series, *stored, *names], "spread": series, "volatility": series}
    found: dict[str, dict[str, Any]] = {}
    for index, row in enumerate(terms.read_terms(records, names, known)):
        name, before = row["instrument"], stored.get(row["instrument"], {})
        if name in series:
            raise records.refusal(
                index, f"{name!r} is a series. Give the instrument another name, with that as its underlying."
            )
        if row["fixing"] is not None and row["fixing_date"] is None:
            # Or it would be taken for the fixing of every later period too.
            is_same = before.get("fixing") == row["fixing"]
            row["fixing_date"] = before["fixing_date"] if is_same else date
        if found.setdefault(name, row) != row:
            raise records.refusal(index, f"{name} has other terms on an earlier row.")
    if changed := [name for name, row in found.items() if stored.get(name, row) != row]:
        records.notes.append(f"the terms of {listing(changed)} have changed, for every book and day")
    return found


def store_terms(con: Connection, records: Records, names: Sequence[str], date: datetime.date | None) -> int:
    """Of the rows that give a kind of instrument. Returns how many instruments those are."""
    kinds = terms.kinds_of(records, names)
    given = [index for index, kind in enumerate(kinds) if kind not in (None, terms.SERIES)]
    if not given:
        return 0
    require_tables(con, *TABLES)
    records, names = records.only(given), [names[index] for index in given]
    found = _distinct_terms(con, records, names, date)
    with incoming(con, pa.Table.from_pylist(list(found.values()), terms.SCHEMA)):
        con.execute("INSERT OR REPLACE INTO instruments BY NAME FROM _dc_incoming")
        problems = dict(con.execute(_PROBLEMS).fetchall())
    if undated := [
        name for name, row in found.items() if row["fixing"] is not None and not row["fixing_date"]
    ]:
        last_days = _last_days(con)
        query = "UPDATE instruments SET fixing_date = ? WHERE instrument = ?"
        con.executemany(query, [(last_days[name], name) for name in undated])
    for index, name in enumerate(names):
        if name in problems:
            raise records.refusal(index, f"{problems[name]}.")
    return len(found)


def store_marks(con: Connection, records: Records, names: Sequence[str], date: datetime.date | None) -> int:
    """The prices of bonds and options, each on its row's date, or `date`, or their series' last day."""
    stored, prices = stored_terms(con), cells.decimals(records, "price", -1e15, 1e15)
    last_days: dict[str, datetime.date] = {}
    marks: dict[tuple[str, datetime.date], dict[str, Any]] = {}
    for index, (name, price, dated) in enumerate(
        zip(names, prices, *cells.dates(records, "date"), strict=True)
    ):
        if price is None or stored.get(name, {}).get("kind") not in MARKED_KINDS:
            continue
        if (dated := dated or date) is None:
            last_days = last_days or _last_days(con)
            if (dated := last_days[name]) is None:
                raise records.refusal(
                    index, f"the price of {name} has no date, and its series have no quotes."
                )
            records.notes.append(f"prices with no date are marks of {dated}, the last day of their series")
        mark = marks.setdefault(
            (name, dated), {"instrument": name, "date": dated, "price": price, "line": index}
        )
        if mark["price"] != price:
            raise records.refusal(index, f"{name} has another price for {dated} on an earlier row.")
    if unused := [
        name
        for name, price in zip(names, prices, strict=True)
        if price is not None and name in stored and stored[name]["kind"] not in MARKED_KINDS
    ]:
        records.notes.append(
            f"only bonds and options take a mark, so the price is not read for {listing(unused)}"
        )
    if marks:
        require_tables(con, *TABLES)
        with incoming(con, pa.Table.from_pylist(list(marks.values()))):
            con.execute(
                "INSERT OR REPLACE INTO instrument_prices SELECT instrument, date, price FROM _dc_incoming"
            )
            if unfitted := con.execute(_UNFITTED_MARKS).fetchall():
                raise records.refusal(unfitted[0][0], f"{unfitted[0][1]}.")
    return len(marks)


def import_instruments(
    con: Connection,
    path_or_frame: Any,
    *,
    date: str | datetime.date | None = None,
    **options: Unpack[FileOptions],
) -> str:
    """Adds or replaces the instruments and marks of a file or data frame, all or none.

    A row with a kind has terms, and one with a price is a mark. `date` is that of marks which have none.
    Example: import_instruments(con, "bonds.csv")
    """
    records = read_export(path_or_frame, ["instrument"], [], read_options(con, options), reads_others=True)
    records, dated = records.with_columns(COLUMNS, terms.SYNONYMS), None if date is None else day(date)
    records.note_unread()
    names = records.labels("instrument")
    with storing(con):
        count = store_terms(con, records, names, dated)
        find = cells.KnownNames(records, "instrument", stored_terms(con)).find
        marks = store_marks(con, records, [find(*cell) for cell in enumerate(names)], dated)
        if not count and not marks:
            raise DuckcopError(f"{records.origin}: no row has a kind, or the price of a bond or an option.")
    return with_notes(
        [f"Stored {count:,} instrument{'s' * (count != 1)} and {marks:,} mark{'s' * (marks != 1)}."], records
    )


def delete_instrument(con: Connection, name: str) -> None:
    require("instrument", name, stored_terms(con))
    users = """SELECT book FROM positions WHERE series = $1
        UNION SELECT instrument FROM instruments WHERE underlying = $1"""
    if found := con.execute(f"{users} ORDER BY 1", [name]).fetchall():
        raise DuckcopError(f"{name!r} is used by {listing(user for (user,) in found)}. Change that first.")
    for table in TABLES:
        con.execute(f"DELETE FROM {table} WHERE instrument = ?", [name])
