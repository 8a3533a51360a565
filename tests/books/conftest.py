import pytest

import duckcop

EMPTIED = (
    "market_data market_series positions position_tags risk_factors risk_models books risk_limits "
    "relative_limits instruments instrument_prices series_currencies exchange_rates"
).split()


@pytest.fixture(scope="module")
def book_database(binding):
    with duckcop.connect(native=binding == "native") as connection:
        models = connection.sql("FROM risk_models").to_arrow_table()
        yield connection, models


@pytest.fixture
def con(book_database):
    """Emptied, not rolled back: many of these tests go on after an error."""
    connection, models = book_database
    for table in EMPTIED:
        connection.execute(f"DELETE FROM {table}")
    connection.from_arrow(models).insert_into("risk_models")
    connection.execute("RESET threads")
    return connection
