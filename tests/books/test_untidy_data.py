"""Holidays, young series, halts and stale quotes: the stated treatment, or a status that names the series."""

import re

import numpy as np
import pandas as pd
import pytest

from benchmarks.support.samples import add_series
from tests.books.support import headline, hold, prices, risk, var_and_es
from tests.support import one

HISTORICAL = "model := 'historical'"


def book_of(con, levels, held=None):
    add_series(con, levels)
    for series in held or levels:
        hold(con, series, "value", 1e6)


def expected(levels):
    return pytest.approx(var_and_es(1e6 * levels.ffill().pct_change().dropna().sum(axis=1)))


def test_a_day_needs_half_of_the_series_and_the_others_carry_their_level(con):
    levels = prices("XYZ")
    levels.iloc[10::20, 0] = levels.iloc[15::40, 1:] = np.nan
    saturday = pd.DataFrame({"X": [1.0], "Y": [1.0]}, pd.Index([pd.Timestamp("2015-01-03")], name="date"))
    book_of(con, pd.concat([levels, saturday.set_axis(saturday.index + pd.Timedelta(days=7))]))
    var, es, status = headline(con, HISTORICAL)
    assert ((var, es), status) == (expected(levels.dropna(thresh=2)), "ok")


def test_weekends_count_if_all_series_trade_then(con):
    levels = prices("XY").set_axis(pd.date_range("2015-01-01", periods=400, name="date"))
    book_of(con, levels)
    assert headline(con, HISTORICAL)[:2] == expected(levels)


def test_an_exchange_rate_has_no_say_in_the_days(con):
    levels = prices(["X", "FX"])
    levels.iloc[10::20, 0] = np.nan
    add_series(con, levels)
    hold(con, "X", "value", 1, fx_series="FX")
    assert one(con, "SELECT count(*) FROM book_pnl('b')") == levels.X.count() - 1


@pytest.mark.parametrize(
    ("rows", "value", "words"),
    [
        (slice(-6, None), np.nan, r"stale: the last quote of Y \(2016-07-07\)"),
        (np.arange(400) % 5 != 4, np.nan, "warning: Y is quoted less often"),
        (slice(200, 210), np.nan, r"note: .* step of more than 5 days in the quotes of Y \(2015-10-26\)"),
        (slice(None, 100), np.nan, r"warning: the start of Y \(2015-05-25\) cuts the window.*proxy"),
        (slice(None, 200), np.nan, "failed: the history of Y is too short.*proxy in risk_factors"),
        (slice(None), np.nan, "failed: there is no quote of Y"),
        (slice(None), 7.0, "warning: Y never moves"),
        (slice(-3, None), 1000.0, "warning: Y .* extreme move"),
        (slice(300, 301), 0.0, r"failed: a level of Y \(2016-02-29\) is at or below zero"),
    ],
)
def test_each_flaw_is_named(con, rows, value, words):
    levels = prices("XYZ")
    levels.iloc[rows, 1] = value
    book_of(con, levels)
    var, _, status = headline(con)
    assert re.match(words, status), status
    assert np.isnan(var) == status.startswith("failed")


def test_five_missing_days_are_not_yet_stale(con):
    levels = prices("XYZ")
    levels.iloc[-5:, 1] = np.nan
    book_of(con, levels)
    assert headline(con)[2] == "ok"


@pytest.mark.parametrize("model", ["house", "copula_t"])
def test_a_halt_keeps_the_volatility_from_before(con, model):
    levels = prices("X", 580)
    levels.iloc[550:] = levels.iloc[549]
    book_of(con, levels)
    var, _, status = headline(con, f"model := '{model}'")
    assert status.startswith(f"warning: X ({levels.index[549].date()}) has not moved")
    assert var == pytest.approx(
        headline(con, f"'{levels.index[549].date()}', model := '{model}'")[0], rel=0.1
    )


def test_a_book_whose_days_have_ended_or_are_weeks_says_so(con):
    levels = prices("XYZ")
    levels.iloc[-30:, 1:] = np.nan
    book_of(con, levels)
    rows = risk(con)
    assert rows.as_of[0] == levels.index[-31] and re.match("stale: .* quotes of Y, Z$", rows.status[0])
    add_series(con, prices("W", 2000)[::5])
    hold(con, "W", "value", 1, book="weekly")
    assert "not one-day figures" in headline(con, book="weekly")[2]


@pytest.mark.parametrize("beta", [None, 1.5])
def test_a_proxy_stands_in_before_a_series_starts(con, beta):
    levels = prices(["YOUNG", "INDEX"], rho=0.8)
    levels.iloc[:300, 0] = np.nan
    book_of(con, levels, ["YOUNG"])
    con.execute("INSERT INTO risk_factors VALUES ('YOUNG', NULL, 'INDEX', ?)", [beta])
    changes = np.log(levels).diff()[1:]
    slope = beta or np.polyfit(changes.INDEX[300:], changes.YOUNG[300:], 1)[0]
    filled = changes.YOUNG.fillna(slope * changes.INDEX)
    var, es, status = headline(con, HISTORICAL)
    assert ((var, es), status) == (pytest.approx(var_and_es(1e6 * np.expm1(filled))), "ok")
    for start, end in (levels.index[[50, 80]], levels.index[[280, 330]]):
        replayed = one(con, "SELECT pnl FROM book_replay('b', ?, ?) WHERE level = 'book'", start, end)
        assert replayed == pytest.approx(1e6 * np.expm1(filled[start:end][1:].sum()))


def test_no_query_is_empty_without_a_reason(con):
    add_series(con, prices("X"))
    hold(con, "X", "value", 1, valid_from="2016-01-01")
    for call, words in [
        ("book_risk('b', '2015-12-31')", "holds nothing on that date"),
        ("book_scenarios('b', '2015-12-31')", "holds nothing on that date"),
        ("book_changes('b', '2015-12-31')", "holds nothing on that date"),
        ("book_stress('b', [{series: 'X', move: 0.1}], '2015-12-31')", "holds nothing on that date"),
        ("book_what_if('b', [{series: 'X', measure: 'value', amount: 1}], '2015-12-31')", "holds nothing"),
        ("book_replay('b', '2015-02-02', '2015-03-02', '2015-12-31')", "holds nothing on that date"),
        ("book_replay('b', '2001-02-02', '2001-03-02')", "no change of X over that period"),
        ("book_pnl('b', end_date := '2015-12-31')", "no day of the book"),
        ("book_backtest('b', end_date := '2015-12-31')", "no two days"),
        ("book_backtest('b', days := NULL)", "history of X is too short"),
    ]:
        statuses = con.sql(f"SELECT DISTINCT status FROM {call}").fetchall()
        assert len(statuses) == 1 and statuses[0][0].startswith("failed") and words in statuses[0][0], call
