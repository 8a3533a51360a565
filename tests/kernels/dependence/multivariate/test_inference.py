"""Fits, likelihood profiles and the bootstrap test in many dimensions."""

import math

import duckdb
import numpy as np
import pytest
from scipy import optimize, stats

from tests.kernels.dependence.multivariate.support import draw, random_correlation, ranks, scipy_logpdf, store
from tests.support import one


def fit(con, rows, family="t", method="mpl"):
    store(con, rows)
    return one(con, "SELECT mvcopula_fit(xs, ?, ?) FROM sample", family, method)


def parameters(result):
    return np.array(result["copula"]["correlation"]), result["copula"]["df"] or math.inf


@pytest.mark.parametrize("family", ["gaussian", "t"])
def test_the_fit_is_scipys_maximum(con, family):
    truth = random_correlation(3)
    rows = draw(truth, 4, 200)
    us, pairs = ranks(rows), np.triu_indices(3, 1)

    def loss(x):
        upper = np.zeros((3, 3))
        upper[pairs] = x[:3]
        return -scipy_logpdf(us, np.eye(3) + upper + upper.T, 1 / x[3] if family == "t" else math.inf).sum()

    start = np.append(truth[pairs], 0.25)
    best = optimize.minimize(
        loss, start, method="L-BFGS-B", bounds=[(x - 0.15, x + 0.15) for x in start], tol=1e-13
    )
    result = fit(con, rows, family)
    correlation, df = parameters(result)
    assert (result["status"], result["n"]) == ("ok", 200)
    assert result["loglik"] == pytest.approx(-best.fun, abs=1e-6)
    assert result["loglik"] == pytest.approx(scipy_logpdf(us, correlation, df).sum(), abs=1e-9)
    assert correlation[pairs] == pytest.approx(best.x[:3], abs=1e-4)
    assert result["aic"] == pytest.approx(2 * (3 + (family == "t")) - 2 * result["loglik"])


def test_two_dimensions_match_the_bivariate_fit(con):
    result = fit(con, draw(random_correlation(2), 5, 800))
    pair = one(con, "SELECT copula_fit(xs[1], xs[2], 't') FROM sample")
    correlation, df = parameters(result)
    assert result["loglik"] == pytest.approx(pair["loglik"], abs=1e-6)
    assert [correlation[0, 1], df] == pytest.approx(pair["copula"]["params"], rel=1e-3)


@pytest.mark.parametrize("method", ["mpl", "itau"])
@pytest.mark.parametrize("dimension", [5, 50])
def test_fits_recover_the_truth(con, dimension, method):
    truth = random_correlation(dimension)
    result = fit(con, draw(truth, 6, 4000), method=method)
    correlation, df = parameters(result)
    assert result["status"] == "ok"
    assert df == pytest.approx(6, rel=0.15)
    assert np.abs(correlation - truth).max() < 0.07
    assert np.sqrt(np.mean((correlation - truth) ** 2)) < 0.02


def test_two_hundred_dimensions(con):
    rows = draw(random_correlation(200), 8, 900)
    result = fit(con, rows)
    correlation, df = parameters(result)
    assert result["status"] == "ok"
    assert df == pytest.approx(8, rel=0.2)
    assert result["loglik"] == pytest.approx(scipy_logpdf(ranks(rows), correlation, df).sum(), rel=1e-11)


@pytest.mark.parametrize(
    ("dimension", "n", "df"), [(6, 400, 5), (30, 35, 4), (10, 15, 4), (30, 50, math.inf)]
)
def test_no_point_of_the_profile_beats_the_fit(con, dimension, n, df):
    for seed in range(5):
        rows = draw(random_correlation(dimension), df, n, seed)
        gaussian, best = fit(con, rows, "gaussian"), fit(con, rows)
        profile = one(con, "SELECT mvcopula_profile(xs) FROM sample")
        assert profile[-1] == {"df": math.inf, "loglik": pytest.approx(gaussian["loglik"])}
        assert max(point["loglik"] for point in profile) <= best["loglik"] + 1e-5


def test_the_profile_peaks_at_the_fit(con):
    best = fit(con, draw(random_correlation(6), 5, 400))
    [point] = one(con, "SELECT mvcopula_profile(xs, ?) FROM sample", [best["copula"]["df"]])
    assert point["loglik"] == pytest.approx(best["loglik"], abs=1e-6)


def test_light_tails_end_at_the_gaussian(con):
    rows = np.random.default_rng(1).normal(size=(500, 4))
    result = fit(con, rows / np.linalg.norm(rows, axis=1, keepdims=True))
    assert result["copula"]["df"] == math.inf
    assert result["status"].startswith("on a bound")


