import numpy as np
import pytest
from scipy import stats

from duckcop.kernels.dependence.copulas.families import FAMILIES
from tests.kernels.dependence.inference.support import aggregate, below, draw, normal_pair, pseudo


def clayton(u, v):
    return (u**-2 + v**-2 - 1) ** -0.5


def shares_below(x, y):
    return ((x < x[:, None]) & (y < y[:, None])).sum(axis=1) / (len(x) - 1)


@pytest.mark.parametrize(("n", "decimals"), [(3, None), (115, None), (115, 1), (1337, 2)])
def test_l2_matches_its_definition(con, n, decimals):
    x, y = normal_pair(n, decimals=decimals)
    lines = min(n, 1000)
    grid = np.arange(1, lines + 1) * n // lines
    under_x, under_y = (1.0 * (stats.rankdata(values) <= grid[:, None]) for values in (x, y))
    gaps = under_x @ under_y.T / n - clayton(grid[:, None] / n, grid / n)
    found = aggregate(con, "copula_distance(x, y, copula('clayton', 2))", x, y)
    assert found == pytest.approx(np.sqrt((gaps**2).sum()) / lines, rel=1e-11)


@pytest.mark.parametrize(("n", "decimals"), [(10, None), (900, None), (900, 1)])
def test_kendall_distance_and_steps_match_their_definitions(con, n, decimals):
    x, y = normal_pair(n, decimals=decimals)
    z = shares_below(x, y)
    k = below(z, z, z, z) / n
    found = aggregate(con, "copula_distance(x, y, copula('clayton', 2), kind := 'Kendall')", x, y)
    assert found == pytest.approx(np.mean((z + z * (1 - z**2) / 2 - k) ** 2), abs=1e-11)
    steps = aggregate(con, "empirical_kendall_cdf(x, y)", x, y)
    unrolled = [(step["z"], step["k"]) for step in steps for _ in range(step["count"])]
    assert unrolled == sorted(zip(z, k, strict=True))


@pytest.mark.parametrize(
    "copula", ["'gaussian', 0.5", "'frank', -60", "'gumbel', 3, rotation := 90", "'countermonotone'"]
)
def test_interpolating_the_kendall_function_loses_nothing(con, copula):
    x, y = normal_pair(400, rho=0.9)
    z = shares_below(x, y)
    expected = aggregate(
        con, f"avg((copula_kendall_cdf(copula({copula}), x) - y) ^ 2)", z, below(z, z, z, z) / 400
    )
    found = aggregate(con, f"copula_distance(x, y, copula({copula}), 'kendall')", x, y)
    assert found == pytest.approx(expected, abs=1e-10)


def test_distance_works_over_a_window_and_with_a_fit(con):
    x, y = normal_pair(50)
    call = "copula_distance(x, y, copula('frank', 3))"
    whole = aggregate(con, call, x, y)
    assert con.sql(f"SELECT DISTINCT {call} OVER () FROM points").fetchall() == [(whole,)]
    assert 0 < aggregate(con, "copula_distance(x, y, copula_fit(x, y, 'frank').copula)", x, y) < 0.03


@pytest.mark.parametrize(
    ("family", "parameters", "rotation"),
    [("clayton", "2", 270), ("gumbel", "2", 180), ("frank", "-6", 0), ("t", "0.3, 3", 0)],
)
def test_select_finds_the_family_and_rotation(con, family, parameters, rotation):
    u, v = draw(con, f"copula('{family}', {parameters}, rotation := {rotation})", 3000)
    expected = aggregate(con, f"copula_fit(x, y, '{family}', rotation := {rotation})", u, v)
    assert aggregate(con, "copula_select(x, y, criterion := 'bic')", u, v) == expected


@pytest.mark.parametrize("seed", range(3))
def test_select_has_the_lowest_aic_of_all_fits(con, seed):
    x, y = draw(con, "copula('joe_clayton', 0.4, 0.2, rotation := 90)", 300, seed)
    names = [family.name for family in FAMILIES if family.has_density]
    fits = ", ".join(
        f"copula_fit(x, y, '{name}', rotation := {r}).aic" for name in names for r in (0, 90, 180, 270)
    )
    assert aggregate(con, "copula_select(x, y).aic", x, y) == pytest.approx(
        aggregate(con, f"least({fits})", x, y)
    )


@pytest.mark.parametrize(("sign", "family"), [(1, "comonotone"), (-1, "countermonotone")])
def test_select_names_perfect_dependence(con, sign, family):
    x, _ = normal_pair(50, decimals=1)
    fit = aggregate(con, "copula_select(x, y)", x, sign * x)
    assert (fit["copula"]["family"], fit["status"]) == (family, "perfect dependence")


def test_select_prefers_independence_to_a_needless_parameter(con):
    x, y = normal_pair(500, rho=0)
    assert aggregate(con, "copula_select(x, y, criterion := 'bic').copula.family", x, y) == "independence"


@pytest.mark.parametrize("kind", ["l2", "kendall"])
def test_select_by_distance_takes_the_nearest_of_the_named_families(con, kind):
    x, y = map(pseudo, normal_pair(100, rho=-0.5))
    candidates = [("frank", 0), ("mixture", 0), ("mixture", 90), *(("joe", r) for r in (0, 90, 180, 270))]
    fits = [aggregate(con, f"copula_fit(x, y, '{f}', rotation := {r})", x, y) for f, r in candidates]
    nearest = min(
        fits, key=lambda fit: aggregate(con, f"copula_distance(x, y, {fit['copula']}, '{kind}')", x, y)
    )
    assert aggregate(con, f"copula_select(x, y, ['JOE', 'frank', 'mixture'], '{kind}')", x, y) == nearest


def test_select_takes_all_for_every_family_that_the_criterion_can_score(con):
    u, v = draw(con, "copula('mixture', 0.6)", 40)
    every = [family.name for family in FAMILIES]
    assert aggregate(con, f"copula_select(x, y, ['ALL'], 'l2') = copula_select(x, y, {every}, 'l2')", u, v)
    named = [family.name for family in FAMILIES if family.has_density]
    assert aggregate(con, f"copula_select(x, y, ['all']) = copula_select(x, y, {named})", u, v)
