import duckdb
import mpmath
import numpy as np
import pytest
from arch.univariate import SkewStudent

from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import one


@mpmath.workdps(40)
def hansen_density(x, df, skew):
    x, df, skew = map(mpmath.mpf, (x, df, skew))
    c = mpmath.gamma((df + 1) / 2) / mpmath.gamma(df / 2) / mpmath.sqrt(mpmath.pi * (df - 2))
    a = 4 * skew * c * (df - 2) / (df - 1)
    b = mpmath.sqrt(1 + 3 * skew**2 - a**2)
    y = (b * x + a) / (1 + skew * mpmath.sign(b * x + a))
    return float(b * c * (1 + y**2 / (df - 2)) ** (-(df + 1) / 2))


@pytest.mark.parametrize("df, skew", [(2.05, 0.3), (5, 0), (7.5, -0.6), (200, 0.95)])
def test_matches_arch_and_mpmath(con, df, skew):
    p = np.array([1e-9, 0.01, 0.2, (1 - skew) / 2, 0.7, 0.999])
    x = SkewStudent().ppf(p, [df, skew])
    store(con, p=p, x=x)
    shape = f"{df}, {skew}"
    got = con.sql(
        f"SELECT skewt_quantile(p, {shape}) q, skewt_cdf(x, {shape}) p, skewt_pdf(x, {shape}) d FROM sample"
    ).df()
    np.testing.assert_allclose(got.q, x, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(got.p, p, rtol=1e-9)
    np.testing.assert_allclose(got.d, [hansen_density(point, df, skew) for point in x], rtol=1e-11)


@pytest.mark.parametrize("power, moment", [(0, 1), (1, 0), (2, 1)])
def test_has_mean_zero_and_variance_one(con, power, moment):
    mode = one(con, "SELECT skewt_quantile(0.7, 9, -0.4)")
    nodes, weights = np.polynomial.legendre.leggauss(100)
    reach = np.tan((nodes + 1) * np.pi / 4)
    store(con, x=mode + np.r_[reach, -reach], w=np.tile(weights * (1 + reach**2) * np.pi / 4, 2))
    total = one(con, f"SELECT sum(w * x ^ {power} * skewt_pdf(x, 9, -0.4)) FROM sample")
    assert total == pytest.approx(moment, abs=1e-10)


def test_quantile_is_standardised(con):
    assert one(con, "SELECT skewt_quantile(0.01, 5, 0)") == pytest.approx(-2.606464, abs=1e-6)


def test_ends_and_nulls(con):
    query = """SELECT [skewt_quantile(0, 5, 0.2), skewt_quantile(1, 5, 0.2),
        skewt_cdf('-inf'::DOUBLE, 5, 0.2), skewt_cdf('inf'::DOUBLE, 5, 0.2),
        skewt_pdf('inf'::DOUBLE, 5, 0.2), skewt_pdf(NULL, 5, 0)]"""
    assert one(con, query) == [-np.inf, np.inf, 0, 1, 0, None]


@pytest.mark.parametrize(
    "call, message",
    [
        ("skewt_pdf(0, 2, 0)", "skewt_pdf: df"),
        ("skewt_cdf(0, 5, 1)", "skewt_cdf: skew"),
        ("skewt_quantile(1.5, 5, 0)", r"skewt_quantile: .*1\.5"),
    ],
)
def test_refuses_bad_arguments(con, call, message):
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"SELECT {call}").fetchall()
