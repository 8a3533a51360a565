"""Building, evaluating and sampling copulas in many dimensions."""

import itertools
import math

import duckdb
import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from duckcop.kernels.dependence.multivariate.sample import vine_scores
from tests.kernels.dependence.multivariate.support import (
    copula_of,
    random_correlation,
    ranks,
    scipy_logpdf,
    store,
)
from tests.support import one

PAIR = "mvcopula('t', [[1, 0.5], [0.5, 1]], 5)"


def sample(con, copula, n, seed=1, method="cholesky"):
    query = "SELECT us FROM mvcopula_sample(?, ?, ?, ?) ORDER BY i"
    return np.stack(con.execute(query, [copula, n, seed, method]).fetchnumpy()["us"])


@pytest.mark.parametrize("dimension", [2, 5, 50, 200])
@pytest.mark.parametrize("df", [0.7, 4.5, 300, math.inf])
def test_log_density_matches_scipy(con, dimension, df):
    correlation, us = random_correlation(dimension), np.random.default_rng(1).random((10, dimension))
    store(con, us)
    query = "SELECT list(mvcopula_logpdf(?, xs) ORDER BY i) FROM sample"
    assert one(con, query, copula_of(correlation, df)) == pytest.approx(
        scipy_logpdf(us, correlation, df), abs=1e-9
    )


@pytest.mark.parametrize("arguments", ["'gaussian', {}", "'t', {}, 3.5", "'t', {}, 0.5", "'t', {}, 1e9"])
def test_log_density_matches_the_bivariate_one(con, arguments):
    many, two = arguments.format("[[1, -0.6], [-0.6, 1]]"), arguments.format(-0.6)
    # No double is near enough to a corner to tell a huge df's limit there from the Gaussian's.
    levels = [1e-300, 1e-12, 0.2, 0.5, 0.999] + ([] if "1e9" in arguments else [0, 1])
    rows = con.sql(f"""
        WITH levels AS (SELECT unnest({levels}::DOUBLE[]) AS p)
        SELECT mvcopula_logpdf(mvcopula({many}), [u.p, v.p]), copula_logpdf(copula({two}), u.p, v.p)
        FROM levels u, levels v""").fetchall()
    assert [row[0] for row in rows] == pytest.approx([row[1] for row in rows], abs=1e-9)


def test_log_density_where_the_scores_overflow_when_squared(con):
    us, correlation = [1e-300, 1e-290, 0.3], random_correlation(3)
    with mp.workdps(40):
        x = mp.matrix([-mp.cot(mp.pi * u) for u in us])
        matrix = mp.matrix(correlation.tolist())
        joint = 1 / (mp.pi**2 * mp.sqrt(mp.det(matrix)) * (1 + (x.T * matrix**-1 * x)[0]) ** 2)
        exact = float(mp.log(joint * mp.fprod(mp.pi * (1 + score**2) for score in x)))
    assert one(con, "SELECT mvcopula_logpdf(?, ?)", copula_of(correlation, 1), us) == pytest.approx(
        exact, abs=1e-9
    )


def test_log_density_at_edges_and_gaps(con):
    assert one(con, f"SELECT mvcopula_logpdf({PAIR}, [0, 0.5])") == -math.inf
    assert one(con, "SELECT mvcopula_logpdf(mvcopula('gaussian', [[1, 0], [0, 1]]), [1, 0.5])") == 0
    for arguments in (f"{PAIR}, [0.5, NULL]", f"{PAIR}, NULL", "NULL, [0.5, 0.5]"):
        assert one(con, f"SELECT mvcopula_logpdf({arguments})") is None


@pytest.mark.parametrize("df", [0.5, 4, math.inf])
def test_the_samplers_agree_with_each_other_and_with_theory(con, df):
    correlation = random_correlation(5)
    samples = [sample(con, copula_of(correlation, df), 20_000, 3, method) for method in ("cholesky", "vine")]
    margin, radial = (
        (stats.norm(), stats.chi2(5, scale=1 / 5)) if df == math.inf else (stats.t(df), stats.f(5, df))
    )
    for us in samples:
        assert stats.kstest(us, "uniform").pvalue.min() > 1e-3
        scores = margin.ppf(us)
        radii = (scores @ np.linalg.inv(correlation) * scores).sum(axis=1)
        assert stats.kstest(radii / 5, radial.cdf).pvalue > 1e-3
        for i, j in itertools.combinations(range(5), 2):
            tau = stats.kendalltau(us[:, i], us[:, j]).statistic
            assert tau == pytest.approx(2 / math.pi * math.asin(correlation[i, j]), abs=0.02)
    for summary in (np.min, np.max, np.sum):
        assert stats.ks_2samp(*(summary(us, axis=1) for us in samples)).pvalue > 1e-3


def test_the_vine_is_the_chain_of_inverse_h_functions(con):
    df, correlation = 3.0, random_correlation(4)
    w = np.random.default_rng(2).random(4)
    ours = stats.t.cdf(vine_scores(np.linalg.cholesky(correlation), df, w[:, None].copy())[:, 0], df)
    for i in range(4):
        value = w[i]
        for level in reversed(range(i)):
            kept = [*range(level + 1), i]
            precision = np.linalg.inv(correlation[np.ix_(kept, kept)])
            partial = -precision[-1, -2] / math.sqrt(precision[-1, -1] * precision[-2, -2])
            value = one(
                con, "SELECT copula_hinv1(copula('t', ?, ?), ?, ?)", partial, df + level, w[level], value
            )
        assert ours[i] == pytest.approx(value, abs=1e-12)


