import json

import duckdb
import numpy as np
import pytest
import pyvinecopulib as pv

from benchmarks import vine_fuzz
from benchmarks.support.peer_vines import F, pair, random_vine
from tests.kernels.dependence.vines.support import as_peer, fit, gaussian_chain, use
from tests.support import one


@pytest.mark.parametrize(
    ("dimension", "trees", "seed"), [(2, 1, 0), (7, 6, 1), (13, 12, 2), (12, 2, 3), (3, 0, 4)]
)
def test_a_round_trip_changes_nothing(con, dimension, trees, seed):
    peer = random_vine(dimension, seed, trees)
    use(con, peer)
    again = as_peer(con)
    assert (again.order, again.families, again.rotations) == (peer.order, peer.families, peer.rotations)
    assert np.array_equal(again.matrix, peer.matrix)
    points = peer.sample(5, seeds=[1])
    assert np.array_equal(again.pdf(points), peer.pdf(points))
    assert one(con, "SELECT vine_from_json(vine_to_json(v)) IS NOT DISTINCT FROM v FROM held")


@pytest.mark.parametrize(("rotation", "density"), [(90, 1.372108307638), (270, 1.019484965079)])
def test_a_rotated_tawn_keeps_vinecopulibs_meaning(con, rotation, density):
    copulas = [[pair(F.tawn, rotation, [0.3, 0.9, 4])]]
    use(con, pv.Vinecop.from_structure(structure=pv.DVineStructure([1, 2]), pair_copulas=copulas))
    assert one(con, "SELECT exp(vine_logpdf(the_vine(), [0.2, 0.7]))") == pytest.approx(density, rel=1e-12)


def test_a_bare_structure_is_independence(con):
    use(con, pv.Vinecop.from_structure(structure=pv.DVineStructure([2, 3, 1])))
    assert one(con, "SELECT vine_logpdf(the_vine(), [0.2, 0.7, 0.1])") == 0
    assert con.sql("SELECT vine_from_json(NULL), vine_to_json(NULL)").fetchall() == [(None, None)]


def test_joe_clayton_is_written_as_bb7_and_what_vinecopulib_lacks_is_refused(con):
    rows = random_vine(2, 1).sample(300, seeds=[1])
    result = fit(con, rows, "['joe_clayton']")
    assert as_peer(con).loglik(pv.to_pseudo_obs(rows)) == pytest.approx(result["loglik"])
    for change, message in [
        ("families := ['sjc']", "has no sjc"),
        ("families := ['t'], params := [[0.5, 1]]", "outside"),
    ]:
        with pytest.raises(duckdb.Error, match=f"vine_to_json: .*{message}"):
            con.execute(f"SELECT vine_to_json(struct_update(the_vine(), {change}))")


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("pair copulas/tree0/pc0/fam", "TLL", "nonparametric"),
        ("pair copulas/tree0/pc0/fam", "Plackett", "Tawn.*Plackett"),
        ("pair copulas/tree0/pc0/rot", 45, "not 45"),
        ("pair copulas/tree0/pc0/par/data", [1.5], "rho of the gaussian"),
        ("pair copulas/tree0/pc0/par/data", [0.5, 1, 2, 3], "takes 1 parameter"),
        ("pair copulas/tree0/pc0", None, "no pair copula"),
        ("pair copulas/tree1", {"pc0": {}}, "one pair copula for each edge"),
        ("pair copulas", 7, "no pair copula"),
        ("structure/order", [1, 1, 2], "each of 1 to 3 once"),
        ("structure/array/data", [[1, 3]], "tree 1 is not"),
        ("structure/array/data", [[2, 7]], "names the variable 7"),
        ("structure/array/d", 10**9, "shape"),
        (
            "structure",
            {"order": [*range(1, 3001)], "array": {"d": 3000, "t": 0, "data": []}},
            "past the limit",
        ),
        ("structure", None, "not a vine"),
    ],
)
def test_a_bad_file_gets_a_clear_error(con, path, value, message):
    part = document = json.loads(gaussian_chain(0.8, -0.7).to_json())
    *parents, last = path.split("/")
    for key in parents:
        part = part[key]
    part[last] = value
    with pytest.raises(duckdb.Error, match=f"vine_from_json: .*{message}"):
        con.execute("SELECT vine_from_json(?)", [json.dumps(document)])


@pytest.mark.parametrize(
    ("text", "message"), [("'{'", "not JSON"), ("repeat(' ', 21_000_000)", "20 MB"), ("'[]'", "not a vine")]
)
def test_other_text_is_refused(con, text, message):
    with pytest.raises(duckdb.Error, match=f"vine_from_json: .*{message}"):
        con.execute(f"SELECT vine_from_json({text})")


def test_damaged_files_are_read_as_sound_vines_or_refused(con):
    outcomes = vine_fuzz.fuzz(con, range(120))
    assert outcomes["read"] > 10 and outcomes["refused"] > 10
