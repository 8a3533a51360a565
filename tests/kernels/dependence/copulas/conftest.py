import pytest

import duckcop


@pytest.fixture(scope="module")
def con(binding):
    """One connection serves all these tests, since none of them stores anything."""
    with duckcop.connect(native=binding == "native") as connection:
        yield connection
