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
    _tables.execute("DELETE FROM market_data; DELETE FROM market_series; DELETE FROM portfolios")
    return _tables