def test_taus_that_no_copula_has_are_repaired(con):
    result = fit(con, draw(random_correlation(30), 5, 40), method="itau")
    assert result["status"].startswith("repaired")
    assert np.linalg.eigvalsh(parameters(result)[0]).min() > 0


def test_bad_groups_do_not_stop_good_ones(con):
    good = draw(random_correlation(3), math.inf, 50)
    twins, constant = good[:, [0, 1, 1]], good * [1, 1, 0]
    store(con, np.vstack([good, twins, constant, good[:3]]))
    query = """
        SELECT mvcopula_fit(xs, 'gaussian'), mvcopula_gof(xs, 't', 5)
        FROM sample GROUP BY i // 50 ORDER BY i // 50"""
    fits, tests = zip(*con.sql(query).fetchall(), strict=True)
    assert fits[0]["status"] == "ok"
    assert fits[1]["status"].startswith("repaired")
    assert fits[2] is None
    assert (fits[3]["copula"], fits[3]["n"]) == (None, 3)
    assert fits[3]["status"].startswith("too few rows")
    assert tests[0]["n"] == 50
    assert tests[2:] == (None, None)
    assert one(con, "SELECT mvcopula_fit(xs, 't') FROM sample WHERE i < 0") is None
    assert one(con, "SELECT mvcopula_fit(NULL, 't') FROM sample") is None


def test_a_rolling_fit(con):
    rows = draw(random_correlation(3), 4, 60)
    store(con, rows)
    query = "SELECT mvcopula_fit(xs, 't') OVER (ORDER BY i ROWS 49 PRECEDING) FROM sample ORDER BY i"
    assert con.sql(query).fetchall()[-1] == (fit(con, rows[10:]),)


def test_order_threads_and_incomplete_rows_change_nothing(con):
    rows = draw(random_correlation(4), 5, 120).round(1)
    query = "SELECT mvcopula_fit(xs, 't'), mvcopula_gof(xs, 't', 20), mvcopula_profile(xs) FROM sample"
    con.execute("SET threads = 1")
    store(con, rows)
    first = con.sql(query).fetchall()
    con.execute("SET threads = 2")
    store(con, [None, [1, None, 2, 3], *rows[::-1].tolist(), [math.nan, 0, 0, 0]])
    assert con.sql(query).fetchall() == first


@pytest.mark.parametrize("family", ["gaussian", "t"])
def test_the_statistic_is_the_ks_distance_of_the_radii(con, family):
    rows = draw(random_correlation(5), 3, 400)
    correlation, df = parameters(fit(con, rows, family))
    margin, radial = (
        (stats.t(df), stats.f(5, df, scale=5)) if family == "t" else (stats.norm(), stats.chi2(5))
    )
    scores = margin.ppf(ranks(rows))
    radii = (scores @ np.linalg.inv(correlation) * scores).sum(axis=1)
    result = one(con, "SELECT mvcopula_gof(xs, ?, 99) FROM sample", family)
    assert result["statistic"] == pytest.approx(stats.kstest(radii, radial.cdf).statistic, abs=1e-10)
    assert result["p_value"] > 0.05 if family == "t" else result["p_value"] == 0.01


@pytest.mark.parametrize(("dimension", "n", "digits"), [(50, 100, 12), (5, 60, 0)])
@pytest.mark.slow
def test_size_on_gaussian_data_with_and_without_ties(con, dimension, n, digits):
    runs = 150
    store(con, (2 * draw(0.5 + 0.5 * np.eye(dimension), math.inf, n * runs)).round(digits))
    query = """
        SELECT list(p) FROM (
            SELECT mvcopula_gof(xs, 'gaussian', 19, seed := run).p_value AS p
            FROM (SELECT xs, i // ? AS run FROM sample) GROUP BY run)"""
    p_values = np.array(one(con, query, n))
    assert stats.binomtest(int((p_values <= 0.05).sum()), runs, 0.05).pvalue > 0.01
    assert p_values.mean() == pytest.approx(0.525, abs=0.07)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("mvcopula_fit(xs, 'frank')", "mvcopula_fit: family must be one of gaussian, t"),
        ("mvcopula_fit(xs[:1], 't')", "from 2 to 500, not 1"),
        ("mvcopula_gof([], 't')", "mvcopula_gof: xs must not be an empty list"),
        ("mvcopula_fit(range(501), 't')", "from 2 to 500, not 501"),
        ("mvcopula_fit(xs[:2 + i % 2], 't')", "one length"),
        ("mvcopula_gof(xs, 't', 1e9)", "mvcopula_gof: n_boot"),
        ("mvcopula_profile(xs, [0])", "mvcopula_profile: .*dfs"),
        ("mvcopula_profile(xs, range(1, 2000))", "at most 1000"),
    ],
)
def test_wrong_arguments(con, call, message):
    store(con, draw(np.eye(3), 5, 20))
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"SELECT {call} FROM sample").fetchall()
