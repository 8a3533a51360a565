"""Draws, conditional ones too, against closed forms and against rejection sampling."""

import duckdb
import numpy as np
import pytest
from scipy import stats

from benchmarks.support.peer_vines import random_vine
from tests.kernels.dependence.vines.support import fit, gaussian_chain, given, rows_of, use

LEVEL = 1e-4
MATRIX = "[[1, 0.7, 0.3], [0.7, 1, -0.2], [0.3, -0.2, 1]]"


def assert_same_law(ours, theirs):
    """In each variable, and in mixtures of them."""
    mixtures = np.vstack([np.eye(ours.shape[1]), np.random.default_rng(1).normal(size=(6, ours.shape[1]))])
    assert min(stats.ks_2samp(ours @ weights, theirs @ weights).pvalue for weights in mixtures) > LEVEL


def inside(rows, ranges):
    return rows[
        np.all(
            [(low <= rows[:, k - 1]) & (rows[:, k - 1] <= high) for k, (low, high) in ranges.items()], axis=0
        )
    ]


@pytest.mark.parametrize(("dimension", "trees", "seed"), [(2, 1, 0), (6, 5, 2), (9, 3, 3), (4, 0, 1)])
def test_pyvinecopulibs_rosenblatt_transform_of_draws_is_independent_and_uniform(con, dimension, trees, seed):
    peer = random_vine(dimension, seed, trees)
    use(con, peer)
    levels = peer.rosenblatt(rows_of(con, "vine_sample(the_vine(), 8000)"))
    assert min(stats.kstest(column, "uniform").pvalue for column in levels.T) > LEVEL
    for values in (levels, np.abs(levels - 0.5)):
        assert np.abs(np.corrcoef(values.T) - np.eye(dimension)).max() < 4.2 / np.sqrt(8000)


def test_a_truncated_chain_has_the_tau_of_its_product(con):
    use(con, gaussian_chain(0.8, -0.7))
    us = rows_of(con, "vine_sample(the_vine(), 100_000)")
    assert stats.kendalltau(us[:, 0], us[:, 2]).statistic == pytest.approx(-0.378398, abs=0.006)


def test_fixing_the_end_of_a_chain(con):
    use(con, gaussian_chain(0.8, -0.7))
    us = rows_of(con, f"vine_sample(the_vine(), 100_000, {given({1: 0.01})})")
    assert np.all(us[:, 0] == 0.01)
    scores = stats.norm.ppf(us[:, 1:])
    assert scores.mean(axis=0) == pytest.approx([-1.861078, 1.302755], abs=0.008)
    assert scores.std(axis=0) == pytest.approx([0.6, 0.828493], abs=0.006)


def test_fixing_both_ends_is_refused_and_the_remedy_works(con):
    use(con, gaussian_chain(0.8, -0.7))
    both = f"vine_sample(the_vine(), 20_000, {given({1: 0.01, 3: 0.01})})"
    with pytest.raises(duckdb.Error, match="vine_sample: .*vine_fit's given"):
        rows_of(con, both)
    fit(con, rows_of(con, "vine_sample(the_vine(), 50_000)"), "['gaussian'], given := [1, 3]")
    scores = stats.norm.ppf(rows_of(con, both)[:, 1])
    assert (scores.mean(), scores.std()) == pytest.approx((-0.528715, 0.517187), abs=0.03)


@pytest.mark.parametrize(
    "source", ["vine_sample(the_vine()", "mvcopula_sample(mvcopula('gaussian', [[1, 0.7], [0.7, 1]])"]
)
def test_two_ranges_hold_together_and_not_one_after_another(con, source):
    use(con, gaussian_chain(0.7))
    us = rows_of(
        con, f"{source}, 20_000, given := [{{variable: 1, high: 0.5}}, {{variable: 2, high: 0.01}}])"
    )
    u = (np.arange(100_000) + 0.5) / 200_000
    weights = stats.norm.cdf((stats.norm.ppf(0.01) - 0.7 * stats.norm.ppf(u)) / np.sqrt(0.51))
    assert us[:, 0].mean() == pytest.approx(np.average(u, weights=weights), abs=0.002)


@pytest.mark.parametrize(
    "ranges",
    [{1: (0, 0.1)}, {3: (0.9, 1)}, {2: (0.1, 0.4), 5: (0.5, 1)}, {1: (0, 0.6), 3: (0.3, 0.6), 4: (0.2, 1)}],
)
@pytest.mark.parametrize("trees", [2, 4])
def test_ranges_match_rejection_sampling(con, ranges, trees):
    use(con, random_vine(5, 2, trees))
    ours = rows_of(con, f"vine_sample(the_vine(), 4000, 2, {given(ranges)})")
    assert len(inside(ours, ranges)) == 4000
    assert_same_law(ours, inside(rows_of(con, "vine_sample(the_vine(), 30_000)"), ranges))


