"""What the fuzzer and its seeded test share: any bytes must be imported, or refused with a message.

The first byte of an input chooses the sort of file, the second the options, and the rest is the content.
"""

import gzip
import io
import zipfile
from contextlib import suppress
from pathlib import Path

import pandas as pd

import duckcop
from tests.importer import sheets, test_awkward_files, test_layouts

_ROWS = [
    ["date", "A", "B"],
    ["2020-01-13", 1.5, (0.04, "0.00%")],
    [(43844, "yyyy-mm-dd"), 2.25, (0.05, "0%")],
]
_POSITIONS = (
    "book,desk,series,measure,amount,fx_series,valid_from,valid_to,ccy,side\n"
    'a,Eq,S,shares,"(1,250.50)",1/S,2020-01-13,31/12/30,EUR,short\na,,S,value,$5,,,,USD,\nTotal,,,,7\n'
)
_OPTIONS = [
    {},
    {"kind": "stock", "portfolio": "p"},
    {"returns": "simple", "unit": "percent"},
    {"kind": "cds", "unit": "decimal", "decimal": ","},
    {"table": 2},
    {"date_column": 1, "columns": 2, "date_format": "%d%m%Y"},
    {"header_row": 2, "series_column": 2, "date_format": "mdy"},
]


def _members(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "theme" not in name}


_BOOKS = [_members(sheets.WRITERS[name](_ROWS)) for name in ("xlsx", "xlsb", "ods")]
# Inside an archive, since a checksum would turn away nearly every change to the archive itself.
_PARTS = [(book, name) for book in _BOOKS for name in book if not name.startswith(("docProps", "[", "META"))]
_FILE, _GZIP, _BOOK, _FIRST_PART = range(4)


def seeds():
    layouts = [*test_layouts.TWO_SERIES.values(), *test_layouts.ONE_SERIES.values()]
    layouts += [case[0] for case in (*test_layouts.OTHERS.values(), *test_layouts.REFUSED.values())]
    layouts += [case[0] for case in test_awkward_files.OF_THE_SAME_KINDS.values()]
    files = [text if isinstance(text, bytes) else text.encode() for text in layouts]
    files += [
        path.read_bytes()
        for path in sorted(test_awkward_files.FILES.glob("*_*"))
        if path.stat().st_size < 9000
    ]
    files += [sheets.xls(_ROWS), pd.DataFrame({"A": [1.5]}, pd.to_datetime(["2020-01-13"])).to_parquet()]
    yield from (bytes([_FILE, 0]) + content for content in files)
    yield bytes([_GZIP, 0]) + files[0]
    yield from (bytes([_BOOK, 0]) + text.encode() for text in (_POSITIONS, _POSITIONS.replace(",", ";")))
    yield from (bytes([_FIRST_PART + n, 0]) + book[name] for n, (book, name) in enumerate(_PARTS))


def connection():
    con = duckcop.connect()
    con.execute("INSERT INTO market_series (series, kind, unit) VALUES ('S', 'stock', 'level')")
    return con


def try_input(con, folder: Path, data: bytes) -> None:
    sort, choice, content = (data + b"\0")[0] % (_FIRST_PART + len(_PARTS)), (data + b"\0\0")[1], data[2:]
    if sort >= _FIRST_PART:
        book, name = _PARTS[sort - _FIRST_PART]
        content = sheets.zipped(book | {name: content})
    (path := folder / "input.csv").write_bytes(gzip.compress(content) if sort == _GZIP else content)
    con.begin()
    try:
        with suppress(duckcop.DuckcopError):
            if sort == _BOOK:
                str(duckcop.import_positions(con, None, path, from_date="2020-01-14" if choice % 2 else None))
            else:
                str(duckcop.import_file(con, path, dry_run=True, **_OPTIONS[choice % len(_OPTIONS)]))
    finally:
        con.rollback()
