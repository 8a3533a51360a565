"""Each cap on a size says how to raise it, and raising it works. test_catalogue.py tries their far ends."""

import duckdb
import pytest

from duckcop.runtime.limits import DEFAULT_CPU_SECONDS, SIZE_GROWTH, size_cap
from duckcop.runtime.types import TEXTS, Size
from tests.host.largest_calls import UNBOUNDED, sizes_of, walked_entries
from tests.support import one

HOW = TEXTS[size_cap("")]
IDENTITY = "[[(i = j)::INT FOR j IN range(501)] FOR i IN range(501)]"

# Each is one past its cap, and has an answer that is known.
PAST_THE_CAP = {
    "lags": ("SELECT ljung_box_test(i, (-1) ** i, lags := 10001).p_value FROM range(10010) t(i)", 0),
    "width": ("SELECT rolling_kendall_tau(i, i, i, 1000001) IS NULL FROM range(9) t(i)", True),
    "draws": ("SELECT i FROM copula_sample(copula('clayton', 2), 1e9 + 1) LIMIT 1", 1),
    "dimension": (f"SELECT mvcopula_logpdf(mvcopula('gaussian', {IDENTITY}), [0.3 FOR i IN range(501)])", 0),
    "edges": (
        "SELECT len(vine_fit([hash(i, j) % 997 FOR j IN range(201)], ['independence']).vine.partners) "
        "FROM range(30) t(i)",
        20100,
    ),
    "names": ("SELECT loss_distribution((i = 0)::INT / 4, 1, 0).expected_loss FROM range(100001) t(i)", 0.25),
    "in SQL": ("SELECT _dc_size(251, 'horizon', 1, 250, 'book')", 251),
}


@pytest.mark.parametrize(("query", "answer"), PAST_THE_CAP.values(), ids=PAST_THE_CAP)
def test_a_cap_says_how_to_raise_it_and_that_works(db, query, answer):
    cursor = db.cursor()
    with pytest.raises(duckdb.Error) as refusal:
        one(cursor, query)
    assert HOW in str(refusal.value)
    cursor.execute(f"SET VARIABLE duckcop_max_cpu_seconds = {2 * DEFAULT_CPU_SECONDS}")
    assert one(cursor, query) == pytest.approx(answer, abs=1e-9)


@pytest.mark.parametrize(
    ("seconds", "growth"), [("NULL", 1), (5, 1), (21600, 3), (1e9, SIZE_GROWTH), (0, SIZE_GROWTH)]
)
def test_kernels_and_macros_raise_a_cap_alike(db, seconds, growth):
    cursor, lags = db.cursor(), "SELECT ljung_box_test(i, sin(i), lags := {}) FROM range(9) t(i)"
    cursor.execute(f"SET VARIABLE duckcop_max_cpu_seconds = {seconds}")
    assert one(cursor, "SELECT _dc_largest_size(10000)") == 10_000 * growth
    one(cursor, lags.format(10_000 * growth))
    with pytest.raises(duckdb.Error, match="lags must be.*this cap grows"):
        one(cursor, lags.format(10_000 * growth + 1))


@pytest.mark.parametrize("size", ["lags := 0", "lags := 2.5"])
def test_a_size_that_is_no_count_is_not_called_too_large(db, size):
    with pytest.raises(duckdb.Error, match="lags must be a whole number") as refusal:
        one(db, f"SELECT ljung_box_test(i, sin(i), {size}) FROM range(9) t(i)")
    assert "cap" not in str(refusal.value)


def test_every_large_count_has_a_cap_that_can_be_raised():
    """Small ranges are a contract's terms. A count with no range has a cap on a product, or does no work."""
    for entry in walked_entries():
        for path, limits in sizes_of(entry):
            is_capped = entry.heavy and (path[-1] == "horizon" or 366 < limits.high < UNBOUNDED)
            assert isinstance(limits, Size) == is_capped, (entry.name, path)
