import pytest

import duckcop


@pytest.fixture(scope="module")
def con(binding):
    """These tests create no tables, so one connection serves a whole file."""
    with duckcop.connect(native=binding == "native") as connection:
        yield connection
