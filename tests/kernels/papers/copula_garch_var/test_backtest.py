import duckdb
import numpy as np
import pandas as pd
import pytest
from arch.univariate import SkewStudent
from scipy import integrate

from benchmarks.support.samples import add_portfolio, garch_returns
from duckcop.kernels.papers.copula_garch_var.methods import NAMES as METHODS
from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import load_market_file, one

WINDOW = 200
RETURNS = garch_returns(WINDOW + 8, seed=6, assets=2, rho=-0.5)
WEIGHTS = (1.5, -0.5)
ANY_SIZE = ["historical", "normal", "ewma", "garch", "copula_garch_gaussian", "copula_garch_t"]


def run(con, portfolio="p", macro="var_backtest", **arguments):
    arguments = {"window_days": WINDOW, "n_sims": 1000} | arguments
    named = ", ".join(f"{name} := ${name}" for name in arguments)
    return con.execute(f"FROM {macro}($portfolio, {named})", {"portfolio": portfolio, **arguments}).df()


@pytest.fixture
def dates(con):
    return add_portfolio(con, "p", RETURNS, WEIGHTS)


def test_has_a_row_for_each_day_method_and_alpha(con, dates):
    rows = run(con)
    assert list(rows) == ["date", "method", "alpha", "var", "es", "realized", "violation", "status", "note"]
    cells = pd.MultiIndex.from_product([dates[WINDOW:], sorted(METHODS), [0.01, 0.05]])
    assert list(zip(rows.date, rows.method, rows.alpha, strict=True)) == list(cells)
    assert ((rows["var"] > 0) & (rows.es > rows["var"])).all()
    np.testing.assert_allclose(rows.realized, np.repeat(RETURNS[WINDOW:] @ WEIGHTS, 24), atol=1e-14)
    assert (rows.violation == (rows.realized < -rows["var"])).all()


@pytest.mark.parametrize("refit_every", [1, 5])
def test_no_forecast_uses_its_own_day_or_later(con, dates, refit_every):
    before, day = run(con, refit_every=refit_every), dates[WINDOW + 2]
    con.execute("UPDATE market_data SET value = value * 0.8 WHERE series = 'p_0' AND date >= ?", [day])
    after = run(con, refit_every=refit_every)
    known, following = before.date <= day, before.date == dates[WINDOW + 3]
    pd.testing.assert_frame_equal(after[known][["var", "es"]], before[known][["var", "es"]], check_exact=True)
    assert (after[following]["var"] > before[following]["var"]).all()
    cut = run(con, refit_every=refit_every, end_date=day)
    pd.testing.assert_frame_equal(cut, after[known], check_exact=True)


def test_tomorrow_is_the_backtests_next_day(con, dates):
    last = run(con).tail(24).reset_index()
    ahead = run(con, macro="var_forecast", end_date=dates[-2]).query("series == 'p_0'").reset_index()
    columns = ["method", "alpha", "var", "es", "status"]
    pd.testing.assert_frame_equal(ahead[columns], last[columns], check_exact=True)
    assert (ahead.as_of == dates[-2]).all()


def test_depends_on_the_seed_but_not_on_row_order_threads_or_company(con, dates):
    con.execute("SET threads = 1")
    expected = run(con, refit_every=2)
    con.execute("""SET threads = 2; CREATE TABLE shuffled AS FROM market_data ORDER BY hash(value);
        DELETE FROM market_data; INSERT INTO market_data FROM shuffled""")
    pd.testing.assert_frame_equal(run(con, refit_every=2), expected, check_exact=True)
    alone = {"refit_every": 2, "methods": ["Copula_Garch_SJC", "copula_garch_sjc"], "alphas": [0.05]}
    among_others = list(expected.query("method == 'copula_garch_sjc' and alpha == 0.05").es)
    assert list(run(con, **alone).es) == among_others != list(run(con, seed=2, **alone).es)


@pytest.mark.parametrize(
    "method, call",
    [
        ("historical", "value_at_risk(r, 0.05)"),
        ("normal", "value_at_risk(r, 0.05, 'normal')"),
        ("ewma", "ewma_var(t, r, 0.05)"),
    ],
)
def test_simple_methods_match_their_aggregates(con, dates, method, call):
    store(con, r=RETURNS @ WEIGHTS)
    frame = f"ROWS BETWEEN {WINDOW} PRECEDING AND 1 PRECEDING"
    expected = con.sql(f"SELECT {call} OVER (ORDER BY t {frame}) AS var FROM sample ORDER BY t").df()[WINDOW:]
    got = run(con, methods=[method], alphas=[0.05], refit_every=3)
    np.testing.assert_allclose(got["var"], expected["var"], rtol=1e-11)


def test_historical_method_copes_with_ties(con):
    returns = np.random.default_rng(1).choice([-np.log(2), 0, 0, 0, np.log(2)], (WINDOW + 30, 1))
    add_portfolio(con, "p", returns, [1])
    rows = run(con, methods=["historical"], alphas=[0.2, 0.5])
    windows = np.sort(np.lib.stride_tricks.sliding_window_view(returns[:-1, 0], WINDOW))
    np.testing.assert_allclose(rows["var"], -windows[:, [39, 99]].ravel(), atol=1e-12)
    np.testing.assert_allclose(rows.es[::2], -windows[:, :40].mean(axis=1), atol=1e-12)


