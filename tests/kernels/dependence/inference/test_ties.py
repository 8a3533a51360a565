"""A heavy tie stands for the interval that it covers."""

import math

import numpy as np
import pytest
import pyvinecopulib as pv
from scipy import stats

from tests.kernels.dependence.inference.support import aggregate, draw, normal_pair
from tests.kernels.dependence.multivariate.support import draw as draw_rows
from tests.kernels.dependence.multivariate.support import store
from tests.support import one

FLAGS = """(SELECT (i % 10 = 0)::INT AS x, (i // 10 % 10 = 0)::INT AS y, (i // 100 = 0)::INT AS z
            FROM range(1000) t(i))"""
TIES = {
    "stale": lambda u, v: (np.where(abs(u - 0.5) < 0.15, 0.5, u), np.where(abs(v - 0.4) < 0.1, 0.4, v)),
    "floored": lambda u, v: (np.maximum(u, 0.3), v),
    "ratings": lambda u, v: (np.floor(5 * u), np.floor(4 * v**2)),
}


def ends(values):
    """The upper and lower end of each row's interval. An untied value has both at rank / (n + 1)."""
    low, high, n = stats.rankdata(values, "min") - 1, stats.rankdata(values, "max"), len(values)
    return np.where(high - low > 1, [high / n, low / n], high / (n + 1))


def peer_loglik(family, rotation, params, x, y):
    """pyvinecopulib's density for discrete data, on each kind of row in turn."""
    (x_high, x_low), (y_high, y_low), total = ends(x), ends(y), 0.0
    for kinds in ("cc", "cd", "dc", "dd"):
        rows = ((x_low < x_high) == (kinds[0] == "d")) & ((y_low < y_high) == (kinds[1] == "d"))
        if rows.any():
            peer = pv.Bicop(
                getattr(pv.BicopFamily, family), rotation, np.array(params)[:, None], var_types=list(kinds)
            )
            total += peer.loglik(np.asfortranarray(np.column_stack([x_high, y_high, x_low, y_low])[rows]))
    return total


@pytest.mark.parametrize(
    "options", ["'gaussian'", "'frank'", "'clayton'", "'joe', rotation := 180", "'t'", "'bb1'"]
)
def test_independent_flags_are_independent(con, options):
    fit = one(con, f"SELECT copula_fit(x, y, {options}) FROM {FLAGS}")
    assert fit["loglik"] == pytest.approx(0, abs=1e-6)
    assert one(con, f"SELECT copula_tau({fit['copula']})") == pytest.approx(0, abs=2e-6)


