import duckdb
import mpmath
import numpy as np
import pytest
import pyvinecopulib as pv

from benchmarks.support.peer_vines import F, pair, random_vine
from tests.kernels.dependence.vines.support import gaussian_chain, store, use
from tests.support import one


@pytest.mark.parametrize(
    ("dimension", "trees", "seed"), [(2, 1, 0), (4, 3, 1), (6, 5, 2), (9, 3, 3), (7, 6, 4), (5, 0, 5)]
)
def test_density_rosenblatt_and_edges_match_pyvinecopulib(con, dimension, trees, seed):
    peer = random_vine(dimension, seed, trees)
    use(con, peer)
    points = peer.sample(40, seeds=[1])
    store(con, points)
    query = "SELECT vine_logpdf(the_vine(), xs), vine_rosenblatt(the_vine(), xs) FROM sample ORDER BY i"
    densities, transformed = zip(*con.sql(query).fetchall(), strict=True)
    assert densities == pytest.approx(np.log(peer.pdf(points)), abs=1e-8)
    assert np.array(transformed) == pytest.approx(peer.rosenblatt(points), abs=1e-8)
    assert one(con, "SELECT vine_logpdfs(the_vine(), list(xs ORDER BY i)) FROM sample") == list(densities)
    matrix = peer.matrix
    expected = [
        (
            tree + 1,
            peer.order[j],
            matrix[tree, j],
            sorted(matrix[:tree, j]),
            pytest.approx(peer.get_tau(tree, j), abs=1e-6),
        )
        for tree in range(trees)
        for j in range(dimension - 1 - tree)
    ]
    assert con.sql("SELECT tree, a, b, given, tau FROM vine_edges(the_vine())").fetchall() == expected
    assert one(con, "SELECT count(*) FROM vine_edges(the_vine()) WHERE copula_tau(copula) = tau") == len(
        expected
    )


def test_the_log_density_does_not_underflow(con):
    use(con, gaussian_chain(0.99))
    assert one(con, "SELECT vine_logpdf(the_vine(), [0.001, 0.999])") == pytest.approx(
        -943.44551712862, rel=1e-12
    )


def test_a_truncated_vine_is_independent_above(con):
    use(con, gaussian_chain(0.8, -0.7))
    assert one(con, "SELECT vine_logpdf(the_vine(), [0.2, 0.4, 0.9])") == pytest.approx(
        0.260466717840803, rel=1e-13
    )


def test_a_conditional_probability_that_rounds_to_one_keeps_its_digits(con):
    copulas = [[pair(F.gaussian, 0, [0.95]), pair(F.gaussian, 0, [0.5])], [pair(F.gaussian, 0, [0.3])]]
    use(con, pv.Vinecop.from_structure(structure=pv.DVineStructure([1, 2, 3]), pair_copulas=copulas))
    with mpmath.workdps(30):
        across = 0.95 * 0.5 + 0.3 * mpmath.sqrt((1 - mpmath.mpf(0.95) ** 2) * 0.75)
        matrix = mpmath.matrix([[1, 0.95, across], [0.95, 1, 0.5], [across, 0.5, 1]])
        z = mpmath.matrix(
            [mpmath.sqrt(2) * mpmath.erfinv(2 * mpmath.mpf(u) - 1) for u in (0.999, 0.001, 0.4)]
        )
        exact = ((z.T * z)[0] - (z.T * matrix**-1 * z)[0] - mpmath.log(mpmath.det(matrix))) / 2
    assert one(con, "SELECT vine_logpdf(the_vine(), [0.999, 0.001, 0.4])") == pytest.approx(
        float(exact), rel=1e-12
    )


def test_nulls_give_null_and_the_surface_gives_a_number(con):
    use(con, random_vine(3, 1))
    for call in (
        "vine_logpdf(the_vine(), [0.5, NULL, 0.5])",
        "vine_rosenblatt(the_vine(), NULL)",
        "vine_logpdf(NULL, [0.5])",
    ):
        assert one(con, f"SELECT {call}") is None
    assert (
        con.sql("FROM vine_edges(NULL)").fetchall() == con.sql("FROM vine_sample(NULL, 5)").fetchall() == []
    )
    corners = "FROM unnest([0, 0.5, 1]) a(x), unnest([0, 0.5, 1]) b(y), unnest([0, 0.5, 1]) c(z)"
    assert one(con, f"SELECT count(vine_logpdf(the_vine(), [x, y, z])) {corners}") == 27


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("variables := [1, 1, 2, 3]", "each of 1 to 4 once"),
        ("variables := [1]", "2 to 2,000 variables, not 1"),
        ("partners := v.partners[:4]", "4 edges do not fill whole trees"),
        ("partners := [9] || v.partners[2:]", "names the variable 9"),
        ("partners := v.partners[:3] || v.partners[:3]", "tree 2 is not"),
        ("rotations := v.rotations[2:]", "each of its 6 edges"),
        ("rotations := [45] || v.rotations[2:]", "270, not 45"),
        ("families := ['comonotone'] || v.families[2:]", "no density"),
        ("params := [[-7, NULL, NULL]] || v.params[2:]", "bb1 copula takes 2"),
    ],
)
def test_a_damaged_value_is_refused(con, change, message):
    use(con, random_vine(4, 1))
    with pytest.raises(duckdb.Error, match=f"vine_logpdf: .*{message}"):
        con.execute(f"SELECT vine_logpdf(struct_update(v, {change}), [0.1, 0.2, 0.3, 0.4]) FROM held")


@pytest.mark.parametrize(
    ("point", "message"), [("[0.5, 0.5]", "vine's 3 variables"), ("[0.5, 0.5, 2]", "us must be in")]
)
def test_a_wrong_point_is_refused(con, point, message):
    use(con, random_vine(3, 1))
    with pytest.raises(duckdb.Error, match=message):
        con.execute(f"SELECT vine_rosenblatt(the_vine(), {point})")
