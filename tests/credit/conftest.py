import pytest

import duckcop
from duckcop.sample_data import load_sample_data


@pytest.fixture(scope="session")
def sample_database(binding):
    with duckcop.connect(native=binding == "native") as connection:
        load_sample_data(connection)
        yield connection


@pytest.fixture
def db(sample_database):
    """The sample data, with each test's changes rolled back: much quicker than a new database per test."""
    sample_database.begin()
    yield sample_database
    sample_database.rollback()
