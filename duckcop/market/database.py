"""Transactions, and Arrow tables as SQL relations, on a caller's connection."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb
import pyarrow as pa

from duckcop.errors import DuckcopError


def _in_transaction(con: duckdb.DuckDBPyConnection) -> bool:
    # Trying BEGIN instead would abort the caller's transaction.
    query = "SELECT txid_current()"
    return con.execute(query).fetchall() == con.execute(query).fetchall()


@contextmanager
def transaction(con: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """All or nothing. Inside a transaction of the caller's, it leaves the commit to the caller."""
    if _in_transaction(con):
        yield
        return
    con.begin()
    try:
        yield
        con.commit()
    except BaseException as error:
        # A failed commit has already rolled back.
        with suppress(duckdb.Error):
            con.rollback()
        if isinstance(error, duckdb.Error) and not isinstance(error, duckdb.InterruptException):
            raise DuckcopError(f"The database refused the change, so nothing was stored. {error}") from error
        raise


@contextmanager
def incoming(con: duckdb.DuckDBPyConnection, table: pa.Table) -> Iterator[None]:
    """Shows the table to SQL as _dc_incoming."""
    con.register("_dc_incoming", table)
    try:
        yield
    finally:
        with suppress(duckdb.Error):
            con.unregister("_dc_incoming")
