import pytest

import duckcop


@pytest.fixture(scope="module")
def reused_connection(binding):
    with duckcop.connect(native=binding == "native") as connection:
        yield connection


@pytest.fixture
def con(reused_connection):
    """Connecting costs more than most of these tests, so they share a database and roll back."""
    reused_connection.begin()
    yield reused_connection
    reused_connection.rollback()
    reused_connection.execute("RESET threads")
