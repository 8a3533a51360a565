"""The model vine beside copula_t, on a market whose copula both can fit."""

import duckdb
import pytest

from benchmarks.support.samples import add_series
from tests.books.support import headline, hold, prices
from tests.support import one

MODELS = ("vine", "copula_t")


@pytest.fixture(autouse=True)
def book(con):
    add_series(con, prices("ABCD", days=600))
    for series in "ABCD":
        hold(con, series, "value", 1e6)
    con.execute("UPDATE risk_models SET dynamic = false, refit_every = 20 WHERE model = 'copula_t'")


@pytest.mark.parametrize("horizon", [1, 5])
def test_risk(con, horizon):
    con.execute("UPDATE risk_models SET n_sims = 100_000 WHERE n_sims IS NOT NULL")
    vine, student = (headline(con, f"model := '{model}', horizon := {horizon}") for model in MODELS)
    assert vine[:2] == pytest.approx(student[:2], rel=0.04)
    assert vine[2] == student[2]


@pytest.mark.parametrize("shocked", ["A", "AB", "AC", "ACD"])
def test_any_set_of_series_can_be_stressed(con, shocked):
    shocks = [{"series": series, "move": -0.02} for series in shocked]
    query = "SELECT expected_pnl FROM book_stress('b', {}, model := '{}') WHERE level = 'book'"
    vine, student = (one(con, query.format(shocks, model)) for model in MODELS)
    assert vine == pytest.approx(student, rel=0.1)


def test_a_backtest_ends_with_the_forecast_that_book_risk_gave_the_day_before(con):
    days = con.sql("FROM book_backtest('b', 25, alphas := [0.01], model := 'vine') ORDER BY date").df()
    assert len(days) == 25
    assert (
        days["var"].iloc[-1] == headline(con, f"model := 'vine', as_of := '{days.date.iloc[-2].date()}'")[0]
    )


def test_one_series_needs_no_vine_and_a_constant_one_is_independent(con):
    con.execute("DELETE FROM positions WHERE series <> 'A'")
    alone = headline(con, "model := 'vine'")
    assert alone[:2] == pytest.approx(headline(con, "model := 'copula_t'")[:2], rel=0.08)
    add_series(con, 0 * prices("E", days=600) + 100)
    hold(con, "E", "value", 1e6)
    assert headline(con, "model := 'vine'")[:2] == pytest.approx(alone[:2], rel=0.08)


@pytest.mark.parametrize("damage", ["p[:20]", "[9] || p[2:]", "p[:5] || [99] || p[7:]", "p || [0.5]"])
def test_a_damaged_model_is_refused(con, damage):
    with pytest.raises(duckdb.Error, match="damaged|broken"):
        con.execute(f"""
            WITH fitted AS (
                SELECT risk_model_fit(date, series, log_return, copula := 'vine').model AS m,
                       m['parameters']['copula_parameters'] AS p
                FROM market_returns)
            FROM risk_scenarios((SELECT struct_update(m, parameters := struct_update(
                m['parameters'], copula_parameters := {damage})) FROM fitted), 5)""").fetchall()