def test_samples_depend_on_the_seed_alone(con):
    copula = copula_of(random_correlation(3), 4)
    con.execute("SET threads = 2")
    long = sample(con, copula, 3000)
    con.execute("SET threads = 1")
    assert (sample(con, copula, 1030) == long[:1030]).all()
    assert len(np.unique(ranks(long))) == 3000
    assert not np.isin(sample(con, copula, 10, seed=2), long).any()
    assert one(con, f"SELECT list(i ORDER BY i) FROM mvcopula_sample({PAIR}, 1025)") == list(range(1, 1026))
    for arguments in (f"{PAIR}, 0", f"{PAIR}, NULL", "NULL, 5", f"{PAIR}, 5, NULL"):
        assert one(con, f"SELECT count(*) FROM mvcopula_sample({arguments})") == 0


def test_a_stored_copula_can_be_sampled(con):
    con.execute(f"CREATE TABLE models AS SELECT {PAIR} AS c, 4 AS n")
    direct = con.sql(f"FROM mvcopula_sample({PAIR}, 4) ORDER BY i").fetchall()
    assert con.sql("FROM mvcopula_sample((SELECT c FROM models), 4) ORDER BY i").fetchall() == direct
    assert con.sql("SELECT s.* FROM models m, mvcopula_sample(m.c, m.n) s ORDER BY i").fetchall() == direct


def test_impossible_taus_are_repaired_and_flagged(con):
    taus = np.array([[1, 0.5, 0.5], [0.5, 1, -0.2], [0.5, -0.2, 1]])
    result = one(con, "SELECT mvcopula_from_tau('t', ?, 5)", taus.tolist())
    values, vectors = np.linalg.eigh(np.sin(np.pi / 2 * taus))
    lifted = vectors * np.maximum(values, 1e-6) @ vectors.T
    expected = lifted / np.sqrt(np.outer(np.diag(lifted), np.diag(lifted)))
    assert result["status"].startswith("repaired")
    assert np.array(result["copula"]["correlation"]) == pytest.approx(expected, abs=1e-12)
    assert sample(con, result["copula"], 5).shape == (5, 3)


def test_a_definite_matrix_is_left_alone(con):
    matrix = [[1, 0.3], [0.3, 1]]
    result = one(con, "SELECT mvcopula_repair('GAUSSIAN', ?)", matrix)
    assert result == {"copula": {"family": "gaussian", "correlation": matrix, "df": None}, "status": "ok"}


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("SELECT mvcopula('clayton', [[1, 0], [0, 1]])", "mvcopula: family must be one of gaussian, t"),
        ("SELECT mvcopula('t', [[1, 0], [0, 1]])", "needs df > 0"),
        ("SELECT mvcopula('gaussian', [[1, 0], [0, 1]], 4)", "takes no df"),
        ("SELECT mvcopula('gaussian', [])", "from 2 to 500, not 0"),
        ("SELECT mvcopula('gaussian', [[1, 0, 0], [0, 1, 0]])", "must be square"),
        ("SELECT mvcopula('gaussian', [[1, 0], [0]])", "one length"),
        ("SELECT mvcopula('gaussian', [[1, 0.2], [0.3, 1]])", "symmetric"),
        ("SELECT mvcopula('gaussian', [[2, 0], [0, 1]])", "diagonal must be 1, not 2"),
        ("SELECT mvcopula_repair('gaussian', [[1, NULL], [0, 1]])", "entries must be in"),
        ("SELECT mvcopula('gaussian', [[1, 1], [1, 1]])", "not positive definite"),
        (f"SELECT mvcopula_logpdf({PAIR}, [0.5])", "mvcopula_logpdf: us must have one value for each"),
        (f"SELECT mvcopula_logpdf({PAIR}, [0.5, 1.5])", "1.5"),
        (f"FROM mvcopula_sample({PAIR}, -1)", "mvcopula_sample: n "),
        (f"FROM mvcopula_sample({PAIR}, 1e12)", "at most"),
        (f"FROM mvcopula_sample({PAIR}, 5, method := 'gibbs')", "cholesky, vine"),
        ("FROM mvcopula_sample(mvcopula('t', [[1, 0], [0, 1]], 0.01), 5)", "at least 0.1"),
    ],
)
def test_wrong_arguments(con, query, message):
    with pytest.raises(duckdb.Error, match=message):
        con.execute(query).fetchall()


def test_a_list_of_points_has_the_densities_of_each(con):
    c = "mvcopula('t', [[1, 0.5], [0.5, 1]], 5)"
    points = ["[0.3, 0.6]", "NULL", "[0.9, NULL]", "[0, 0.5]", "[1e-9, 1e-8]"]
    each = con.execute(f"SELECT {', '.join(f'mvcopula_logpdf({c}, {us})' for us in points)}").fetchone()
    query = f"SELECT mvcopula_logpdfs({c}, {{}})"
    assert con.execute(query.format(f"[{', '.join(points)}]")).fetchone() == (list(each),)
    assert con.execute(query.format("[]")).fetchone() == ([],)
    assert con.execute(query.format("[NULL]")).fetchone() == ([None],)
    for wrong in ("[[0.1, 0.2, 0.3]]", "[[0.1]]", "[[0.1, 2]]"):
        with pytest.raises(duckdb.Error, match="mvcopula_logpdfs: "):
            con.cursor().execute(query.format(wrong)).fetchall()
