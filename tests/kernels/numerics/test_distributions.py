"""The SQL normal and t functions against mpmath."""

import math

import duckdb
import mpmath as mp
import pytest

from tests.support import one

DFS = [1e-8, 0.01, 0.3, 1, 1.9, 2.5, 4.5, 11, 30, 300, 1e4]
XS = [1e-9, -0.01, -0.5, -1, 1.5, -1.7, -1.75, -2, 3, -6, -15, -36, -1e3, -1e20, -1e160, -1e300]
PS = [5e-324, 1e-300, 1e-100, 1e-20, 1e-7, 1e-3, 0.02, 0.05, 0.1, 0.3, 0.41, 0.499999999, 0.9, 1 - 1e-15]


@pytest.fixture(autouse=True)
def many_digits():
    with mp.workdps(50):
        yield


def exact_t_cdf(x, df):
    x, df = mp.mpf(x), mp.mpf(df)
    tail = mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
    return tail if x < 0 else 1 - tail


def exact_t_pdf(x, df):
    x, df = mp.mpf(x), mp.mpf(df)
    return (1 + x * x / df) ** (-(df + 1) / 2) / mp.beta(df / 2, 0.5) / mp.sqrt(df)


def over(con, expression, values, *parameters):
    query = f"SELECT {expression} FROM (SELECT unnest($1::DOUBLE[]) AS x)"
    return [value for (value,) in con.execute(query, [values, *parameters]).fetchall()]


def test_norm_cdf_keeps_its_digits_in_the_tail(con):
    xs = [k / 8 for k in range(-300, 70)]
    assert over(con, "norm_cdf(x)", xs) == pytest.approx([float(mp.ncdf(x)) for x in xs], rel=2e-15, abs=0)


def test_norm_quantile(con):
    ps = PS + [k / 64 for k in range(1, 32)] + [1e-10, 1e-11, 1e-12]
    for p, x in zip(ps, over(con, "norm_quantile(x)", ps), strict=True):
        assert abs((mp.ncdf(x) - p) / mp.npdf(x) / x) < 2e-15


@pytest.mark.parametrize("df", DFS)
def test_t_cdf(con, df):
    expected = [float(exact_t_cdf(x, df)) for x in XS]
    tolerance = 1e-14 if df <= 30 else 2e-13
    assert over(con, "t_cdf(x, $2)", XS, df) == pytest.approx(expected, rel=tolerance, abs=1e-305)


@pytest.mark.parametrize("df", DFS)
def test_t_quantile(con, df):
    for p, x in zip(PS, over(con, "t_quantile(x, $2)", PS, df), strict=True):
        assert (x < 0) == (p < 0.5)
        if math.isinf(x):
            assert exact_t_cdf(-1.79e308, df) > min(p, 1 - p)
        else:
            assert abs((exact_t_cdf(x, df) - p) / exact_t_pdf(x, df) / x) < 2e-13


@pytest.mark.parametrize("df", [1e11, 1e15, 1e22, 1e300, math.inf])
def test_huge_df_follows_fishers_expansion(con, df):
    z = mp.findroot(lambda x: mp.log(mp.ncdf(x) / 1e-20), -9)
    x = float(z + (z**3 + z) / (4 * df))
    assert one(con, "SELECT t_quantile(1e-20, ?)", df) == pytest.approx(x, rel=2e-15)
    assert one(con, "SELECT t_cdf(?, ?)", x, df) == pytest.approx(1e-20, rel=5e-14, abs=0)


def test_ends_and_gaps(con):
    for quantile in ("norm_quantile(x)", "t_quantile(x, 3)"):
        assert over(con, quantile, [0, 0.5, 1, None, math.nan]) == [-math.inf, 0, math.inf, None, None]
    for cdf in ("norm_cdf(x)", "t_cdf(x, 3)"):
        assert over(con, cdf, [-math.inf, 0, math.inf, None, math.nan]) == [0, 0.5, 1, None, None]


@pytest.mark.parametrize(
    "call", ["norm_quantile(1.5)", "t_quantile(-0.1, 3)", "t_quantile(0.1, 0)", "t_cdf(1, -2)"]
)
def test_wrong_arguments_name_the_function(con, call):
    with pytest.raises(duckdb.Error, match=call.split("(")[0] + ": "):
        con.execute(f"SELECT {call}").fetchall()
