"""Splits CSV, TSV and similar text into cells."""

import csv
import glob
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

import duckdb
import pyarrow as pa

from duckcop.errors import DuckcopError
from duckcop.importer.reading.dates import is_date
from duckcop.importer.reading.encodings import Encoding, Opener, find_encoding
from duckcop.importer.reading.model import HEAD_ROWS, Grid, ReadOptions, columns_of, head_of
from duckcop.importer.reading.numbers import looks_like_number

_SEPARATORS = ("\t", ";", "|", ",")
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
# Larger batches keep so many lists alive that Python's garbage collector takes most of the time.
_BATCH_ROWS = 256
# DuckDB reads long files several times faster than the csv module, but needs much memory for very wide ones.
_DUCKDB_MIN_BYTES = 2**20
_DUCKDB_MAX_COLUMNS = 200


@contextmanager
def _lines(opener: Opener, encoding: Encoding) -> Iterator[io.TextIOWrapper]:
    name = "utf-8-sig" if encoding.name == "utf-8" else encoding.name
    with io.TextIOWrapper(opener(), name, encoding.errors) as text:
        yield text


def _rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and _swallows_rows(row, separator):
                raise csv.Error
            line = reader.line_num
            yield row
    except csv.Error:
        raise DuckcopError(
            f"line {line + 1} opens a quote that it does not close, or is far too long."
        ) from None


def _swallows_rows(row: list[str], separator: str) -> bool:
    later_lines = [line for cell in row for line in cell.split("\n")[1:] if separator in line]
    return any(
        is_date(cell.strip()) or cell.isdigit() for line in later_lines for cell in line.split(separator)
    )


def _score(lines: list[str], separator: str, date_format: str | None) -> tuple[int, int, int]:
    """Rows with a date, cells with a number, and rows that split at all."""
    split = (
        next(csv.reader([line[:2000]], delimiter=separator, skipinitialspace=True), []) for line in lines
    )
    rows = [[cell.strip() for cell in row[:30]] for row in split if len(row) > 1]
    dated = sum(any(is_date(cell, date_format) for cell in row) for row in rows)
    return dated, sum(looks_like_number(cell) for row in rows for cell in row), len(rows)


def _find_separator(lines: list[str], options: ReadOptions) -> str:
    if options.separator:
        separator = _SEPARATOR_NAMES.get(options.separator, options.separator)
        if len(separator) != 1 or separator in '"\r\n':
            raise DuckcopError(f"--separator is one character, 'tab' or 'space', not {options.separator!r}.")
        return separator
    if declared := re.fullmatch(r'"?sep=([^"])"?', lines[0].rstrip("\n"), re.I):
        return declared[1]
    lines = lines[:15] + lines[15:][-15:]
    scores = {separator: _score(lines, separator, options.date_format) for separator in (*_SEPARATORS, " ")}
    best = max(_SEPARATORS, key=scores.__getitem__)
    # Names and titles hold spaces too, so spaces separate only where they alone make a table.
    return " " if scores[" "][0] > 2 * scores[best][0] and scores[" "][1] > scores[best][1] / 2 else best


def _check_aligned(rows: Iterable[list[str]], date_format: str | None) -> None:
    """Between spaces an empty cell leaves no trace, and would shift its neighbours into other series."""
    above: list[str] = []
    for number, row in enumerate(rows, 1):
        if any(is_date(cell, date_format) for cell in row) and any(map(looks_like_number, row)):
            if above and len(row) != len(above):
                raise DuckcopError(
                    f"row {number} has {len(row)} cells between spaces, but the one above has {len(above)}. "
                    "Save the file with commas or tabs."
                )
        above = row or above


def _batches(rows: Iterator[list[str]]) -> Iterator[list[list[str]]]:
    while batch := list(islice(rows, _BATCH_ROWS)):
        yield batch


def _read_with_duckdb(path: Path, separator: str, top: list[list[str]]) -> list[pa.ChunkedArray] | None:
    """The rows below `top`, or None if the file is too irregular for a strict reader."""
    width = max(map(len, top))
    try:
        with duckdb.connect(config={"autoinstall_known_extensions": False}) as con:
            table = con.sql(
                """FROM read_csv($path, delim = $separator, skip = $skip, columns = $columns, header = false,
                    auto_detect = false, quote = '"', escape = '"', null_padding = true, strict_mode = true,
                    compression = 'none', hive_partitioning = false, buffer_size = 4194304)""",
                params={
                    "path": glob.escape(str(path.resolve())),
                    "separator": separator,
                    "skip": len(top) - 1,
                    "columns": {f"c{index}": "VARCHAR" for index in range(width)},
                },
            ).to_arrow_table(250_000)
    except (duckdb.Error, UnicodeError):
        return None
    # The two readers overlap in one row, to prove that they count lines alike.
    overlap = [column[0].as_py() or "" for column in table.columns] if len(table) else []
    if not any(overlap) or overlap[: len(top[-1])] != top[-1]:
        return None
    above = columns_of([top])
    return [pa.chunked_array(a.chunks + b.chunks) for a, b in zip(above, table.slice(1).columns, strict=True)]


def _suits_duckdb(path: Path, separator: str, lines: list[str], top: list[list[str]]) -> bool:
    one_row_a_line = not any("\n" in cell for row in top for cell in row)
    padded = separator == " " or any(f"{separator} " in line for line in lines[-10:])
    large = path.stat().st_size > _DUCKDB_MIN_BYTES and len(top) == HEAD_ROWS
    return large and one_row_a_line and not padded and 0 < max(map(len, top)) <= _DUCKDB_MAX_COLUMNS


def read_delimited(
    opener: Opener, origin: str, name: str, options: ReadOptions, path: Path | None = None
) -> Grid:
    """`path` is given if the text lies uncompressed in that file."""
    notes: list[str] = []
    encoding = find_encoding(opener, options, notes)
    with _lines(opener, encoding) as text:
        lines = list(islice(text, HEAD_ROWS))
    start = "".join(lines[:20]).lstrip()
    if not any(line.strip() for line in lines):
        raise DuckcopError("the file is empty.")
    if re.match(r'<(!doctype|html|\?xml|table|head|body)|\{\s*"|\[\s*[\[{]', start, re.I):
        raise DuckcopError(
            "it holds HTML, XML or JSON, as a failed download may. Save the table as CSV or xlsx."
        )
    separator = _find_separator(lines, options)
    with _lines(opener, encoding) as text:
        top = list(islice(_rows(text, separator), HEAD_ROWS))
    if separator == " ":
        with _lines(opener, encoding) as text:
            _check_aligned(_rows(text, separator), options.date_format)
    columns = None
    if path and encoding == Encoding("utf-8") and _suits_duckdb(path, separator, lines, top):
        columns = _read_with_duckdb(path, separator, top)
    if columns is None:
        with _lines(opener, encoding) as text:
            columns = columns_of(_batches(_rows(text, separator)))
    head = head_of(top, len(columns))
    return Grid(origin, name, head, columns, separator=separator, notes=notes, encoding_doubt=encoding.doubt)