@pytest.mark.parametrize("alpha", [0.01, 0.7])
def test_garch_method_filters_between_refits(con, dates, alpha):
    returns = RETURNS @ WEIGHTS
    store(con, r=returns[:WINDOW])
    fit = one(con, "SELECT garch_fit(t, r) FROM sample")
    variances = [fit["next_sigma"] ** 2]
    for r in returns[WINDOW:-1]:
        variances.append(fit["omega"] + fit["alpha"] * (r - fit["mu"]) ** 2 + fit["beta"] * variances[-1])
    shape = [fit["df"], fit["skew"]]
    tail_mean = integrate.quad(lambda p: SkewStudent().ppf(p, shape), 0, alpha)[0] / alpha
    rows = run(con, methods=["garch"], alphas=[alpha], refit_every=8)
    for column, shock in (("var", SkewStudent().ppf(alpha, shape)), ("es", tail_mean)):
        np.testing.assert_allclose(rows[column], -fit["mu"] - np.sqrt(variances) * shock, rtol=1e-6)


@pytest.mark.parametrize("rho, weights", [(-0.7, (0.6, 0.4)), (0.7, (1, -0.8))])
def test_copula_methods_match_quadrature(con, rho, weights):
    """Integrating the fitted copula's h-function gives the chance of a loss beyond the VaR, with no draws."""
    returns = garch_returns(WINDOW, seed=7, assets=2, rho=rho)
    add_portfolio(con, "p", returns, weights)
    store(con, a=returns[:, 0], b=returns[:, 1])
    con.execute("""
        CREATE TABLE margins AS SELECT garch_fit(t, a) a, garch_fit(t, b) b FROM sample;
        CREATE TABLE pairs AS SELECT a.t, a.u, b.u AS v
        FROM (SELECT unnest(garch_filter(t, a)) a, unnest(garch_filter(t, b)) b FROM sample)""")
    forecasts = run(con, macro="var_forecast", alphas=[0.05], n_sims=200_000).groupby("method")["var"].first()
    for family, rotation, params in con.sql(
        "SELECT family, rotation, params FROM copula_garch_study('p')"
    ).fetchall():
        assert (rotation > 0) == (rho < 0 and family in ("clayton", "gumbel", "sjc", "tv_sjc"))
        c = {"family": family, "rotation": rotation, "params": params}
        if family.startswith("tv_"):
            c = one(
                con, "SELECT dynamic_copula_fit(t, u, v, ?, ?).next_copula FROM pairs", family[3:], rotation
            )
        query = """
            SELECT avg(copula_h1($1, u, skewt_cdf((rest / $3 - b.mu) / b.next_sigma, b.df, b.skew)))
            FROM (SELECT b, (i + 0.5) / 4000 AS u,
                         -$4 - $2 * (a.mu + a.next_sigma * skewt_quantile(u, a.df, a.skew)) AS rest
                  FROM margins, range(4000) r(i))"""
        below = one(con, query, c, *weights, float(forecasts[f"copula_garch_{family}"]))
        standard_error = np.sqrt(0.05 * 0.95 / 200_000)
        assert (below if weights[1] > 0 else 1 - below) == pytest.approx(0.05, abs=4 * standard_error), family


def test_a_right_model_is_violated_at_its_rate(con):
    add_portfolio(con, "p", garch_returns(3000, seed=8, assets=4), [0.5, 0.5, 0.5, -0.5])
    rows = run(con, methods=["copula_garch_t"], alphas=[0.05], window_days=1000, refit_every=100, n_sims=5000)
    region = one(con, "SELECT kupiec_region(2000, 0.05)")
    assert region["lower"] <= rows.violation.sum() <= region["upper"]
    hit = rows[rows.violation]
    assert -hit.realized.mean() == pytest.approx(hit.es.mean(), rel=0.1)


@pytest.mark.parametrize("assets", [1, 2, 5])
def test_contributions_add_up_and_other_methods_say_why_not(con, assets):
    add_portfolio(con, "p", garch_returns(WINDOW, seed=9, assets=assets), [1, -0.1, 0.5, 0, 2][:assets])
    rows = run(con, macro="var_forecast", alphas=[0.025])
    for method, parts in rows.groupby("method"):
        if assets != 2 and method not in ANY_SIZE:
            assert parts["var"].isna().all() and parts.status.str.contains("exactly two assets").all()
        elif method == "garch" and assets > 1:
            assert parts.es.notna().all() and parts.es_contribution.isna().all()
        else:
            assert parts.es_contribution.sum() == pytest.approx(parts.es.iloc[0], rel=1e-12)
            assert list(np.sign(parts.es_contribution)) == list(np.sign(parts.weight))


