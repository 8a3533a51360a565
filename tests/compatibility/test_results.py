"""A release's examples give the rows that they gave. A corrected result is listed in the changelog."""

import json
import lzma
from pathlib import Path

import pytest

from tests.clients.shells import first_difference
from tests.compatibility.surface import plain_rows

PINS = sorted(Path(__file__).parent.glob("*.results.xz"))


@pytest.mark.parametrize("pin", PINS, ids=lambda path: path.name[:7])
@pytest.mark.parametrize(
    "on_books", [True, pytest.param(False, marks=pytest.mark.slow)], ids=["books", "others"]
)
def test_examples_give_the_released_rows(db, pin, on_books):
    released = json.loads(lzma.decompress(pin.read_bytes()))
    queries = [query for query in released if ("book_" in query or "risk_" in query) == on_books]
    assert len(queries) > 15
    wrong = {}
    for query in queries:
        width = len(released[query][0]) if released[query] else None
        if difference := first_difference([row[:width] for row in plain_rows(db, query)], released[query]):
            wrong[query] = difference
    assert wrong == {}
