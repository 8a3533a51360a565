"""book_risk and the functions around it, against pandas and against the public pieces."""

import duckdb
import numpy as np
import pandas as pd
import pytest

from benchmarks.support.samples import add_quotes, add_series
from tests.books.support import headline, hold, prices, risk, var_and_es
from tests.support import one

HISTORICAL = "model := 'historical'"


@pytest.fixture
def market(con):
    """Every measure, two currencies and three desks."""
    levels = prices(["X", "Y", "EURUSD", "USDJPY", "VOL", "RATE", "CDS"])
    levels["EURUSD"] /= 90
    levels["RATE"] = (levels.RATE - 100) / 20
    add_series(con, levels[["X", "Y", "EURUSD", "USDJPY"]])
    add_series(con, levels[["VOL"]], "volatility_index", "percent")
    add_series(con, levels[["RATE"]], "swap_rate", "percent")
    add_series(con, levels[["CDS"]], "cds", "bp")
    hold(con, "X", "shares", 5000, desk="cash", position="x", fx_series="EURUSD")
    hold(con, "Y", "value", -4e7, desk="cash", position="y", fx_series="1/USDJPY")
    hold(con, "EURUSD", "shares", 2e5, desk="cash")
    hold(con, "X", "futures", -700, desk="options", position="put", fx_series="EURUSD")
    hold(con, "X", "gamma", 90, desk="options", position="put", fx_series="EURUSD")
    hold(con, "VOL", "vega", 800, desk="options", position="put")
    hold(con, "RATE", "dv01", 900)
    hold(con, "CDS", "cs01", -2000, fx_series="EURUSD")
    return levels


def position_pnl(before, after):
    move = after - before
    return pd.DataFrame(
        {
            "x": 5000 * (after.X * after.EURUSD - before.X * before.EURUSD),
            "y": -4e7 * (after.Y / before.Y / after.USDJPY - 1 / before.USDJPY),
            "EURUSD": 2e5 * move.EURUSD,
            "put": (-700 * move.X + 45 * move.X**2) * after.EURUSD + 800 * move.VOL,
            "RATE": -900 * 100 * move.RATE,
            "CDS": 2000 * move.CDS * after.EURUSD,
        }
    )


def applied_to_today(levels, steps=1):
    today, absolute = levels.iloc[-1], ["VOL", "RATE", "CDS"]
    after = today * levels / levels.shift(steps)
    after[absolute] = (today + levels.diff(steps))[absolute]
    return position_pnl(today, after.dropna())


def test_historical_risk_of_every_measure_matches_pandas(con, market):
    pnl, rows = applied_to_today(market), risk(con, HISTORICAL)
    assert set(rows.status) == {"ok"} and set(rows.as_of) == {market.index[-1]}
    parts = {"book": list(pnl), "cash": ["x", "y", "EURUSD"], "options": ["put"], "desk": ["RATE", "CDS"]}
    rows["part"] = rows.position.fillna(rows.desk).fillna(rows.level)
    assert set(rows.part) == {*parts, *pnl}
    worst = np.argsort(pnl.sum(axis=1).to_numpy())[:10]
    weights = np.clip(0.025 * len(pnl) - np.arange(10), 0, 1) / (0.025 * len(pnl))
    for part, found in rows.set_index("alpha").groupby("part"):
        own = pnl[parts.get(part, [part])].sum(axis=1)
        assert (found["var"][0.01], found.es[0.025]) == pytest.approx(var_and_es(own), rel=1e-9)
        assert found.es_contribution[0.025] == pytest.approx(-weights @ own.to_numpy()[worst], rel=1e-9)


def test_daily_pnl_matches_pandas(con, market):
    found = con.sql("FROM book_pnl('b')").df().pivot(index="date", columns="position", values="pnl")
    expected = position_pnl(market.shift(), market).dropna()
    np.testing.assert_allclose(found[list(expected)], expected, rtol=1e-9, atol=1e-7)


def test_replay_applies_a_period_to_todays_book(con, market):
    start, end = market.index[[100, 130]]
    rows = con.execute("FROM book_replay('b', ?, ?)", [start, end]).df()
    expected = applied_to_today(market, 30).loc[end]
    assert dict(rows.dropna(subset="position")[["position", "pnl"]].values) == pytest.approx(dict(expected))
    assert list(rows.groupby("level").pnl.sum()) == pytest.approx([expected.sum()] * 3)
    one_day = one(con, "SELECT pnl FROM book_replay('b', $1, $1) WHERE level = 'book'", end)
    assert one_day == pytest.approx(applied_to_today(market).loc[end].sum())


