"""Reads a book's credit exposures from a file or frame, and stores them."""

from typing import Any, Unpack

import pyarrow as pa

from duckcop.database.schema import require_tables
from duckcop.database.storing import incoming, storing
from duckcop.importer import cells
from duckcop.importer.books.files import Connection, FileOptions, read_options
from duckcop.importer.books.positions import rows_of_books
from duckcop.importer.books.wording import money, with_notes
from duckcop.importer.reading.model import listing
from duckcop.importer.records import Records, read_export


def entities(con: Connection, records: Records, name: str) -> tuple[list[str], set[str]]:
    """A column of names, spelled as the stored series spell them; and those that have CDS series."""
    query = "SELECT DISTINCT coalesce(entity, series), kind FROM market_series WHERE kind IN ('cds', 'stock')"
    known = con.execute(query).fetchall()
    names = cells.unified(records, name, {entity for entity, _ in known})
    if None in names:
        raise records.refusal(names.index(None), f"it has no {name}.")
    quoted = {entity.lower() for entity, kind in known if kind == "cds"}
    return list(filter(None, names)), {one for one in names if one and one.lower() in quoted}


def _store(con: Connection, book: str, records: Records) -> str:
    names, quoted = entities(con, records, "entity")
    exposures, pds = cells.amounts(records, "exposure"), cells.decimals(records, "pd", 0, 1)
    columns = {
        "exposure": exposures,
        "lgd": cells.decimals(records, "lgd", 0, 1),
        "pd": pds,
        "rho": cells.decimals(records, "rho", 0, 0.9999),
    }
    table = pa.table({"entity": names} | {key: pa.array(row, pa.float64()) for key, row in columns.items()})
    con.execute("DELETE FROM credit_exposures WHERE book = ?", [book])
    with incoming(con, table):
        con.execute("INSERT INTO credit_exposures BY NAME SELECT ? AS book, * FROM _dc_incoming", [book])
    given = {name for name, pd in zip(names, pds, strict=True) if pd is not None}
    if unpriced := sorted(set(names) - quoted - given):
        records.notes.append(
            f"with no pd and no CDS of their entity, these are left out: {listing(unpriced)}"
        )
    if doubtful := sorted({name for name, pd in zip(names, pds, strict=True) if pd and 0.3 < pd < 1}):
        records.notes.append(
            f"the pd is above 30% for {listing(doubtful)}; if it is in percent, add the % sign"
        )
    count = len(set(names))
    return f"Book {book!r}: {count:,} name{'s' * (count != 1)}, with an exposure of {money(sum(exposures))}."


def import_exposures(con: Connection, book: str | None, source: Any, **options: Unpack[FileOptions]) -> str:
    """Replace a book's credit exposures, or those of each book in the table, and say what was stored.

    The columns are entity and exposure, and any of lgd, pd, rho and book.
    """
    records = read_export(
        source, ["entity", "exposure"], ["lgd", "pd", "rho", "book"], read_options(con, options)
    )
    with storing(con):
        require_tables(con, "credit_exposures")
        stored = [name for (name,) in con.execute("SELECT DISTINCT book FROM credit_exposures").fetchall()]
        lines = [_store(con, name, part) for name, part in rows_of_books(records, book, stored).items()]
    return with_notes(lines, records)
