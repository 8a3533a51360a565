"""All-or-nothing changes on a connection that may be the caller's."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb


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
    except BaseException:
        # A failed commit has already rolled back.
        with suppress(duckdb.Error):
            con.rollback()
        raise