def test_a_contribution_is_the_effect_of_scaling_that_weight(con, dates):
    arguments = {"macro": "var_forecast", "alphas": [0.05], "methods": ANY_SIZE[:3] + ANY_SIZE[4:]}
    before = run(con, **arguments).query("series == 'p_1'")
    con.execute("UPDATE portfolios SET weight = weight * (1 + 1e-7) WHERE series = 'p_1'")
    after = run(con, **arguments).query("series == 'p_1'")
    np.testing.assert_allclose((after.es - before.es) / 1e-7, before.es_contribution, rtol=1e-5)


def test_failed_windows_keep_their_rows(con):
    returns = garch_returns(80, seed=10, assets=2)
    returns[:32] = 0
    add_portfolio(con, "p", returns, WEIGHTS)
    rows = run(con, window_days=30, alphas=[0.05])
    assert len(rows) == 50 * 12
    assert rows[:36].status.str.contains("constant").all() and rows[:36]["var"].isna().all()
    assert (rows["var"].isna() == rows.status.str.startswith("failed")).all()
    assert rows.violation.isna().sum() == rows["var"].isna().sum()
    assert rows[-12:]["var"].notna().all()
    assert run(con, window_days=10, methods=["garch"]).status.str.startswith("failed").all()


@pytest.mark.parametrize("refit_every", [1, 8])
def test_a_price_below_zero_is_reported(con, dates, refit_every):
    day = dates[WINDOW + 3]
    con.execute("UPDATE market_data SET value = -1 WHERE series = 'p_1' AND date = ?", [day])
    rows = run(con, refit_every=refit_every)
    assert len(rows) == 8 * 24 and rows[rows.date == day].realized.isna().all()
    assert (rows["var"].isna() == (rows.date > day)).all()
    assert rows[rows.date > day].status.str.contains("at or below zero").all()


def test_uses_only_shared_dates(con, dates):
    con.execute("DELETE FROM market_data WHERE series = 'p_1' AND date = ?", [dates[-2]])
    rows = run(con, methods=["normal"], alphas=[0.01])
    assert list(rows.date[-2:]) == [dates[-3], dates[-1]]
    assert rows.realized.iloc[-1] == pytest.approx(RETURNS[-2:].sum(axis=0) @ WEIGHTS)


def test_nothing_to_forecast(con, dates):
    assert run(con, window_days=1000).date.isna().all() and run(con, None).empty and run(con, seed=None).empty
    statuses = set(run(con, macro="var_forecast", window_days=1000).status)
    assert statuses == {
        "failed: the series share 208 returns, and the window needs 1000 (p_0 has the fewest quotes)"
    }


@pytest.mark.parametrize(
    "arguments, message",
    [
        ({"portfolio": "it's"}, "no portfolio 'it's'"),
        ({"methods": ["guess"]}, "historical.*guess"),
        ({"methods": []}, "at least one"),
        ({"alphas": [0.01, 95]}, "alphas.*95"),
        ({"alphas": [1e-4]}, "n_sims must be at least 1 / alpha"),
        ({"window_days": 1}, "window_days"),
        ({"refit_every": 0}, "refit_every"),
        ({"n_sims": 10**9}, "n_sims"),
    ],
)
def test_refuses_bad_arguments(con, dates, arguments, message):
    with pytest.raises(duckdb.Error, match=f"var_backtest: .*{message}"):
        run(con, **arguments)


def test_names_a_missing_series(con, dates):
    con.execute("INSERT INTO portfolios VALUES ('p', 'typo', 1)")
    with pytest.raises(duckdb.Error, match="var_backtest: there is no series 'typo'"):
        run(con)


def test_historical_backtest_of_itraxx_and_the_sp500(con, shared):
    market = shared / "data" / "market"
    load_market_file(con, market / "itraxx_crossover_5y_daily.csv", "cds", "decimal")
    load_market_file(con, market / "sp500_daily.csv", "equity_index", "level")
    load_market_file(con, market / "vix_daily.csv", "volatility_index", "level")
    con.execute(
        "INSERT INTO portfolios VALUES ('p', 'ITRAXX_XOVER_5Y', 0.5), ('p', 'SP500', 0.5), ('p', 'VIX', 0)"
    )
    rows = run(con, methods=["historical"], window_days=550, start_date="2004-12-01", end_date="2014-10-31")
    assert rows.groupby("alpha").violation.agg(["size", "sum"]).values.tolist() == [[1947, 23], [1947, 100]]


def test_twelve_stocks(con, shared):
    load_market_file(con, shared / "data" / "market" / "stocks_daily_2004_2012.csv", "stock", "level")
    con.execute("INSERT INTO portfolios SELECT 'p', series, 1 / 12 FROM market_series")
    arguments = {"methods": ANY_SIZE[4:], "window_days": 550}
    rows = run(con, refit_every=250, **arguments)
    assert len(rows) == 4 * (2264 - 550) and (rows["var"] > 0).all()
    totals = run(con, macro="var_forecast", **arguments).groupby(["method", "alpha"])
    np.testing.assert_allclose(totals.es_contribution.sum(), totals.es.first(), rtol=1e-12)
