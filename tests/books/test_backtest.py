import numpy as np
import pandas as pd
import pytest

from benchmarks.support.samples import add_series
from tests.books.support import headline, hold, prices, var_and_es


def backtest(con, arguments=""):
    return con.sql(f"FROM book_backtest('b', {arguments})").df()


@pytest.fixture
def levels(con):
    levels = add_series(con, prices("XYZ", 330))
    days = levels.index
    hold(con, "X", "shares", 1000)
    hold(con, "Y", "value", -5e4, valid_to=days[-8])
    hold(con, "Z", "value", 8e4, valid_from=days[-5])
    return levels


@pytest.mark.parametrize("refit_every", [1, 5])
def test_each_day_has_the_forecast_of_the_day_before_and_its_positions_pnl(con, levels, refit_every):
    con.execute("UPDATE risk_models SET refit_every = ?", [refit_every])
    rows = backtest(con, "days := 10").set_index(["alpha", "date"])
    assert list(rows.loc[0.01].index) == list(levels.index[-10:]) and set(rows.status) == {"ok"}
    for day in (-8, -7, -4, -1):
        forecast = headline(con, f"'{levels.index[day - 1].date()}'")
        assert (rows["var"][0.01].iloc[day], rows.es[0.025].iloc[day]) == forecast[:2]
    returns, back = levels.pct_change()[-10:], np.arange(-10, 0)
    pnl = 1000 * levels.X.diff()[-10:] - 5e4 * returns.Y * (back <= -7) + 8e4 * returns.Z * (back >= -4)
    np.testing.assert_allclose(rows.pnl[0.01], pnl)
    assert list(rows.violation) == list(rows.pnl < -rows["var"])


@pytest.mark.parametrize("model", ["house", "copula_t"])
def test_a_days_prices_never_move_its_forecast(con, levels, model):
    con.execute("UPDATE risk_models SET refit_every = 3, n_sims = 1000")
    arguments = f"days := 6, alphas := [0.01], model := '{model}'"
    before = backtest(con, arguments)
    con.execute("UPDATE market_data SET value = 0.9 * value WHERE date = ?", [levels.index[-3]])
    after = backtest(con, arguments)
    pd.testing.assert_frame_equal(after[["var", "es"]][:4], before[["var", "es"]][:4], check_exact=True)
    assert after["var"][4] > before["var"][4] and after.violation[3]


def test_all_days_means_those_with_a_full_window(con, levels):
    rows = backtest(con, "NULL, alphas := [0.01], model := 'historical', window_days := 300")
    assert list(rows.date) == list(levels.index[301:]) and set(rows.status) == {"ok"}
    ended = backtest(
        con, f"3, '{levels.index[-20].date()}', [0.01], model := 'historical', window_days := 300"
    )
    pd.testing.assert_frame_equal(ended, rows[-22:-19].reset_index(drop=True))


def test_a_closed_book_keeps_its_last_pnl(con):
    levels = add_series(con, prices("X", 300))
    hold(con, "X", "shares", 1, valid_from=levels.index[270], valid_to=levels.index[272])
    hold(con, "X", "shares", 2, valid_from=levels.index[280], valid_to=levels.index[280])
    rows = backtest(con, "alphas := [0.01]")
    np.testing.assert_allclose(rows.pnl, levels.X.diff().iloc[[271, 272, 273, 281]] * [1, 1, 1, 2])


def test_risk_backtest_works_on_any_table(con):
    levels = add_series(con, prices("XY", 270))
    query = """
        SELECT unnest(risk_backtest(date, series, log_return, {}, window_days := 250{}), recursive := true)
        FROM market_returns"""
    hold(con, "X", "value", 1e6), hold(con, "Y", "value", -4e5)
    own = con.sql(query.format("CASE series WHEN 'X' THEN 1e6 ELSE -4e5 END", "")).df()
    book = backtest(con, "NULL, window_days := 250")
    assert list(own.t) == list(book.date) and set(own.status) == {"ok"}
    np.testing.assert_allclose(
        own[["alpha", "var", "es", "pnl"]], book[["alpha", "var", "es", "pnl"]], rtol=1e-5
    )

    plain = ", change_kind := 'absolute', volatility := 'none', dynamic := false"
    last = con.sql(query.format("day(date)", plain)).df()[-2:]
    totals = np.log(levels).diff().sum(axis=1) * levels.index[-2].day
    assert (last["var"].iloc[0], last.es.iloc[1]) == pytest.approx(var_and_es(totals[-251:-1]))
    assert last.pnl.iloc[0] == pytest.approx(totals.iloc[-1])


def test_risk_backtest_says_why_it_has_no_forecast(con):
    add_series(con, prices("X", 100))
    (days,) = con.sql(
        "SELECT risk_backtest(date, series, log_return, 1, alphas := 0.01) FROM market_returns"
    ).fetchall()[0]
    assert len(days) == 1 and days[0]["var"] is None and "history of X is too short" in days[0]["status"]
