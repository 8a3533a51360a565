"""risk_model_fit and risk_scenarios, against arch, NumPy and closed forms."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import SkewStudent
from scipy import integrate, linalg, stats

import duckcop
from benchmarks.support.samples import garch_returns
from tests.support import one


def fit(con, changes, arguments=""):
    """Store the fit as the table `fitted`, and return it. The series are s0, s1 and so on."""
    wide = pd.DataFrame(changes).rename(columns="s{}".format).rename_axis("t")
    con.register("changes", wide.reset_index().melt("t", var_name="series", value_name="change"))
    query = f"SELECT risk_model_fit(t, series, change{arguments}) AS f FROM changes"
    con.execute(f"CREATE OR REPLACE TEMP TABLE fitted AS {query}")
    return one(con, "FROM fitted")


def scenarios(con, arguments=""):
    rows = con.sql(f"FROM risk_scenarios((SELECT f.model FROM fitted){arguments})").df()
    return rows.pivot(index="scenario", columns="series", values="change").to_numpy()


def gjr_returns(days, seed, df=8, skew=-0.4):
    shocks = SkewStudent().ppf(np.random.default_rng(seed).random(days), np.array([df, skew]))
    returns, variance = np.empty(days), 1.0
    for t, shock in enumerate(shocks):
        returns[t] = np.sqrt(variance) * shock
        variance = 0.05 + (0.02 + 0.12 * (shock < 0)) * returns[t] ** 2 + 0.85 * variance
    return returns


def shifting_correlation(size, before, after, days=1000, seed=1):
    rng, rhos = np.random.default_rng(seed), np.repeat([before, after], [days - 200, 200])[:, None]
    return np.sqrt(rhos) * rng.standard_normal((days, 1)) + np.sqrt(1 - rhos) * rng.standard_normal(
        (days, size)
    )


def mean_correlation(sample):
    return np.corrcoef(sample.T)[np.triu_indices(sample.shape[1], 1)].mean()


def test_it_needs_no_duckcop_table():
    con = duckdb.connect()
    duckcop.register(con)
    changes = garch_returns(300, seed=1, assets=2)
    assert fit(con, changes, ", 'none', dynamic := false")["n"] == 300
    np.testing.assert_array_equal(scenarios(con), changes)


def test_filtered_scenarios_are_archs_residuals_at_tomorrows_sigma(con):
    returns = gjr_returns(1500, seed=1)
    assert fit(con, returns, ", dynamic := false")["status"] == "ok"
    expected = arch_model(returns, mean="Zero", o=1).fit(disp="off", tol=1e-12)
    sigma = np.sqrt(expected.forecast().variance.iloc[-1, 0])
    np.testing.assert_allclose(scenarios(con)[20:, 0], sigma * expected.std_resid[20:], rtol=5e-3)


def test_each_days_correlation_is_replaced_by_the_symmetric_root(con):
    sample = shifting_correlation(3, 0.1, 0.8)
    fitted = fit(con, sample, ", 'none'")["model"]["parameters"]["dependence"]
    a, b, spread = fitted["a"], fitted["b"], np.sqrt((sample**2).mean(0))
    root = linalg.sqrtm(np.dot(sample.T / spread[:, None], sample / spread) / len(sample))
    state, white = np.eye(3), []
    for day in np.linalg.solve(root, (sample / spread).T).T:
        white.append(np.linalg.solve(linalg.sqrtm(state), day))
        state = (1 - a - b) * np.eye(3) + a * np.outer(day, day) + b * state
    expected = np.array(white) @ linalg.sqrtm(state) @ root
    np.testing.assert_allclose(scenarios(con), expected * spread / np.sqrt((expected**2).mean(0)), atol=1e-6)


@pytest.mark.parametrize(
    ("size", "copula"), [(2, "empirical"), (60, "empirical"), (4, "t"), (40, "gaussian")]
)
def test_a_dynamic_model_follows_a_shift_in_correlation(con, size, copula):
    sample = shifting_correlation(size, 0.1, 0.7)
    fit(con, sample, f", copula := '{copula}', dynamic := false")
    assert mean_correlation(scenarios(con, ", 2000")) == pytest.approx(0.22, abs=0.07)
    fit(con, sample, f", copula := '{copula}'")
    assert mean_correlation(scenarios(con, ", 2000")) > 0.45


def test_correlation_follows_its_expected_path_over_a_horizon(con):
    sample = shifting_correlation(2, 0.1, 0.8)
    fitted = fit(con, sample, ", 'none'")["model"]["parameters"]["dependence"]
    loadings, state = np.array(fitted["loadings"]), np.array(fitted["state"])
    left = (fitted["a"] + fitted["b"]) ** np.arange(100)
    days = [loadings.T @ (np.eye(2) + share * (state - np.eye(2))) @ loadings for share in left]
    expected = np.mean([q[0, 1] / np.sqrt(q[0, 0] * q[1, 1]) for q in days])
    assert mean_correlation(scenarios(con, ", 20000, 100")) == pytest.approx(expected, abs=0.03)


def test_the_variance_over_a_horizon_has_the_closed_form(con):
    """Under skewed shocks, gamma has the weight E[z^2; z < 0]."""

    def weight(df, skew):
        def term(z):
            return (
                z * z * np.exp(SkewStudent().loglikelihood(np.array([df, skew]), np.array([z]), np.ones(1)))
            )

        return integrate.quad(term, -np.inf, 0)[0]

    assert weight(8, -0.4) == pytest.approx(0.617239, abs=1e-6)
    margins = fit(con, np.append(gjr_returns(5000, seed=2), -4), ", copula := 't'")["model"]["parameters"][
        "margins"
    ]
    (omega, alpha, beta, gamma), variances = margins["coefficients"][0], [margins["sigma"][0] ** 2]
    for _ in range(9):
        variances.append(
            omega + (alpha + gamma * weight(margins["df"][0], margins["skew"][0]) + beta) * variances[-1]
        )
    squares = scenarios(con, ", 400000, 10")[:, 0] ** 2
    assert squares.mean() == pytest.approx(sum(variances), abs=4 * stats.sem(squares) + 0.01 * sum(variances))
    assert sum(variances) < 0.9 * 10 * variances[0]


def test_a_t_copula_is_recovered(con):
    sample = stats.multivariate_t(shape=[[1, 0.6, -0.3], [0.6, 1, 0], [-0.3, 0, 1]], df=4, seed=1).rvs(5000)
    (tail,) = fit(con, sample, ", copula := 't', dynamic := false")["model"]["parameters"][
        "copula_parameters"
    ]
    drawn = scenarios(con, ", 20000")
    assert 1 / tail == pytest.approx(4, abs=0.6)
    taus = [stats.kendalltau(drawn[:, 0], drawn[:, j]).statistic for j in (1, 2)]
    assert np.sin(np.pi / 2 * np.array(taus)) == pytest.approx([0.6, -0.3], abs=0.035)


def test_a_fixed_change_gives_the_conditional_normal(con):
    covariance = np.array([[1, 1.4, -0.5], [1.4, 4, 0.2], [-0.5, 0.2, 1]])
    sample = np.random.default_rng(1).multivariate_normal([0, 0, 0], covariance, 20_000)
    fit(con, sample, ", 'none', 'gaussian', false")
    drawn = scenarios(con, ", 20000, given := [{series: 's0', low: -2, high: -2}]")
    assert set(drawn[:, 0]) == {-2}
    assert drawn[:, 1:].mean(0) == pytest.approx([-2.8, 1], abs=0.08)
    assert drawn[:, 1:].std(0) == pytest.approx(np.sqrt([4 - 1.96, 0.75]), rel=0.04)


@pytest.mark.parametrize(
    ("given", "keep"),
    [
        ("{series: 's1', high: -1.5}", lambda x: x[:, 1] < -1.5),
        ("{series: 's0', high: 0}, {series: 's1', high: -2}", lambda x: (x[:, 0] < 0) & (x[:, 1] < -2)),
        (
            "{series: 's2', low: 1, high: 1}, {series: 's0', low: 0.5}",
            lambda x: (abs(x[:, 2] - 1) < 0.04) & (x[:, 0] > 0.5),
        ),
    ],
)
def test_ranges_agree_with_rejection_sampling(con, given, keep):
    sample = stats.multivariate_t(shape=0.7 + 0.3 * np.eye(3), df=4, seed=1).rvs(1000)
    fit(con, sample, ", 'none', 't', false")
    everything, drawn = scenarios(con, ", 200000"), scenarios(con, f", 5000, seed := 2, given := [{given}]")
    assert keep(drawn).all()
    for column in range(2 if "s2" in given else 3):
        assert stats.ks_2samp(drawn[:, column], everything[keep(everything), column]).pvalue > 0.001


def test_more_factors_than_days_and_identical_factors_work(con):
    sample = garch_returns(60, seed=1, assets=80)
    sample[:, 1] = sample[:, 0]
    for copula in ("empirical", "t"):
        fit(con, sample, f", copula := '{copula}'")
        drawn = scenarios(con, ", 500, 2")
        assert np.isfinite(drawn).all() and np.corrcoef(drawn[:, :2].T)[0, 1] > 0.85


def test_bad_data_gives_its_group_a_status(con):
    sample = garch_returns(300, seed=1, assets=2)
    sample[:50, 0] = np.nan
    assert (found := fit(con, sample))["n"] == 250 and "start of s0" in found["status"]
    sample[100, 1] = np.inf
    assert (found := fit(con, sample))["model"] is None and "failed: a change of s1 (100)" in found["status"]
    assert "history of s0, s1 is too short" in fit(con, sample[-5:])["status"]
    assert one(con, "SELECT risk_model_fit(t, series, change) FROM changes WHERE false") is None


@pytest.mark.parametrize(
    ("copula", "call", "words"),
    [
        ("empirical", "model, given := [{series: 's0', high: 0}]", "needs a parametric copula"),
        ("t", "model, given := [{series: 's0', hihg: 0}]", "only the fields series, low, high"),
        ("t", "model, given := [{series: 'other', high: 0}]", "no series 'other'"),
        ("t", "model, given := [{series: 's0', low: 1, high: 0}]", "low must be finite and not above high"),
        ("t", "model, horizon := 2, given := [{series: 's0', high: 0}]", "horizon must be 1"),
        ("t", "model, given := [{series: 's0', high: -0.05}, {series: 's1', low: 0.05}]", "widen them"),
        ("t", "model, 1e9", "n must be"),
        ("t", "model, 1e7, 250", "the limit is 2,000,000,000"),
        (
            "t",
            "{series: ['s0'], parameters: struct_update(model.parameters, volatility := 'none')}",
            "not a whole model",
        ),
    ],
)
def test_mistakes_are_refused(con, copula, call, words):
    fit(con, garch_returns(300, seed=1, assets=2, rho=0.97), f", copula := '{copula}'")
    with pytest.raises(duckdb.Error, match=words):
        con.sql(f"FROM (SELECT f.model FROM fitted), risk_scenarios({call})").fetchall()


def test_a_repeated_row_is_refused(con):
    with pytest.raises(duckdb.Error, match="a series has two rows with the time '2020-01-01'"):
        one(con, "SELECT risk_model_fit(DATE '2020-01-01', 'a', i) FROM range(2) t(i)")
