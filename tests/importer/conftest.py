import duckdb
import pytest

from duckcop.database.schema import upgrade


@pytest.fixture(scope="session")
def _tables():
    with duckdb.connect() as connection:
        upgrade(connection)
        yield connection


@pytest.fixture
def db(_tables):
    """Empty market tables. An import needs no kernels or views, so this is quicker than `con`."""
    for table in ("market_data", "market_series", "portfolios", "return_series"):
        _tables.execute(f"DELETE FROM {table}")
    return _tables
