"""Turns the other text columns of a positions file into rows of position_tags."""

import datetime
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from duckcop.database.schema import foreign_table_advice, foreign_tables
from duckcop.database.storing import incoming
from duckcop.importer import cells
from duckcop.importer.books.files import Connection
from duckcop.importer.books.wording import Position
from duckcop.importer.reading.model import UNREADABLE, listing
from duckcop.importer.reading.numbers import looks_like_number
from duckcop.importer.reading.words import clean_label
from duckcop.importer.records import Records

TABLE = "position_tags"
BUILT_IN = ("book", "desk", "position", "risk_type")

_DASHES = ("-", "–", "—")  # NA is not among them: it may be North America
_DATE = re.compile(r"\d{1,4}[-/. ](\d\d?|[^\W\d]{3,9})[-/. ]\d{1,4}([ T][\d:.]+)?")
_SAME_TAG = """t.book = n.book AND t.position = n.position AND t.tag = n.tag
    AND t.value IS NOT DISTINCT FROM n.value AND t.desk IS NOT DISTINCT FROM n.desk
    AND t.valid_to = n.valid_from - 1"""


class Tag(NamedTuple):
    """A row of the table position_tags."""

    book: str
    position: str
    tag: str
    value: str | None
    desk: str | None
    valid_from: datetime.date | None
    valid_to: datetime.date | None


_SCHEMA = pa.schema([(name, pa.date32() if "valid" in name else pa.string()) for name in Tag._fields])


def _is_text(column: Sequence[str]) -> bool:
    filled = [text for text in map(clean_label, column) if text.lower() not in cells.BLANKS]
    words = sum(not (looks_like_number(text) or _DATE.fullmatch(text)) for text in filled)
    return words > 0 and 2 * words >= len(filled)


def tag_columns(con: Connection, records: Records) -> dict[str, str]:
    """The label of the column behind each tag. A stored tag stays one, even if it now holds numbers."""
    is_taken = TABLE in foreign_tables(con)
    stored = (
        set()
        if is_taken
        else {tag for (tag,) in con.execute(f"SELECT DISTINCT lower(tag) FROM {TABLE}").fetchall()}
    )
    columns: dict[str, str] = {}
    for label, column in records.others.items():
        tag = clean_label(label).lower()
        is_readable = not any(UNREADABLE in text for text in (label, *column))
        if is_readable and tag not in BUILT_IN and (tag in stored or _is_text(column)):
            columns.setdefault(tag, label)
    if columns and is_taken:
        records.notes.append(f"no tags were stored: {foreign_table_advice([TABLE])}")
        return {}
    if columns:
        records.notes.append(f"tags, for `duckcop risk --by`: {listing(columns)}")
    return columns


def _has_two_values_at_once(tags: Iterable[Tag]) -> bool:
    ends: dict[str | None, datetime.date] = {}
    for tag in sorted(tags, key=lambda tag: tag.valid_from or datetime.date.min):
        start = tag.valid_from or datetime.date.min
        if any(value != tag.value and end >= start for value, end in ends.items()):
            return True
        ends[tag.value] = max(ends.get(tag.value, start), tag.valid_to or datetime.date.max)
    return False


def _tags_of_column(
    con: Connection, records: Records, rows: Sequence[Position], tag: str, label: str
) -> Iterator[Tag]:
    query = f"SELECT DISTINCT value FROM {TABLE} WHERE book = ? AND lower(tag) = ? AND value IS NOT NULL"
    stored = {value for (value,) in con.execute(query, [rows[0].book, tag]).fetchall()}
    values = cells.unified(replace(records, columns={tag: records.others[label]}), tag, stored)
    by_position: dict[tuple[str | None, str], dict[Tag, None]] = defaultdict(dict)
    for row, value in zip(rows, values, strict=True):
        found = by_position[row.desk, row.position]
        if value and value not in _DASHES:
            found[Tag(row.book, row.position, tag, value, row.desk, row.valid_from, row.valid_to)] = None
    if mixed := [key for key, found in by_position.items() if _has_two_values_at_once(found)]:
        names = listing(position for _, position in mixed)
        records.notes.append(f"left without a {tag}, since their rows differ in it: {names}")
        by_position.update(dict.fromkeys(mixed, {}))
    for (desk, position), found in by_position.items():
        yield from found
        # A tag with no desk stands for every desk, so a namesake that lacks the tag must say so.
        if desk is not None and not found and by_position.get((None, position)):
            yield Tag(rows[0].book, position, tag, None, desk, None, None)


def store_tags(
    con: Connection,
    records: Records,
    rows: Sequence[Position],
    columns: dict[str, str],
    start: datetime.date | None,
) -> None:
    """Replaces these tags of one book, from `start` on if it is given. Its other tags stay."""
    if not columns:
        return
    tags = [
        found for tag, label in columns.items() for found in _tags_of_column(con, records, rows, tag, label)
    ]
    theirs, arguments = "book = $1 AND lower(tag) IN $2", [rows[0].book, list(columns)]
    if start is None:
        con.execute(f"DELETE FROM {TABLE} WHERE {theirs}", arguments)
    else:
        tags = [
            t._replace(valid_from=max(t.valid_from or start, start))
            for t in tags
            if (t.valid_to or start) >= start
        ]
        con.execute(f"DELETE FROM {TABLE} WHERE {theirs} AND valid_from >= $3", [*arguments, start])
        ending = (
            f"UPDATE {TABLE} SET valid_to = $3::DATE - 1 WHERE {theirs} AND coalesce(valid_to >= $3, true)"
        )
        con.execute(ending, [*arguments, start])
    with incoming(con, pa.Table.from_pylist([tag._asdict() for tag in tags], _SCHEMA)):
        # A value that goes on unchanged keeps its row, so that nightly files do not grow the table.
        con.execute(
            f"CREATE TEMP TABLE _dc_new_tags AS FROM _dc_incoming n ANTI JOIN {TABLE} t ON {_SAME_TAG}"
        )
        con.execute(
            f"""UPDATE {TABLE} t SET valid_to = n.valid_to
                FROM (SELECT * EXCLUDE (valid_to),
                             arg_max_null(valid_to, coalesce(valid_to, 'infinity')) AS valid_to
                      FROM _dc_incoming GROUP BY ALL) n WHERE {_SAME_TAG}"""
        )
    con.execute(f"INSERT INTO {TABLE} BY NAME FROM _dc_new_tags; DROP TABLE _dc_new_tags")
