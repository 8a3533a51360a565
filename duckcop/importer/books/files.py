"""What the loaders of books share: how their files are read."""

from typing import Any, TypedDict

import duckdb

from duckcop.importer.descriptions import foreign_names
from duckcop.importer.reading.model import ReadOptions

Connection = duckdb.DuckDBPyConnection


class FileOptions(TypedDict, total=False):
    sheet: str | None
    decimal: str | None
    date_format: str | None
    separator: str | None
    encoding: str | None


def read_options(con: Connection, options: FileOptions) -> ReadOptions:
    if unknown := set(options) - set(FileOptions.__annotations__):
        raise TypeError(f"Unknown options {sorted(unknown)}.")
    given: dict[str, Any] = dict(options)
    sheet = given.pop("sheet", None)
    return ReadOptions(sheet=[sheet] if sheet else [], known_names=lambda: foreign_names(con), **given)
