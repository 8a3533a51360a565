import numpy as np
import pandas as pd
import pytest

import duckcop
from duckcop import DuckcopError
from tests.importer.support import imported, stored

DAYS = pd.bdate_range("2020-01-06", periods=60)
RETURNS = pd.Series(np.random.default_rng(5).normal(0, 0.02, len(DAYS)), DAYS, name="A")
SIMPLE = {"returns": "simple", "unit": "decimal"}


def levels(db):
    return pd.Series({pd.Timestamp(date): value for date, value in stored(db)["A"].items()}).sort_index()


def assert_returns(db, expected):
    implied = levels(db).pct_change().iloc[1:]
    assert list(implied.index) == list(expected.index)
    np.testing.assert_allclose(implied, expected, atol=1e-13)


@pytest.mark.parametrize(("form", "unit"), [("simple", "decimal"), ("log", "percent"), ("log", "decimal")])
def test_the_views_give_every_return_back(con, form, unit):
    written = RETURNS * (100 if unit == "percent" else 1)
    duckcop.import_frame(con, written, returns=form, unit=unit, kind="stock", portfolio="p")
    read = con.execute(f"SELECT {form}_return FROM market_returns ORDER BY date").fetchnumpy()
    np.testing.assert_allclose(read[f"{form}_return"], RETURNS, atol=1e-14)
    book = pd.DataFrame({"series": ["A"], "measure": ["value"], "amount": [1e6]})
    duckcop.import_positions(con, "b", book)
    with pytest.raises(DuckcopError, match="has no price"):
        duckcop.import_positions(con, "b", book.assign(measure="shares"))


@pytest.mark.parametrize("seed", range(10))
def test_parts_in_any_order_make_the_same_returns(db, seed):
    random = np.random.default_rng(seed)
    returns = RETURNS[random.random(len(DAYS)) < 0.9]
    edges = [0, *sorted(random.choice(np.arange(1, len(returns)), 4, replace=False)), len(returns)]
    for part in random.permutation(5):
        duckcop.import_frame(db, returns.iloc[edges[part] : edges[part + 1] + random.integers(3)], **SIMPLE)
    assert_returns(db, returns)


def test_a_later_file_leaves_the_stored_levels_alone(db):
    duckcop.import_frame(db, RETURNS[:40], **SIMPLE)
    before = levels(db)
    assert (before.index[0], before.iloc[0]) == (pd.Timestamp("2020-01-03"), 100)
    summary = duckcop.import_frame(db, 100 * np.log1p(RETURNS[30:]), returns="log", unit="percent")
    assert (summary.series[0].new, summary.series[0].replaced) == (20, 0)
    assert levels(db)[:41].equals(before)
    assert_returns(db, RETURNS)


def test_a_corrected_return_needs_replace_and_changes_no_other(db):
    duckcop.import_frame(db, RETURNS, **SIMPLE)
    corrected = RETURNS.copy()
    corrected.iloc[20] = 0.05
    with pytest.raises(DuckcopError, match="(?s)1 conflicting value.*0.05 now"):
        duckcop.import_frame(db, corrected[20:21], **SIMPLE)
    duckcop.import_frame(db, corrected[20:21], replace=True, **SIMPLE)
    assert_returns(db, corrected)


@pytest.mark.parametrize(
    ("frequency", "base"), [("ME", "2019-12-31"), ("MS", "2019-12-01"), ("W", "2019-12-29")]
)
def test_the_index_starts_a_period_earlier(db, frequency, base):
    duckcop.import_frame(db, RETURNS.set_axis(pd.date_range("2020", periods=60, freq=frequency)), **SIMPLE)
    assert min(stored(db)["A"]) == base


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (RETURNS, {"returns": "simple"}, "--unit decimal"),
        (100 * RETURNS, SIMPLE, "--unit percent"),
        (1 + RETURNS, SIMPLE, "subtract 1"),
        (RETURNS.mask(DAYS == DAYS[9], -1), SIMPLE, "--missing=-1"),
        (RETURNS.mask(DAYS == DAYS[9], -99.99), SIMPLE | {"unit": "percent"}, "--missing=-99.99"),
        (RETURNS, SIMPLE | {"kind": "cds"}, "is for prices"),
        (100 * RETURNS, {"kind": "stock"}, "looks like returns"),
    ],
)
def test_refusals(db, values, options, message):
    with pytest.raises(DuckcopError, match=message):
        duckcop.import_frame(db, values, **options)


@pytest.mark.parametrize("text", ["Date,Return\n2020-01-14,2%\n", "Date,Close,Return\n2020-01-14,7,2%\n"])
def test_a_column_of_returns_is_named_after_its_file(db, tmp_path, text):
    assert imported(db, tmp_path, text, returns="simple") == {
        "quotes": {"2020-01-13": 100, "2020-01-14": 102}
    }


def test_prices_and_returns_are_not_mixed(db):
    duckcop.import_frame(db, RETURNS, **SIMPLE)
    duckcop.import_frame(db, 5 + RETURNS, name="P")
    with pytest.raises(DuckcopError, match="imported as returns"):
        duckcop.import_frame(db, 5 + RETURNS)
    with pytest.raises(DuckcopError, match="imported as levels"):
        duckcop.import_frame(db, RETURNS, name="P", **SIMPLE)