def test_every_fit_and_selection_sees_that_flags_are_independent(con):
    for criterion in ("aic", "bic"):
        assert (
            one(con, f"SELECT copula_select(x, y, criterion := '{criterion}').copula.family FROM {FLAGS}")
            == "independence"
        )
    uniforms = "copula_fit(0.45 + x / 2, 0.45 + y / 2, 'gaussian', ranks := false)"
    assert one(con, f"SELECT {uniforms}.copula.params FROM {FLAGS}") == pytest.approx([0], abs=1e-6)
    assert one(con, f"SELECT copula_distance(x, y, copula('independence')) FROM {FLAGS}") < 1e-15
    for family in ("gaussian", "t"):
        fit = one(con, f"SELECT mvcopula_fit([x, y, z], '{family}') FROM {FLAGS}")
        assert np.array(fit["copula"]["correlation"]) == pytest.approx(np.eye(3), abs=1e-6)
        assert fit["loglik"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize(
    ("family", "rotation", "params"),
    [
        ("gaussian", 0, "-0.6"),
        ("clayton", 0, "2"),
        ("gumbel", 90, "2"),
        ("bb1", 180, "1, 1.5"),
        ("tawn", 0, "0.4, 0.9, p3 := 3"),
    ],
)
def test_the_fit_maximises_pyvinecopulibs_discrete_likelihood(con, ties, family, rotation, params):
    x, y = TIES[ties](*draw(con, f"copula('{family}', {params}, rotation := {rotation})", 500))
    fit = aggregate(con, f"copula_fit(x, y, '{family}', rotation := {rotation})", x, y)
    found = np.array(fit["copula"]["params"])
    assert fit["loglik"] == pytest.approx(peer_loglik(family, rotation, found, x, y), abs=1e-5)
    for step in np.vstack([np.eye(len(found)), -np.eye(len(found))]) if fit["status"] == "ok" else []:
        assert peer_loglik(family, rotation, found + 1e-3 * step, x, y) < fit["loglik"]


@pytest.mark.parametrize(
    "seen", ["(u > 0.8)::INT, (v > 0.7)::INT", "greatest(u, 0.4), v", "floor(4 * u), least(v, 0.6)"]
)
def test_intervals_cover_the_truth_behind_the_ties(con, seen):
    estimates, errors = np.array(
        con.sql(f"""
            SELECT fit.copula.params[1], fit.std_errors[1] FROM (
                SELECT copula_fit({seen}, 'gaussian') AS fit
                FROM copula_sample(copula('gaussian', 0.6), 200_000) GROUP BY i % 400)""").fetchall()
    ).T
    assert estimates.mean() == pytest.approx(0.6, abs=0.008)
    assert errors.mean() == pytest.approx(estimates.std(), rel=0.11)


def test_light_ties_keep_their_average_ranks(con):
    x, y = normal_pair(1000, decimals=2)
    ranks = [stats.rankdata(values) / 1001 for values in (x, y)]
    fit = aggregate(con, "copula_fit(x, y, 'gaussian')", x, y)
    assert fit["loglik"] == pytest.approx(
        aggregate(con, f"sum(copula_logpdf({fit['copula']}, x, y))", *ranks)
    )


@pytest.mark.parametrize(
    "call",
    [
        "copula_fit(x, y, 'gaussian', 'itau')",
        "copula_select(x, y, ['frank'], 'kendall')",
        "mvcopula_fit([x, y], 'gaussian', 'itau')",
    ],
)
def test_a_method_that_ties_bias_says_so(con, call):
    assert one(con, f"SELECT {call}.status FROM {FLAGS}").startswith("heavy ties bias")


@pytest.mark.parametrize("family", ["gaussian", "t"])
def test_two_tied_dimensions_match_the_bivariate_fit(con, family):
    x, y = TIES["stale"](*draw(con, "copula('t', 0.5, 3)", 400))
    pair, many = (
        aggregate(con, f"{call}, '{family}')", x, y) for call in ("copula_fit(x, y", "mvcopula_fit([x, y]")
    )
    assert many["status"] == "ok"
    assert many["loglik"] == pytest.approx(pair["loglik"], abs=1e-6)
    assert many["copula"]["correlation"][0][1] == pytest.approx(pair["copula"]["params"][0], abs=1e-4)


def test_many_tied_dimensions_recover_the_truth(con):
    truth = 0.5 + 0.5 * np.eye(4)
    rows = stats.rankdata(draw_rows(truth, 4, 2500), axis=0) / 2501
    rows[:, 0], rows[:, 1] = rows[:, 0] > 0.7, np.maximum(rows[:, 1], 0.4)
    store(con, rows)
    fit = one(con, "SELECT mvcopula_fit(xs, 't') FROM sample")
    assert np.abs(np.array(fit["copula"]["correlation"]) - truth).max() < 0.06
    assert 3 < fit["copula"]["df"] < 5.5


@pytest.mark.parametrize("df", [5, math.inf])
def test_the_simulated_loglik_matches_the_exact_one_of_a_flag_beside_two_variables(con, df):
    rows = draw_rows(0.5 + 0.5 * np.eye(3), df, 400)
    flag = rows[:, 0] > np.quantile(rows[:, 0], 0.7)
    store(con, np.column_stack([flag, rows[:, 1:]]))
    fit = one(con, "SELECT mvcopula_fit(xs, ?) FROM sample", "t" if df == 5 else "gaussian")
    r, df = np.array(fit["copula"]["correlation"]), min(fit["copula"]["df"] or 1e7, 1e7)
    z = stats.t.ppf(stats.rankdata(rows[:, 1:], axis=0) / 401, df)
    pair = stats.multivariate_t(shape=r[1:, 1:], df=df).logpdf(z) - stats.t.logpdf(z, df).sum(axis=1)
    inverse = np.linalg.inv(r[1:, 1:])
    variance = (1 - r[0, 1:] @ inverse @ r[0, 1:]) * (df + (z @ inverse * z).sum(axis=1)) / (df + 2)
    below = stats.t.cdf((stats.t.ppf(0.7, df) - z @ inverse @ r[0, 1:]) / np.sqrt(variance), df + 2)
    exact = (pair + np.log(np.where(flag, (1 - below) / 0.3, below / 0.7))).sum()
    assert fit["loglik"] == pytest.approx(exact, abs=1e-4)


def test_the_simulated_loglik_of_three_flags_matches_the_normal_cdf(con):
    flags = draw_rows(0.5 + 0.5 * np.eye(3), math.inf, 400) > 0.4
    store(con, flags.astype(float))
    fit = one(con, "SELECT mvcopula_fit(xs, 'gaussian') FROM sample")
    exact = 0.0
    for cell, count in zip(*np.unique(flags, axis=0, return_counts=True), strict=True):
        shares, signs = (flags == cell).mean(axis=0), 1 - 2 * cell
        law = stats.multivariate_normal(cov=np.outer(signs, signs) * fit["copula"]["correlation"], seed=1)
        exact += count * math.log(law.cdf(stats.norm.ppf(shares)) / shares.prod())
    assert fit["loglik"] == pytest.approx(exact, abs=0.1)