@pytest.mark.parametrize(("model", "horizon"), [("house", 1), ("filtered", 10), ("copula_t", 3)])
def test_figures_are_those_of_the_scenario_rows_and_add_up(con, market, model, horizon):
    con.execute("UPDATE risk_models SET n_sims = 2000")
    arguments = f"horizon := {horizon}, model := '{model}', seed := 7"
    rows = risk(con, arguments)
    pnl = (
        con.sql(f"FROM book_scenarios('b', {arguments})")
        .df()
        .pivot(index="scenario", columns="position", values="pnl")
    )
    assert len(pnl) == (399 if model == "house" else 2000)
    assert headline(con, arguments)[:2] == pytest.approx(var_and_es(pnl.sum(axis=1)), rel=1e-9)
    for position, found in rows.set_index("alpha").groupby("position"):
        assert (found["var"][0.01], found.es[0.025]) == pytest.approx(var_and_es(pnl[position]), rel=1e-9)
    sums = rows.groupby(["level", "alpha"])[["var_contribution", "es_contribution"]].sum()
    np.testing.assert_allclose(sums, np.tile(rows[rows.level == "book"][["var", "es"]], (3, 1)), rtol=1e-12)


def test_the_fused_kernel_agrees_with_the_public_pieces(con):
    add_series(con, prices("XYZ"))
    for series, amount in zip("XYZ", (1e6, -5e5, 3e5), strict=True):
        hold(con, series, "value", amount)
    by_hand = con.sql("""
        SELECT value_at_risk(pnl, 0.01), expected_shortfall(pnl, 0.025, 'fractional') FROM (
            SELECT sum(amount * (exp(change) - 1)) AS pnl
            FROM risk_scenarios((SELECT risk_model_fit(date, series, change).model FROM book_changes('b')))
            JOIN positions USING (series) GROUP BY scenario)""").fetchall()[0]
    assert headline(con)[:2] == pytest.approx(by_hand, rel=1e-9)


def test_var_contributions_and_errors_match_the_normal_case(con):
    """With normal changes a position's part is its covariance with the book, and the errors are known."""
    moves = np.random.default_rng(3).multivariate_normal([0, 0], [[1, 0.3], [0.3, 4]], 20_000)
    add_series(
        con,
        pd.DataFrame(moves.cumsum(0), pd.bdate_range("1940-01-01", periods=20_000, name="date"), ["X", "Y"]),
    )
    con.execute("INSERT INTO risk_factors (series, change) VALUES ('X', 'absolute'), ('Y', 'absolute')")
    hold(con, "X", "shares", 1), hold(con, "Y", "shares", 1)
    rows = risk(con, f"alphas := 0.025, {HISTORICAL}, window_days := 20000")
    assert rows.var_contribution.iloc[-2] / rows["var"][0] == pytest.approx(1.3 / 5.6, abs=0.03)
    assert rows.std_error[0] == pytest.approx(np.sqrt(5.6 * 0.025 * 0.975 / 20_000) / 0.05845, rel=0.3)
    assert rows.es_std_error[0] == pytest.approx(np.sqrt(5.6 * (0.1167 + 0.975 * 0.3778**2) / 500), rel=0.15)


def test_what_if_is_the_risk_of_the_book_with_the_trade(con, market):
    trade = "[{series: 'X', measure: 'value', amount: -3e5}, {series: 'RATE', measure: 'dv01', amount: 50}]"
    found = con.sql(f"FROM book_what_if('b', {trade})").df().set_index("alpha")
    assert (found.var_before[0.01], found.es_before[0.025], "ok") == pytest.approx(headline(con))
    hold(con, "X", "value", -3e5), hold(con, "RATE", "dv01", 50)
    assert (found.var_after[0.01], found.es_after[0.025], found.status[0.01]) == pytest.approx(headline(con))


def test_a_new_series_joins_both_sides_of_a_what_if(con):
    levels = add_series(con, prices("XY"))
    hold(con, "X", "value", 1e6)
    trade = "[{series: 'Y', measure: 'value', amount: -5e5}]"
    found = con.sql(
        f"SELECT var_before, var_after FROM book_what_if('b', {trade}, alphas := [0.01], {HISTORICAL})"
    )
    returns = levels.pct_change().dropna()
    expected = [var_and_es(returns @ amounts)[0] for amounts in ([1e6, 0], [1e6, -5e5])]
    assert found.fetchall()[0] == pytest.approx(expected)


