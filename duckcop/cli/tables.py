"""Query results as text for the terminal."""

import contextlib
import io
import shutil

import duckdb

_UNLIMITED_WIDTH = 10_000


def as_table(rows: duckdb.DuckDBPyRelation, max_rows: int = 100) -> str:
    """DuckDB's own box, as wide as the terminal; in a pipe, no column is cut."""
    width = shutil.get_terminal_size((_UNLIMITED_WIDTH, 0)).columns
    with contextlib.redirect_stdout(io.StringIO()) as text:
        rows.show(max_rows=max(max_rows, 1), max_width=width)
    return text.getvalue().rstrip()
