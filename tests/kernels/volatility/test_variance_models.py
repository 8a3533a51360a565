import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.data import nasdaq, sp500, vix, wti

from benchmarks.support.samples import garch_returns
from duckcop.kernels.volatility.models.model import no_gradient
from duckcop.kernels.volatility.models.models import MODELS
from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import one

MARKETS = {
    "sp500": lambda: sp500.load()["Adj Close"],
    "nasdaq": lambda: nasdaq.load()["Adj Close"],
    "vix": lambda: vix.load().vix,
    "wti": lambda: wti.load().DCOILWTICO,
}
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)


def percent_returns(market):
    return 100 * np.diff(np.log(MARKETS[market]().dropna().to_numpy()))


def inner_point(model):
    own = [
        0.8 * start + 0.1 * (c.low + min(c.high, 1))
        for start, c in zip(model.starts[0], model.coordinates, strict=True)
    ]
    return np.array([0.1, *(0.97 * np.array(own) + 0.01), 0.0, 0.0])


def variances_and_slopes(model, x, returns):
    variances, slopes = np.empty(len(returns)), np.zeros((len(x), len(returns)))
    model.recursion(x, returns, 1.3, variances, slopes)
    return variances, slopes


@each_model
def test_slopes_and_jacobian_match_differences(model):
    x, returns = inner_point(model), 100 * garch_returns(40, seed=2)[:, 0]
    slopes = variances_and_slopes(model, x, returns)[1]
    for i, step in enumerate(1e-6 * np.eye(len(x))[:-2]):
        above, below = (variances_and_slopes(model, x + way * step, returns)[0] for way in (1, -1))
        np.testing.assert_allclose(slopes[i], (above - below) / 2e-6, rtol=1e-6, atol=1e-8)
        if i > 0:
            change = (model.coefficients(x + step) - model.coefficients(x - step)) / 2e-6
            np.testing.assert_allclose(model.jacobian(x)[:, i - 1], change, atol=1e-8)


@pytest.mark.parametrize("model", [m for m in MODELS if m.gradient is not no_gradient], ids=lambda m: m.name)
@pytest.mark.parametrize("days", [40, 41, 42, 43])
def test_the_fast_forms_match_the_recursion(model, days):
    x, (returns, weights) = inner_point(model), 100 * garch_returns(days, seed=2, assets=2).T
    expected, slopes = variances_and_slopes(model, x, returns)
    variances, gradient = np.empty(days), np.zeros(len(x))
    model.variances(x, returns, 1.3, variances)
    model.gradient(x, returns, 1.3, variances, weights.copy(), gradient)
    np.testing.assert_allclose(variances, expected, rtol=1e-14)
    np.testing.assert_allclose(gradient, slopes @ weights, rtol=1e-12)


@each_model
def test_the_filter_advances_as_the_likelihood_does(model):
    x, returns = inner_point(model), 100 * garch_returns(40, seed=2)[:, 0]
    variances = variances_and_slopes(model, x, returns)[0]
    advanced = variances[:-1].copy()
    model.advance(model.coefficients(x), advanced, returns[:-1] - x[0])
    np.testing.assert_allclose(advanced, variances[1:], rtol=1e-13)
    assert model.opening(model.coefficients(x), 1.3) == pytest.approx(variances[0], rel=1e-13)


@each_model
def test_fits_in_any_units(con, model):
    store(con, r=garch_returns(800, seed=3)[:, 0])
    small, large = con.execute(
        "SELECT garch_fit(t, r, 't', $1), garch_fit(t, 100 * r, 't', $1) FROM sample", [model.name]
    ).fetchone()
    assert large["next_sigma"] == pytest.approx(100 * small["next_sigma"], rel=1e-5)
    assert len(small["std_errors"]) == len(model.coordinates) + 2


@pytest.mark.parametrize("dist", ["normal", "t", "skewt"])
def test_gjr_matches_arch(con, dist):
    returns = percent_returns("wti")[-3000:]
    store(con, r=returns)
    fit, days = con.execute(
        "SELECT garch_fit(t, r, $1, volatility := 'gjr'), garch_filter(t, r, $1, 'GJR') FROM sample", [dist]
    ).fetchone()
    expected = arch_model(returns, o=1, dist=dist).fit(disp="off", tol=1e-12)
    order = [0, 1, 2, 4, *range(5, len(expected.params)), 3]
    values = [fit[name] for name in ("mu", "omega", "alpha", "beta", "df", "skew", "gamma")]
    np.testing.assert_allclose([x for x in values if x is not None], expected.params.iloc[order], 1e-3, 1e-5)
    np.testing.assert_allclose(fit["std_errors"], expected.std_err.iloc[order], rtol=5e-3)
    assert (fit["loglik"], fit["aic"]) == pytest.approx((expected.loglikelihood, expected.aic), abs=1e-5)
    assert fit["next_sigma"] ** 2 == pytest.approx(expected.forecast().variance.iloc[-1, 0], rel=1e-4)
    np.testing.assert_allclose(pd.DataFrame(days).sigma, expected.conditional_volatility, rtol=1e-4)


@pytest.mark.parametrize("market", MARKETS)
def test_gjr_is_never_below_arch(con, market):
    returns = percent_returns(market)
    for start in range(0, len(returns) - 1000, 800):
        window = returns[start : start + 1000]
        store(con, r=window)
        expected = arch_model(window, o=1, dist="skewt").fit(disp="off", show_warning=False).loglikelihood
        assert one(con, "SELECT garch_fit(t, r, volatility := 'gjr').loglik FROM sample") > expected - 1e-3


def test_garch_has_no_gamma(con):
    store(con, r=garch_returns(300, seed=3)[:, 0])
    assert one(con, "SELECT garch_fit(t, r).gamma FROM sample") is None
