"""Writes query results as files for other programs."""

from pathlib import Path

import duckdb

from duckcop.quoting import identifier

# A spreadsheet runs a cell that starts with one of these as a formula; a leading apostrophe keeps it text.
_FORMULA_START = r"^(\s*[=+\-@]|[\t\r])"


def _as_text(column: str, sql_type: str) -> str:
    name = identifier(column)
    if sql_type != "VARCHAR" and not sql_type.startswith("ENUM"):
        return name
    return rf"regexp_replace({name}::VARCHAR, '{_FORMULA_START}', '''\1') AS {name}"


def for_spreadsheets(rows: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    return rows.select(", ".join(map(_as_text, rows.columns, map(str, rows.types))))


def export_table(con: duckdb.DuckDBPyConnection, table: str, directory: Path, file_format: str) -> Path:
    path = directory.absolute() / f"{table}.{file_format}"
    rows = con.table(table)
    if file_format == "csv":
        for_spreadsheets(rows).write_csv(str(path), header=True)
    else:
        rows.write_parquet(str(path))
    return path
