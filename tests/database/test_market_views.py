import math
from datetime import date

import pandas as pd
import pytest

from duckcop.database.resources import shipped
from tests.support import one
from tooling import extract_sample_data


def add(con, series, kind, unit, quotes, tenor=None):
    con.execute(
        "INSERT INTO market_series (series, kind, unit, tenor_years) VALUES (?, ?, ?, ?)",
        [series, kind, unit, tenor],
    )
    con.executemany(
        "INSERT INTO market_data VALUES (?, ?, ?)", [(series, *quote) for quote in quotes.items()]
    )


def test_units_become_decimals(con):
    for unit, value in {"level": 0.025, "decimal": 0.025, "percent": 2.5, "bp": 250}.items():
        add(con, unit, "other", unit, {"2020-01-02": value, "2020-01-03": math.nan, "2020-01-06": None})
    assert con.sql("SELECT value FROM market_values").fetchall() == [(0.025,)] * 4


def test_returns_are_null_around_a_price_at_or_below_zero(con):
    add(con, "oil", "other", "level", {f"2020-04-{15 + i}": p for i, p in enumerate([20, 18, -37, 9, 18])})
    found = con.sql("SELECT log_return, simple_return FROM market_returns ORDER BY date").fetchall()
    assert found == [(math.log(0.9), pytest.approx(-0.1)), (None, None), (None, None), (math.log(2), 1)]


def test_month_ends_take_the_last_usable_quote(con):
    add(con, "s", "stock", "level", {"2020-02-03": 1, "2020-02-27": 2, "2020-02-28": None})
    found = con.sql("SELECT month, date, value FROM market_month_ends").fetchall()
    assert found == [(date(2020, 2, 29), date(2020, 2, 27), 2)]


def test_spreads_pair_by_tenor_tie_exactly_and_never_mix_in_simulated_yields(con):
    add(con, "corp", "corporate_yield", "percent", {"2020-01-02": 5.1, "2020-01-03": 7.3}, tenor=10)
    add(con, "ust", "treasury_yield", "bp", {"2020-01-02": 300, "2020-01-03": 520}, tenor=10)
    add(con, "bill", "treasury_yield", "bp", {"2020-01-02": 100}, tenor=0.5)
    add(con, "sim_ust", "treasury_yield", "bp", {"2020-01-02": 100}, tenor=10)
    assert con.sql("SELECT series, spread FROM market_spreads").fetchall() == [("corp - ust", 0.021)] * 2


def test_real_sample_data_is_what_the_script_extracts():
    for name, table in extract_sample_data.tables().items():
        stored = pd.read_csv(shipped("data") / "real" / name, index_col="date", parse_dates=True)
        pd.testing.assert_frame_equal(stored, table, check_index_type=False, check_freq=False)


def test_only_the_simulated_folder_holds_sim_series(demo_con):
    simulated = set(pd.read_csv(shipped("data") / "simulated" / "series.csv").series)
    assert set(one(demo_con, "SELECT list(DISTINCT series) FROM market_values WHERE simulated")) == simulated
