"""Exact p-values on few rows, and whole numbers that a double cannot tell apart."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from tests.kernels.papers.copula_garch_var.samples import store
from tests.support import one


def p_value(con, test, x, y):
    store(con, x=x, y=y)
    return one(con, f"SELECT {test}_test(x, y).p_value FROM sample")


def scores(test, x, ys):
    if test == "spearman":
        return (stats.rankdata(ys, axis=1) - (len(x) + 1) / 2) @ stats.rankdata(x)
    return (np.sign(ys[:, :, None] - ys[:, None, :]) * np.sign(x[:, None] - x)).sum(axis=(1, 2))


def test_the_smallest_samples(con):
    assert p_value(con, "spearman", range(3), range(3)) == pytest.approx(1 / 3)
    assert p_value(con, "kendall", range(5), [3, 2, 0, 4, 1]) == pytest.approx(49 / 60)


@pytest.mark.parametrize("test", ["kendall", "spearman"])
@pytest.mark.parametrize("levels", [(99, 99), (3, 99), (99, 2), (3, 4), (2, 2), (6, 6)])
def test_p_values_count_every_pairing(con, test, levels):
    random = np.random.default_rng(levels)
    for n in (4, 6, 7, 8):
        x, y = (random.permutation([0, 1, *random.integers(0, most, n - 2)]) for most in levels)
        every = np.abs(scores(test, x, np.array(list(itertools.permutations(y)))))
        assert p_value(con, test, x, y) == pytest.approx(np.mean(every >= every[0] - 1e-9), rel=1e-12)


@pytest.mark.parametrize("noise", [0.01, 0.3, 1, 30])
@pytest.mark.parametrize("n", [20, 49])
def test_kendall_matches_scipys_exact_method(con, n, noise):
    x, e = np.random.default_rng(n).normal(size=(2, n))
    expected = stats.kendalltau(x, x + noise * e, method="exact").pvalue
    assert p_value(con, "kendall", x, x + noise * e) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("test", ["kendall", "spearman"])
def test_two_flags_follow_the_hypergeometric_law(con, test):
    x, y = np.arange(40) < 20, np.isin(np.arange(40), [*range(12), 30, 31])
    expected = stats.fisher_exact([[12, 8], [2, 18]]).pvalue
    assert p_value(con, test, 1 * x, 1 * y) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("n", [12, 13, 60])
def test_perfect_dependence_has_its_chance(con, n):
    assert p_value(con, "spearman", range(n), range(n)) == pytest.approx(
        2 / math.factorial(n), rel=1e-9, abs=0
    )


@pytest.mark.parametrize(
    "wide",
    [
        "9007199254740992 + {}",
        "9007199254740980 + {}",
        "-1700000000000000000 + {}",
        "3999999999999990000::UBIGINT + {}::UBIGINT",
        "13510798882111480::HUGEINT + {}",
    ],
)
@pytest.mark.parametrize(
    "call", ["kendall_tau({}, {})", "spearman_test({}, {})", "copula_fit({}, {}, 'frank')"]
)
def test_large_whole_numbers_rank_as_small_ones(con, call, wide):
    query, y = f"SELECT {call} FROM range(30) t(i)", "(i + i * 7 % 11)"
    assert (
        one(con, query.format(wide.format("i"), wide.format(y))) == one(con, query.format("i", y)) is not None
    )


@pytest.mark.parametrize(
    "wide", ["9223372036854775000 + i", "1e30::HUGEINT + i", "1700000000.0 + i * 0.000000001"]
)
def test_pseudo_obs_keeps_every_digit(con, wide):
    assert con.sql(f"SELECT pseudo_obs({wide}) FROM range(3) t(i) ORDER BY i").fetchall() == [
        (0.25,),
        (0.5,),
        (0.75,),
    ]
