import numpy as np
import pandas as pd
import pytest

import duckcop

DAYS = pd.bdate_range("2020-01-06", periods=200)


def walk(level, days=DAYS):
    steps = np.random.default_rng(3).normal(0, 0.01, len(days))
    return pd.Series(level * np.exp(steps.cumsum()), days, name="A")


def findings(con, series, **options):
    duckcop.import_frame(con, series, **options)
    query = "SELECT problem, start_date::VARCHAR, end_date::VARCHAR, observations FROM market_quality"
    return sorted(con.execute(query).fetchall())


@pytest.mark.parametrize("frequency", ["B", "W-SUN", "MS", "QE"])
def test_clean_series_have_no_findings(con, frequency):
    assert findings(con, walk(100, pd.date_range("1970", periods=200, freq=frequency)), kind="stock") == []


def test_each_fault_is_found_once(con):
    prices = walk(100)
    prices["2020-01-13":"2020-01-17"] = prices["2020-01-13"]
    prices["2020-01-27":"2020-01-30"] = prices["2020-01-27"]  # too short to be stale
    prices["2020-03-03"] *= 1.5
    prices["2020-04-01":] *= 1.5  # a jump that stays is no spike
    prices["2020-05-04":"2020-05-15"] = np.nan
    prices["2020-09-01"] = 0
    prices[pd.Timestamp("2020-06-06")] = prices["2020-06-05"] + 0.1
    assert findings(con, prices, kind="stock") == [
        ("gap", "2020-05-01", "2020-05-18", 0),
        ("not_positive", "2020-09-01", "2020-09-01", 1),
        ("spike", "2020-03-03", "2020-03-03", 1),
        ("spike", "2020-09-01", "2020-09-01", 1),
        ("stale", "2020-01-13", "2020-01-17", 5),
        ("weekend", "2020-06-06", "2020-06-06", 1),
    ]


@pytest.mark.parametrize(
    ("kind", "level", "unit", "suspect"),
    [
        ("cds", 80, "bp", False),
        ("cds", 80, "percent", True),
        ("cds", 0.8, "bp", True),
        ("treasury_yield", 4, "percent", False),
        ("treasury_yield", -0.5, "percent", False),
        ("treasury_yield", 4, "decimal", True),
        ("treasury_yield", 0.04, "percent", True),
        ("volatility_index", 20, "level", False),
        ("volatility_index", 20, "decimal", True),
    ],
)
def test_values_that_do_not_suit_their_unit(con, kind, level, unit, suspect):
    expected = [("implausible", "2020-01-06", "2020-10-09", 200)] if suspect else []
    assert findings(con, walk(level), kind=kind, unit=unit) == expected


def test_breaks_in_scale_name_their_ratio(con):
    expected = {
        2: "2-for-1 split",
        1.5: "3-for-2 split",
        7: "7-for-1 split",
        0.1: "1-for-10 reverse split",
        100: "divided by about 100",
        1 / 2.45: "multiplied by 2.4",
    }
    prices = pd.DataFrame({str(ratio): walk(100) / np.where(DAYS < DAYS[90], 1, ratio) for ratio in expected})
    prices["last day"] = walk(100) / np.where(DAYS < DAYS[-1], 1, 2)
    prices["crash"] = walk(100) * np.exp(np.interp(range(200), [89, 90, 91, 92], [0, -0.3, -1, -1.3]))
    duckcop.import_frame(con, prices, kind="stock")
    duckcop.import_frame(con, walk(4) / np.where(DAYS < DAYS[90], 1, 100), kind="swap_rate", unit="percent")
    duckcop.import_frame(con, walk(20) * np.where(DAYS < DAYS[90], 1, 2), kind="volatility_index", name="V")
    query = "SELECT series, start_date, detail FROM market_quality WHERE problem IN ('split', 'scale')"
    found = {series: rest for series, *rest in con.execute(query).fetchall()}
    assert found.pop("last day")[0] == DAYS[-1].date()
    assert found.keys() == {"A", *map(str, expected)}
    for ratio, words in (expected | {"A": "divided by about 100"}).items():
        assert found[str(ratio)][0] == DAYS[90].date()
        assert words in found[str(ratio)][1]
