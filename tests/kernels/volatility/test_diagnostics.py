import duckdb
import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from benchmarks.support.samples import garch_returns
from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import one

RETURNS = garch_returns(300, seed=2)[:, 0]


def as_result(statistic, p_value, n):
    return pytest.approx({"statistic": statistic, "p_value": p_value, "n": n}, rel=1e-9, abs=0)


@pytest.mark.parametrize("lags", [1, 5, 40])
def test_ljung_box_matches_statsmodels(con, lags):
    store(con, x=RETURNS**2)
    expected = as_result(*acorr_ljungbox(RETURNS**2, [lags]).iloc[0], 300)
    assert one(con, "SELECT ljung_box_test(t, x, ?) FROM (FROM sample ORDER BY x)", lags) == expected


@pytest.mark.parametrize("scale", [1, 1e200])
def test_jarque_bera_matches_scipy(con, scale):
    store(con, x=RETURNS * scale)
    assert one(con, "SELECT jarque_bera_test(x) FROM sample") == as_result(*stats.jarque_bera(RETURNS), 300)


@pytest.mark.parametrize("n", [2, 3, 10, 140, 2500, 20_000])
@pytest.mark.parametrize("tilt", [0, 2, 7])
def test_ks_matches_scipy(con, n, tilt):
    u = np.random.default_rng(n).uniform(size=n) ** (1 + tilt / np.sqrt(n))
    store(con, u=u)
    got, expected = one(con, "SELECT ks_uniform_test(u) FROM sample"), stats.kstest(u, "uniform")
    assert got["statistic"] == pytest.approx(expected.statistic, rel=1e-12)
    # Above 140 points SciPy itself approximates.
    assert got["p_value"] == pytest.approx(expected.pvalue, rel=1e-9 if n <= 140 else 1e-4, abs=0)


@pytest.mark.parametrize("call", ["ljung_box_test(t, x, 3)", "jarque_bera_test(x)", "ks_uniform_test(x)"])
@pytest.mark.parametrize("values", [[], [0.5], [0.1] * 10, [np.nan] * 10])
def test_too_little_or_constant_data_gives_null(con, call, values):
    store(con, x=np.array(values, float))
    assert one(con, f"SELECT {call} FROM sample") is None


@pytest.mark.parametrize(
    "call, message", [("ljung_box_test(t, x, 0)", "lags"), ("ks_uniform_test(x + 1)", "ks_uniform_test: u")]
)
def test_refuses_bad_arguments(con, call, message):
    store(con, x=RETURNS)
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"SELECT {call} FROM sample").fetchall()
