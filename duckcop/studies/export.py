"""Writes query results as files for other programs."""

import itertools
from pathlib import Path

import duckdb

from duckcop.database.quoting import identifier
from duckcop.runtime.files import partial_file, remove_abandoned

# A spreadsheet runs a cell that starts with one of these as a formula; a leading apostrophe keeps it text.
_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"


def _as_text(position: int, column: str, sql_type: str) -> str:
    value = f"#{position}"  # not by name, which two columns of a join may share
    if sql_type == "VARCHAR" or sql_type.startswith("ENUM"):
        value = rf"regexp_replace({value}::VARCHAR, '{_FORMULA_START}', '''\1')"
    return f"{value} AS {identifier(column)}"


def for_spreadsheets(rows: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    return rows.select(", ".join(map(_as_text, itertools.count(1), rows.columns, map(str, rows.types))))


def export_table(con: duckdb.DuckDBPyConnection, table: str, directory: Path, file_format: str) -> Path:
    path = directory.absolute() / f"{table}.{file_format}"
    rows = con.table(table)
    remove_abandoned(path.parent)
    with partial_file(path) as partial:  # half of a CSV file would pass for a whole one
        if file_format == "csv":
            for_spreadsheets(rows).write_csv(str(partial), header=True)
        else:
            rows.write_parquet(str(partial))
        partial.replace(path)
    return path
