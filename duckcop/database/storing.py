"""Transactions, and Arrow tables as SQL relations, on a caller's connection."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb
import pyarrow as pa

from duckcop.database.transactions import transaction
from duckcop.errors import DuckcopError


@contextmanager
def storing(con: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """A transaction whose database errors are put plainly."""
    try:
        with transaction(con):
            yield
    except duckdb.InterruptException:
        raise
    except duckdb.Error as error:
        raise DuckcopError(f"The database refused the change. {error}") from error


@contextmanager
def incoming(con: duckdb.DuckDBPyConnection, table: pa.Table) -> Iterator[None]:
    """Shows the table to SQL as _dc_incoming."""
    con.register("_dc_incoming", table)
    try:
        yield
    finally:
        with suppress(duckdb.Error):
            con.unregister("_dc_incoming")