def test_stress_values_the_shock_exactly_and_moves_the_rest_with_it(con, market):
    add_series(con, market[["X"]].rename(columns={"X": "INDEX"}) * prices(["INDEX"], seed=9) ** 0.2)
    con.execute("UPDATE risk_models SET n_sims = 2000")

    def stress(shocks):
        rows = con.sql(f"FROM book_stress('b', {shocks})").df()
        assert rows.status.str.contains("uses copula_t").all()
        assert list(rows.groupby("level").expected_pnl.sum()) == pytest.approx([rows.expected_pnl[0]] * 3)
        return rows.set_index("position")

    fixed = stress("[{series: 'RATE', move: 0.005}, {series: 'EURUSD', move: -0.02}]")
    assert (fixed.expected_pnl.RATE, fixed["var"].RATE) == pytest.approx((-45_000, 45_000))
    assert fixed.expected_pnl.EURUSD == pytest.approx(-0.02 * 2e5 * market.EURUSD.iloc[-1])
    ranged = stress("[{series: 'RATE', low: 0.001, high: 0.002}]")
    assert -18_000 < ranged.expected_pnl.RATE < -9_000 and ranged["var"].RATE <= 18_000
    held = 5000 * market.X.iloc[-1] * market.EURUSD.iloc[-1]
    assert -0.3 < stress("[{series: 'INDEX', move: -0.1}]").expected_pnl.x / held < -0.08


def test_results_ignore_row_order_names_and_threads(con):
    levels = prices([f"S{i:02}" for i in range(20)])
    amounts = np.random.default_rng(1).normal(size=20)
    add_series(con, levels)
    add_series(
        con, levels.rename(columns=lambda name: f"T{99 - int(name[1:])}").sample(frac=1, random_state=1)
    )
    for i, amount in enumerate(amounts):
        hold(con, f"S{i:02}", "value", amount), hold(con, f"T{99 - i}", "value", amount, book="renamed")
    assert headline(con)[:2] == pytest.approx(headline(con, book="renamed")[:2], rel=1e-6)
    before = risk(con, "horizon := 3, model := 'copula_t'")
    con.execute("SET threads = 1; DELETE FROM market_data")
    add_quotes(con, levels[::-1])
    pd.testing.assert_frame_equal(risk(con, "horizon := 3, model := 'copula_t'"), before, check_exact=True)


def test_house_follows_the_row_that_it_is_based_on(con, market):
    con.execute("INSERT INTO risk_models (model, window_days, based_on) VALUES ('mine', 300, 'historical')")
    con.execute("UPDATE risk_models SET based_on = 'mine' WHERE model = 'house'")
    assert headline(con) == headline(con, f"{HISTORICAL}, window_days := 300")


def test_a_callers_columns_can_be_the_arguments(con):
    add_series(con, prices("XY"))
    hold(con, "X", "value", 1, book="x"), hold(con, "Y", "value", 2, book="y")
    query = """SELECT p.book, f.var FROM positions p, book_risk(p.book, alphas := [0.01]) f
               WHERE f.level = 'book' ORDER BY 1"""
    assert con.sql(query).fetchall() == [(book, headline(con, book=book)[0]) for book in "xy"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("book_risk('nobody')", "book_risk: there is no book 'nobody'"),
        ("book_pnl('nobody')", "book_pnl: there is no book 'nobody'"),
        ("book_risk('b', alphas := [0.99])", "alpha is a tail probability.*got 0.99"),
        ("book_backtest('b', alphas := [])", "book_backtest: alpha is a tail"),
        ("book_risk('b', model := 'best')", "there is no model 'best'"),
        ("book_risk('b', horizon := 0.5)", "horizon must be a whole number from 1 to 250"),
        ("book_risk('b', window_days := 5)", "window_days must be"),
        ("book_backtest('b', days := 0)", "days must be"),
        ("book_risk('odd')", "X: dv01 needs a rate"),
        ("book_stress('b', [{series: 'X', mvoe: -0.1}])", "only the fields series, move, low, high"),
        ("book_stress('b', [{series: 'X', move: -10}])", "such as -0.1 for a fall of 10%"),
        ("book_stress('b', [{series: 'X'}])", "needs either a move, or a range"),
        ("book_stress('b', [{series: 'Q', move: 0.1}])", "there is no series 'Q'"),
        ("book_stress('b', [{series: 'X', move: 0.1}, {series: 'X', move: 0.2}])", "more than once"),
        ("book_stress('b', [])", "at least one"),
        ("book_what_if('b', [{series: 'X', measure: 'cs01', amount: 1}])", "book_what_if: X: cs01 needs"),
        ("book_what_if('b', [{series: 'X', measure: 'value', amuont: 1}])", "only the fields"),
        ("book_replay('b', '2015-06-01', '2015-05-01')", "in that order"),
    ],
)
def test_mistakes_are_refused(con, call, words):
    add_series(con, prices("X", 300))
    hold(con, "X", "value", 1), hold(con, "X", "dv01", 1, book="odd")
    with pytest.raises(duckdb.Error, match=words):
        con.sql(f"FROM {call}").fetchall()