@pytest.mark.parametrize("with_range", [False, True])
def test_fixed_values_match_rejection_sampling_in_a_narrow_window(con, with_range):
    use(con, random_vine(5, 7))
    a, b = con.sql("SELECT a, b FROM vine_edges(the_vine()) WHERE tree = 1").fetchall()[0]
    ranges = {k: (0.3, 0.9) for k in range(1, 6) if with_range and k not in (a, b)}
    ours = rows_of(con, f"vine_sample(the_vine(), 4000, 2, {given({a: 0.3, b: 0.6} | ranges)})")
    window = {a: (0.295, 0.305), b: (0.595, 0.605)}
    theirs = inside(
        rows_of(con, f"vine_sample(the_vine(), 6000, {given(window | {b: (0.59, 0.61)})})"), window | ranges
    )
    free = [k for k in range(5) if k + 1 not in (a, b)]
    assert np.all(ours[:, [a - 1, b - 1]] == [0.3, 0.6]) and len(theirs) > 300
    assert_same_law(ours[:, free], theirs[:, free])


def test_a_fixed_value_in_a_t_copula_has_its_closed_form(con):
    us = rows_of(con, f"mvcopula_sample(mvcopula('t', {MATRIX}, 4), 20_000, {given({2: 0.001})})")
    x = stats.t.ppf(0.001, 4)
    assert np.all(us[:, 1] == 0.001)
    for column, rho in ((0, 0.7), (2, -0.2)):
        law = stats.t(5, rho * x, np.sqrt((4 + x * x) * (1 - rho**2) / 5))
        assert stats.kstest(stats.t.ppf(us[:, column], 4), law.cdf).pvalue > LEVEL


@pytest.mark.parametrize("family", ["'gaussian', {}", "'t', {}, 3"])
def test_ranges_in_elliptical_copulas_match_rejection_sampling(con, family):
    copula, ranges = f"mvcopula({family.format(MATRIX)})", {1: (0, 0.3), 3: (0.7, 0.95)}
    ours = rows_of(con, f"mvcopula_sample({copula}, 4000, 2, {given(ranges)})")
    assert_same_law(ours, inside(rows_of(con, f"mvcopula_sample({copula}, 80_000)"), ranges))


def test_draws_depend_on_neither_n_nor_threads_nor_the_order_of_given(con):
    use(con, random_vine(5, 2))
    con.execute("SET threads = 1")
    first = rows_of(con, f"vine_sample(the_vine(), 5000, {given({2: (0, 0.5), 4: (0.5, 1)})})")
    con.execute("SET threads = 2")
    longer = rows_of(con, f"vine_sample(the_vine(), 7000, {given({4: (0.5, 1), 2: (0, 0.5)})})")
    assert np.array_equal(first, longer[:5000])
    assert not np.isin(
        rows_of(con, "vine_sample(the_vine(), 9, 2)"), rows_of(con, "vine_sample(the_vine(), 9)")
    ).any()


@pytest.mark.parametrize(
    "source", ["vine_sample(the_vine()", f"mvcopula_sample(mvcopula('gaussian', {MATRIX})"]
)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("5, given := [{variable: 4, low: 0.5}]", "position in us"),
        ("5, given := [{variable: 1, low: 0.5}, {variable: 1, low: 0.6}]", "variable 1 twice"),
        ("5, given := [{variable: 1, low: 0.5, high: 0.4}]", "low must not be above high"),
        ("5, given := [{variable: 1, high: -0.05}]", "high must be in"),
        ("5, given := [{variable: 1, high: 0}]", "strictly between"),
        ("5, given := [{variable: 1, hihg: 0.1}]", "only the fields"),
        ("5, given := [{variable: NULL, high: 0.1}]", "needs a variable"),
        ("5, given := [{variable: 1, high: 1e-4}, {variable: 2, low: 0.9999}]", "1 of 2,000 tries"),
        ("1e9", "at most 100000000"),
        ("-1", "n must be"),
    ],
)
def test_wrong_arguments(con, source, arguments, message):
    use(con, gaussian_chain(0.8, -0.7))
    with pytest.raises(duckdb.Error, match=f"_sample: .*{message}"):
        con.sql(f"FROM {source}, {arguments})").fetchall()


def test_fixed_values_too_far_apart_for_doubles_are_refused(con):
    use(con, gaussian_chain(0.99, 0.5))
    with pytest.raises(duckdb.Error, match="too unlikely"):
        rows_of(con, f"vine_sample(the_vine(), 5, {given({1: 0.001, 2: (0.999, 1)})})")
