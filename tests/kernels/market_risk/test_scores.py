"""The tests of forecasts, against their formulas, statsmodels and simulation."""

import duckdb
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import signal, stats

from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import one

ALPHA = 0.025
VAR = stats.norm.isf(ALPHA)
ES = stats.norm.pdf(VAR) / ALPHA


def groups(con, **columns):
    """The table `runs`, from arrays with a row for each run."""
    runs, days = next(iter(columns.values())).shape
    keys = {"run": np.repeat(np.arange(runs), days), "t": np.tile(np.arange(days), runs)}
    con.register("runs", pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()}))


def is_the_rate(rejections, rate):
    return stats.binomtest(int(np.sum(rejections)), len(rejections), rate).pvalue > 0.001


def test_fz_loss_has_its_formula_and_is_lowest_at_the_truth(con):
    assert one(con, "SELECT fz_loss(-3, 2, 2.5, 0.025)") == pytest.approx(1 / 0.0625 + 0.8 + np.log(2.5) - 1)
    assert one(con, "SELECT [fz_loss(100, -100, -100, 0.025), fz_loss(1, 0, 0, 0.025)]") == [None, None]
    store(con, pnl=stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000))
    query = "SELECT avg(fz_loss(pnl, ?, ?, 0.025)) FROM sample"
    best = one(con, query, VAR, ES)
    assert all(one(con, query, VAR * a, ES * b) > best for a, b in [(1.1, 1), (0.9, 1), (1, 1.1), (1, 0.9)])


@pytest.mark.parametrize(("days", "critical"), [(250, -0.70), (1000, -0.34)])
def test_the_es_test_has_the_published_critical_values(con, days, critical):
    store(con, pnl=np.append(-(1 - critical) * days * ALPHA * ES, np.zeros(days - 1)))
    found = one(con, "SELECT es_test(pnl, ?, ?, 0.025) FROM sample", VAR, ES)
    assert (found["statistic"], found["n"]) == (pytest.approx(critical), days)
    assert found["p_value"] == pytest.approx(0.05, abs=0.004) and found["std_error"] < 0.001


@pytest.mark.parametrize("df", [None, 4])
def test_the_es_test_holds_its_size_and_rejects_a_low_forecast(con, df):
    law = stats.t(df) if df else stats.norm
    var, es = law.isf(ALPHA), law.expect(lb=law.isf(ALPHA)) / ALPHA
    groups(con, pnl=law.rvs(size=(1000, 250), random_state=1))
    query = "SELECT unnest(es_test(? * pnl, ?, ?, 0.025, ?::DOUBLE)) FROM runs WHERE run < ? GROUP BY run"
    sound, low = (
        con.execute(query, [scale, var, es, df, runs]).df() for scale, runs in ((1, 1000), (1.6, 100))
    )
    assert is_the_rate(sound.p_value < 0.05, 0.05) and is_the_rate(sound.p_value < 0.25, 0.25)
    assert (low.zone != "green").mean() > 0.9 and list(low.zone == "red") == list(low.p_value < 1e-4)


def test_the_es_test_on_odd_records(con):
    calm = one(con, "SELECT es_test(0, 1, 2, 0.025) FROM range(250)")
    assert (calm["statistic"], calm["p_value"], calm["zone"]) == (1, 1, "green")
    assert one(con, "SELECT es_test(-1e9, 1, 2, 0.025).zone FROM range(250)") == "red"
    assert one(con, "SELECT es_test(-1, -3, -2, 0.025).status FROM range(250)").startswith("failed")
    assert one(con, "SELECT es_test(0, 2, 1, 0.025).status FROM range(250)").startswith("warning")


def test_diebold_mariano_matches_statsmodels(con):
    a, b = signal.lfilter([1], [1, -0.5], np.random.default_rng(1).normal(size=(2, 400)))
    store(con, a=a, b=b + 0.1)
    for lags, argument in ((5, "NULL"), (12, "12")):
        found = one(con, f"SELECT diebold_mariano_test(t, a, b, {argument}) FROM (FROM sample ORDER BY a)")
        fit = sm.OLS(a - b - 0.1, np.ones(400)).fit(cov_type="HAC", cov_kwds={"maxlags": lags}, use_t=True)
        assert (found["statistic"], found["p_value"]) == pytest.approx((fit.tvalues[0], fit.pvalues[0]))
        assert found["lags"] == lags
    assert one(con, "SELECT diebold_mariano_test(t, a, a) FROM sample") is None


def test_diebold_mariano_holds_its_size_and_finds_the_better_model(con):
    rng = np.random.default_rng(2)
    noise = np.exp(0.2 * rng.normal(size=(2, 600, 1000)))
    groups(con, pnl=rng.normal(size=(600, 1000)), a=noise[0], b=noise[1])
    query = f"""SELECT unnest(diebold_mariano_test(t, fz_loss(pnl, {VAR} * a, {ES} * a, 0.025),
                    fz_loss(pnl, {VAR} * b * $1, {ES} * b * $1, 0.025))) FROM runs GROUP BY run"""
    equal, worse = (con.execute(query, [scale]).df() for scale in (1, 0.6))
    assert is_the_rate(equal.p_value < 0.05, 0.05)
    assert ((worse.p_value < 0.05) & (worse.statistic < 0)).mean() > 0.95


@pytest.mark.parametrize(
    ("count", "zone", "fails"),
    [
        (4, "green", False),
        (5, "yellow", False),
        (9, "yellow", False),
        (10, "red", False),
        (12, "red", False),
        (13, "red", True),
    ],
)
def test_basels_zones_count_only_the_last_250_days(con, count, zone, fails):
    found = one(con, f"SELECT basel_backtest(i, 1, if(i < 50 + {count}, -2, -1)) FROM range(300) t(i)")
    assert (found["exceptions"], found["zone"], found["desk_fails"], found["n"]) == (count, zone, fails, 250)
    assert (found["actual_exceptions"], found["status"]) == (None, "ok")


def test_basel_takes_the_greater_count_and_a_missing_day_is_an_exception(con):
    arguments = "i, nullif(i, 7) * 0 + 1, if(i < 3, -2, 0), CASE WHEN i <> 9 THEN if(i % 50 = 20, -2, 0) END"
    found = one(con, f"SELECT basel_backtest({arguments}) FROM range(250) t(i)")
    assert (found["hypothetical_exceptions"], found["actual_exceptions"], found["exceptions"]) == (4, 7, 7)
    query = "SELECT basel_backtest(i, 1, if(i < ?, -2, 0), alpha := 0.025).desk_fails FROM range(250) t(i)"
    assert [one(con, query, count) for count in (30, 31)] == [False, True]


@pytest.mark.parametrize(
    "call", ["es_test(0, 1, 2, 0.975)", "fz_loss(0, 1, 2, 0.975)", "basel_backtest(1, 1, 0, alpha := 0.99)"]
)
def test_a_confidence_level_is_refused(con, call):
    with pytest.raises(duckdb.Error, match=r"alpha must be in \(0, 0.5\]"):
        one(con, f"SELECT {call}")


def test_fractional_shortfall_weights_the_boundary_row(con):
    query = "SELECT expected_shortfall(if(i < 2, -0.1, 0), 0.01, ?) FROM range(250) t(i)"
    assert [one(con, query, method) for method in ("fractional", "historical")] == pytest.approx(
        [0.08, 0.2 / 3]
    )
