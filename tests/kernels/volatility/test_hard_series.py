"""Outliers, halts and the first variance, under each variance model."""

import numpy as np
import pytest
from scipy import optimize, stats

from benchmarks.support.samples import garch_returns
from duckcop.kernels.volatility.models.models import NAMES
from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import one

each_model = pytest.mark.parametrize("model", NAMES)


def fit_of(con, returns, model, more=""):
    store(con, r=returns)
    return one(
        con, f"SELECT garch_fit(DATE '2020-01-01' + t::INTEGER, r, volatility := ?{more}) FROM sample", model
    )


@each_model
def test_an_outlier_is_named_and_the_highest_peak_found(con, model):
    query = """
        SELECT garch_fit(i, if(i = 100, -2.3, 0.01 * (1 + 0.5 * sin(i / 40)) * norm_quantile(u)), 't', ?)
        FROM copula_sample(copula('independence'), 550, seed := 5)"""
    fit = one(con, query, model)
    assert fit["loglik"] > 1710.035
    assert fit["status"] == "outlier: one return dwarfs the rest; check the quote (-2.3 at 100)"


@each_model
@pytest.mark.parametrize(
    ("start", "days", "size"), [(520, 30, 0), (545, 5, 0), (100, 30, 0), (520, 30, 1e-6)]
)
def test_a_halt_is_named(con, model, start, days, size):
    returns = garch_returns(550, seed=2)[:, 0]
    returns[start : start + days] *= size
    status = fit_of(con, returns, model)["status"]
    assert (
        status.startswith("halt: ")
        and f"({days} returns from {np.datetime64('2020-01-01') + start})" in status
    )


@each_model
def test_a_forecast_that_dwindles_is_not_ok(con, model):
    returns = garch_returns(550, seed=2)[:, 0]
    returns[-60:] = 2e-4 * (-1) ** np.arange(60)
    assert fit_of(con, returns, model)["status"].startswith("collapsed")


def test_an_infinite_return_stops_only_its_group(con):
    returns = garch_returns(600, seed=2)[:, 0]
    returns[7] = np.inf
    store(con, r=returns)
    query = "SELECT garch_fit(t, r).status, len(garch_filter(t, r)) FROM sample GROUP BY t // 300 ORDER BY 1"
    assert con.sql(query).fetchall() == [("failed: a return is infinite (inf at 7)", None), ("ok", 300)]


@each_model
def test_the_first_variance_may_be_the_samples(con, model):
    """The mean square about mu, whatever mu is."""
    returns = 100 * garch_returns(300, seed=5)[:, 0]
    returns[:30] *= 3

    def sigmas(mu, omega, alpha, beta, gamma=0.0):
        e = returns - mu
        variances = [omega + (alpha + gamma / 2 + beta) * np.mean(e**2)]
        for shock in e[:-1]:
            variances.append(omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * variances[-1])
        return np.sqrt(variances)

    def minus_loglik(x):
        return -stats.norm.logpdf(returns, x[0], sigmas(*x)).sum()

    fit = fit_of(con, returns, model, ", dist := 'normal', first_variance := 'sample'")
    found = [fit[name] for name in ("mu", "omega", "alpha", "beta", "gamma") if fit[name] is not None]
    assert fit["loglik"] == pytest.approx(-minus_loglik(found), abs=1e-9)
    assert np.abs(optimize.approx_fprime(found, minus_loglik, 1e-7)).max() < 2e-3
    days = one(con, "SELECT garch_filter(t, r, 'normal', ?, 'sample') FROM sample", model)
    np.testing.assert_allclose([day["sigma"] for day in days], sigmas(*found), rtol=1e-12)
