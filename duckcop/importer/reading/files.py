"""Tells kinds of file apart by their first bytes, and opens each with its reader."""

import gzip
import zipfile
import zlib
from pathlib import Path

import pyarrow as pa

from duckcop.errors import DuckcopError
from duckcop.importer.reading.delimited import read_delimited
from duckcop.importer.reading.model import Grid, ReadOptions, errors_from, listing

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def _shown(name: str) -> str:
    """A file name as valid text, whatever the locale made of its bytes."""
    return name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _read_sheets(path: Path, options: ReadOptions, file_format: str) -> list[Grid]:
    from duckcop.importer.reading.workbooks import read_workbook

    return read_workbook(path, _shown(path.name), options.sheet, file_format)


def _read_zip(path: Path, options: ReadOptions) -> list[Grid]:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
        if "[Content_Types].xml" in names:
            return _read_sheets(path, options, "xlsb" if "xl/workbook.bin" in names else "xlsx")
        if "content.xml" in names:
            return _read_sheets(path, options, "ods")
        members = [
            name
            for name in names
            if name.lower().endswith(_TEXT_SUFFIXES)
            and not Path(name).name.lower().startswith(("readme", "."))
        ]
        if len(members) != 1:
            raise DuckcopError(f"the archive must hold one CSV file, but holds {listing(names)}. Unpack it.")
        member = members[0]
        return [read_delimited(lambda: archive.open(member), _shown(path.name), Path(member).stem, options)]


def _read_parquet(path: Path, origin: str) -> Grid:
    # Unlike DuckDB, PyArrow keeps each column's time zone, which decides the date of a timestamp.
    from pyarrow import parquet

    from duckcop.importer.reading.frames import read_frame

    with path.open("rb") as file:
        table = parquet.ParquetFile(file).read()
    try:
        frame = table if table.schema.pandas_metadata is None else table.to_pandas()
    except (ValueError, LookupError, TypeError, AttributeError, AssertionError, SyntaxError) as error:
        raise DuckcopError(f"its pandas metadata is damaged ({error}).") from None
    return read_frame(frame, origin, Path(origin).stem)


def _read(path: Path, options: ReadOptions) -> list[Grid]:
    origin = _shown(path.name)
    if not path.is_file():
        raise DuckcopError("it is a folder or device; name the files." if path.exists() else "no such file.")
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"PK\x03\x04":
        return _read_zip(path, options)
    if start == _OLD_EXCEL:
        return _read_sheets(path, options, "xls")
    if start == b"PAR1":
        return [_read_parquet(path, origin)]
    if start == b"%PDF":
        raise DuckcopError("it is a PDF. Download the table as CSV or xlsx.")
    if start.startswith(b"\x1f\x8b"):
        stem = Path(origin.removesuffix(".gz")).stem
        return [read_delimited(lambda: gzip.open(path), origin, stem, options)]  # type: ignore[arg-type,return-value]
    return [read_delimited(lambda: path.open("rb"), origin, Path(origin).stem, options, path)]


def read_grids(path: Path, options: ReadOptions) -> list[Grid]:
    """One grid for each sheet of a workbook, and one for any other file."""
    with errors_from(_shown(str(path))):
        try:
            return _read(path, options)
        except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, pa.ArrowException) as error:
            raise DuckcopError(f"it cannot be read ({getattr(error, 'strerror', None) or error}).") from None
