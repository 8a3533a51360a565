"""Finds the table of a positions file, and stores the instruments and currencies that its rows describe."""

import datetime
from dataclasses import replace
from typing import Any

from duckcop.database.schema import require_tables
from duckcop.importer import cells
from duckcop.importer.books import instruments, terms
from duckcop.importer.books.files import Connection
from duckcop.importer.descriptions import Description, currency_code, store_descriptions, stored_descriptions
from duckcop.importer.reading.model import ReadOptions, errors_from, listing
from duckcop.importer.reading.words import word
from duckcop.importer.records import NoHeader, Records, read_export

_OPTIONAL = ("book", "position", "desk", "measure", "fx_series", "valid_from", "valid_to")
# The columns that name what is held, and say how much, in the order in which they are tried.
_LAYOUTS = (
    ("series", "measure", "amount"),
    ("series", "quantity"),
    ("instrument", "quantity"),
    ("instrument", "amount"),
    ("position", "kind", "quantity"),
    ("series", "kind", "amount"),
)
_TAGS_TOO = ("kind", "currency", "underlying", "entity")


def read_holdings(source: Any, options: ReadOptions) -> Records:
    """With the columns series, measure and amount, whatever the file calls them."""
    for required in _LAYOUTS:
        optional = [name for name in _OPTIONAL if name not in required]
        try:
            records = read_export(source, required, optional, options, reads_others=True)
            break
        except NoHeader as error:
            missing = error
    else:
        raise NoHeader(f"{missing.origin}", "series, measure, amount; or instrument and quantity")
    columns = dict(records.columns)
    columns["amount"], columns["series"] = columns.pop(required[-1]), columns[required[0]]
    columns.pop("instrument", None)
    others = records.others | ({"kind": columns.pop("kind")} if "kind" in columns else {})
    records = replace(records, columns=columns, others=others)
    kinds = records.with_columns(["kind"], {}).labels("kind")
    is_by_quantity = required[-1] == "quantity" or required[0] == "instrument"
    columns["measure"] = [
        measure or ("quantity" if kind or is_by_quantity else "")
        for measure, kind in zip(records.labels("measure"), kinds, strict=True)
    ]
    names = zip(records.labels("series"), records.labels("position"), kinds, strict=True)
    columns["series"] = [series or (position if kind else "") for series, position, kind in names]
    return records


def _store_currencies(con: Connection, records: Records) -> None:
    """Those of price series that have none yet."""
    stored = stored_descriptions(con)
    found: dict[str, str] = {}
    for index, (series, text) in enumerate(
        zip(records.labels("series"), cells.optional_labels(records, "currency"), strict=True)
    ):
        if series not in stored or text is None:
            continue
        with errors_from(f"{records.origin}: row {records.lines[index]}"):
            currency = currency_code(text)
        if (known := stored[series].currency or found.setdefault(series, currency)) != currency:
            raise records.refusal(
                index,
                f"it is in {currency}, but {series!r} is in {known}. "
                "`duckcop series --currency` changes that.",
            )
    if found:
        require_tables(con, "series_currencies")
        store_descriptions(
            con, [(name, Description(currency=code).over(stored[name])) for name, code in found.items()]
        )
        records.notes.append(f"the currency of {listing(found)} is taken from the file")


def store_what_is_held(con: Connection, records: Records, date: datetime.date | None) -> Records:
    """Only rows held by quantity have terms. In the result, their cells of those terms are blank."""
    held = [index for index, measure in enumerate(records.labels("measure")) if word(measure) == "quantity"]
    if not held:
        return records
    described = records.with_columns(instruments.COLUMNS, terms.SYNONYMS)
    part = described.only(held)
    _store_currencies(con, part)
    instruments.store_terms(con, part, part.labels("series"), date)
    instruments.store_marks(con, part, part.labels("series"), date)
    stored, series = instruments.stored_terms(con), records.labels("series")
    others = {}
    for label, column in records.others.items():
        if label in described.others or terms.SYNONYMS.get(word(label), word(label)) in _TAGS_TOO:
            others[label] = column
        elif any(rest := ["" if name in stored else cell for name, cell in zip(series, column, strict=True)]):
            others[label] = rest
    return replace(records, others=others)
