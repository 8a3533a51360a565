"""No study gives an unsound figure as `ok`, and one bad item stops no other."""

import numpy as np
import pytest

from benchmarks.support.samples import add_portfolio, garch_returns
from duckcop.report.page import render
from duckcop.studies import results
from duckcop.studies.remarks import remarks
from tests.support import load_market_file, load_small_demo, one

METHODS = "['historical', 'ewma', 'garch', 'copula_garch_t']"


def statuses(con, macro="var_forecast", more=""):
    query = f"SELECT list(DISTINCT status) FROM {macro}('p', {METHODS}, 0.05, 250, n_sims := 500{more})"
    return one(con, query)


@pytest.fixture
def returns():
    return garch_returns(320, seed=3, assets=3)


@pytest.mark.parametrize("assets", [1, 3])
def test_a_halt_is_named_under_every_method(con, returns, assets):
    returns[-30:, assets - 1] = 0
    add_portfolio(con, "p", returns[:, :assets], [1 / assets] * assets)
    (status,) = statuses(con)
    assert status.startswith("halt: ") and status.endswith(f"(p_{assets - 1})")
    assert statuses(con, "var_backtest", ", refit_every := 100, days := 25") == [status]
    assert sorted(statuses(con, "var_backtest", ", refit_every := 100")) == [status, "ok"]


def test_an_outlier_is_named_under_every_method(con, returns):
    returns[200, 1] = -2.3
    add_portfolio(con, "p", returns, [0.3, 0.3, 0.4])
    assert statuses(con) == ["outlier: one return dwarfs the rest; check the quote (p_1)"]


def test_a_bound_is_only_a_note(con):
    returns = garch_returns(300, seed=3, assets=2) * np.exp(np.arange(300) / 100)[:, None]
    add_portfolio(con, "p", returns, [0.5, 0.5])
    rows = con.sql(
        "SELECT status, note FROM var_forecast('p', ['garch', 'copula_garch_t'], 0.05, 250)"
    ).fetchall()
    assert all(status == "ok" and note for status, note in rows)


def test_twelve_real_stocks_are_seldom_flagged(con, shared):
    load_market_file(con, shared / "data" / "market" / "stocks_daily_2004_2012.csv", "stock", "level")
    con.execute("INSERT INTO portfolios SELECT 'p', series, 1 / 12 FROM market_series")
    rows = con.sql(
        "FROM var_backtest('p', 'copula_garch_gaussian', 0.01, refit_every := 40, n_sims := 500)"
    ).df()
    flagged = rows.status[rows.status != "ok"]
    assert len(flagged) < 0.05 * len(rows) < rows.note.count()
    assert flagged.str.endswith(")").all()


@pytest.mark.parametrize(
    ("lost", "start"),
    [("date > $last - 30", "old: p_1 ends on"), ("dayofweek(date) <> 5 AND date > $last - 90", "sparse: ")],
)
def test_the_series_that_sets_the_date_is_named(con, lost, start):
    last = add_portfolio(con, "p", garch_returns(400, seed=3, assets=3), [0.3, 0.3, 0.4])[-1].date()
    con.execute(f"DELETE FROM market_data WHERE series = 'p_1' AND {lost}", {"last": last})
    (status,) = statuses(con)
    assert status.startswith(start) and "p_1" in status
    assert statuses(con, "var_backtest", ", days := 1") == ["ok" if start.startswith("old") else status]


def test_a_backtest_with_no_day_says_why_and_days_gives_the_last_year(db):
    query = "FROM var_backtest('equities', 'normal', 0.01, {})"
    ((date, *_, status, _),) = db.sql(query.format("start_date := '2018-01-01'")).fetchall()
    assert date is None and "the first 550 get no forecast" in status and "days := 250" in status
    assert (
        db.sql(query.format("days := 250")).fetchall() == db.sql(query.format("seed := 1")).fetchall()[-250:]
    )


def test_weights_that_are_no_shares_point_to_books(con, returns):
    add_portfolio(con, "dollars", returns[:, :2], [6e6, 4e6])
    add_portfolio(con, "bond", returns[:, 2:], [1])
    con.execute("""
        UPDATE market_series SET kind = 'treasury_yield' WHERE series = 'bond_0';
        UPDATE duckcop_settings SET value = 'normal' WHERE name = 'var_methods';
        UPDATE duckcop_settings SET value = '250' WHERE name = 'var_window_days'""")
    results.run_study(con, "var")
    said = [remark for remark in remarks(con, "var") if "duckcop book" in remark]
    assert "dollars look like money" in said[0] and "bond_0 in bond" in said[1]
    assert all("book" in note for (note,) in con.sql("SELECT note FROM result_var_tomorrow").fetchall())
    var = one(con, "SELECT max(var) FROM result_var_tomorrow WHERE portfolio = 'dollars'")
    page = render(con)
    assert f"{var:,.0f}<" in page and f"{100 * var:.2f}%" not in page and "600000000" not in page


@pytest.mark.slow
def test_a_portfolio_of_too_many_assets_has_a_status_in_each_view(con, returns):
    add_portfolio(con, "big", garch_returns(25, seed=1, assets=501), [1 / 501] * 501)
    add_portfolio(con, "small", returns[:, :2], [0.5, 0.5])
    con.execute("""UPDATE duckcop_settings SET value = 'normal' WHERE name = 'var_methods';
        UPDATE duckcop_settings SET value = '20' WHERE name = 'var_window_days'""")
    results.run_study(con, "var")
    for view in ("backtest", "summary", "tomorrow", "copulas"):
        found = dict(con.sql(f"SELECT portfolio, max(status) FROM result_var_{view} GROUP BY 1").fetchall())
        assert "501 assets" in found["big"] and "failed" not in found["small"]
    assert "501 assets" in render(con)


@pytest.mark.parametrize("study", ["var", "credit_spread", "cds_volatility", "wrong_way"])
@pytest.mark.slow
def test_absurd_quotes_stop_no_study(con, study):
    load_small_demo(con)
    con.execute("""
        UPDATE duckcop_settings SET value = 'historical, garch, copula_garch_t'
        WHERE name = 'var_methods';
        UPDATE market_data SET value = CASE WHEN back < 60 THEN 1e-300 ELSE 1e300 END
        FROM (SELECT series AS name, date AS day,
                     row_number() OVER (PARTITION BY series ORDER BY date DESC) AS back
              FROM market_data WHERE series <> 'SP500' AND hash(series) % 3 > 0 OR series = 'NASDAQ')
        WHERE series = name AND date = day AND back IN (59, 60)""")
    assert results.has_data(study, results.run_study(con, study))
    render(con)
    if study == "var":
        query = "SELECT list(DISTINCT status) FROM result_var_tomorrow WHERE portfolio = 'equities'"
        assert one(con, query) == ["outlier: one return dwarfs the rest; check the quote (NASDAQ)"]


def test_a_stress_level_beyond_the_sample_is_marked(db):
    rows = db.sql("FROM study_credit_spread_stress WHERE market = 'SP500' AND NOT simulated").df()
    assert list(rows.status.str.startswith("beyond the sample")) == list(rows.alpha == 0.01)
    query = """SELECT list(stress_spread_bp) FROM credit_spread_stress('SP500', transform := 'change')
        WHERE NOT simulated"""
    assert list(rows.widening_bp) == one(db, query)
