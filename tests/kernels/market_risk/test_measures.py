import duckdb
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks.support.samples import garch_returns
from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import one

RETURNS = garch_returns(100, seed=4)[:, 0]


@pytest.mark.parametrize("alpha, rank", [(0.001, 1), (0.01, 1), (0.025, 3), (0.07, 7), (0.999, 100)])
def test_historical(con, alpha, rank):
    store(con, r=RETURNS)
    worst = np.sort(RETURNS)[:rank]
    var, es = one(con, "SELECT [value_at_risk(r, $1), expected_shortfall(r, $1)] FROM sample", alpha)
    assert (var, es) == (-worst[-1], pytest.approx(-worst.mean(), rel=1e-11))


def test_normal(con):
    store(con, r=RETURNS)
    normal = stats.norm(RETURNS.mean(), RETURNS.std(ddof=1))
    query = "SELECT [value_at_risk(r, method := 'Normal'), expected_shortfall(r, 0.01, 'normal')] FROM sample"
    edge = normal.ppf(0.01)
    assert one(con, query) == pytest.approx([-edge, -normal.expect(ub=edge, conditional=True)], rel=1e-7)


def test_rolling_windows(con):
    store(con, r=RETURNS)
    got = con.sql("""
        SELECT value_at_risk(r, 0.05) OVER recent AS var, expected_shortfall(r, 0.05) OVER recent AS es,
               ewma_var(t, r, 0.05, 0.9) OVER (ORDER BY t) AS ewma
        FROM sample WINDOW recent AS (ORDER BY t ROWS 19 PRECEDING) ORDER BY t""").df()[1:]
    returns = pd.Series(RETURNS)
    np.testing.assert_array_equal(got["var"], -returns.rolling(20, min_periods=1).min()[1:])
    np.testing.assert_array_equal(got.es, got["var"])
    sigma = np.sqrt((returns**2).ewm(alpha=0.1).mean())
    np.testing.assert_allclose(got.ewma, -stats.norm.ppf(0.05) * sigma[1:], rtol=1e-12)


@pytest.mark.parametrize(
    "call", ["value_at_risk(r)", "expected_shortfall(r, 0.1, 'normal')", "ewma_var(t, r)"]
)
@pytest.mark.parametrize("values", [[], [0.1], [0.1] * 7, [np.nan, 0.1]])
def test_too_little_or_constant_data_gives_null(con, call, values):
    store(con, r=np.array(values, float))
    assert one(con, f"SELECT {call} FROM sample") is None


@pytest.mark.parametrize(
    "call, message",
    [
        ("value_at_risk(r, 99)", "value_at_risk: alpha.*99"),
        ("expected_shortfall(r, 0.01, 'garch')", "expected_shortfall: .*historical.*garch"),
        ("ewma_var(t, r, decay := 1)", "ewma_var: decay"),
    ],
)
def test_refuses_bad_arguments(con, call, message):
    store(con, r=RETURNS)
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"SELECT {call} FROM sample").fetchall()
