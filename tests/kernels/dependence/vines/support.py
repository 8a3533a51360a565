"""Vines built in pyvinecopulib, and ways to run SQL on them."""

import numpy as np
import pyarrow as pa
import pyvinecopulib as pv

from tests.support import one

F = pv.BicopFamily
USUAL = [F.indep, F.gaussian, F.student, F.clayton, F.gumbel, F.frank, F.joe]
PAIRS = [
    (F.tawn, 90, [0.4, 0.9, 2.5]),
    (F.student, 0, [0.5, 4.0]),
    (F.clayton, 270, [1.2]),
    (F.bb1, 180, [0.5, 1.3]),
    (F.gumbel, 90, [1.5]),
    (F.tawn, 180, [0.9, 0.5, 2.0]),
    (F.joe, 180, [1.6]),
    (F.frank, 0, [-3.0]),
    (F.bb7, 90, [1.3, 0.5]),
    (F.gaussian, 0, [0.4]),
    (F.bb8, 0, [2.5, 0.8]),
    (F.indep, 0, []),
    (F.bb6, 270, [1.2, 1.2]),
    (F.tawn, 270, [0.7, 0.3, 2.0]),
]


def pair(family, rotation, params):
    return pv.Bicop(family, rotation, np.array(params, float)[:, None]) if params else pv.Bicop()


def random_vine(dimension, seed, trees=None):
    """A random structure, with every family and rotation in turn."""
    structure = pv.RVineStructure.sample(dimension, seeds=[seed])
    trees = dimension - 1 if trees is None else trees
    structure.truncate(trees)
    turn = iter(range(3 * seed, 10**6))
    copulas = [
        [pair(*PAIRS[next(turn) % len(PAIRS)]) for _ in range(dimension - 1 - tree)] for tree in range(trees)
    ]
    return pv.Vinecop.from_structure(structure=structure, pair_copulas=copulas)


def gaussian_chain(*correlations):
    """The chain 1-2-3..., cut after its first tree."""
    structure = pv.DVineStructure(list(range(1, len(correlations) + 2)), trunc_lvl=1)
    copulas = [[pair(F.gaussian, 0, [rho]) for rho in correlations]]
    return pv.Vinecop.from_structure(structure=structure, pair_copulas=copulas)


def use(con, peer):
    """Make the peer's vine the value of `the_vine()`."""
    con.execute("CREATE OR REPLACE TEMP TABLE held AS SELECT vine_from_json(?) AS v", [peer.to_json()])
    con.execute("CREATE OR REPLACE TEMP MACRO the_vine() AS (SELECT v FROM held)")


def store(con, rows):
    lists = pa.FixedSizeListArray.from_arrays(np.ascontiguousarray(rows, float).ravel(), rows.shape[1])
    con.register("sample", pa.table({"i": np.arange(len(rows)), "xs": lists}))


def fit(con, rows, options=""):
    """The fit, whose vine becomes `the_vine()`."""
    store(con, rows)
    arguments = f"xs, {options}" if options else "xs"
    con.execute(f"CREATE OR REPLACE TEMP TABLE fitted AS SELECT vine_fit({arguments}) AS fit FROM sample")
    con.execute("CREATE OR REPLACE TEMP MACRO the_vine() AS (SELECT fit.vine FROM fitted)")
    return one(con, "FROM fitted")


def as_peer(con):
    return pv.Vinecop.from_json(one(con, "SELECT vine_to_json(the_vine())"))


def rows_of(con, source):
    column = con.sql(f"SELECT us FROM {source} ORDER BY i").to_arrow_table()["us"].combine_chunks()
    return np.asfortranarray(column.flatten().to_numpy().reshape(len(column), -1))


def given(ranges):
    """From {variable: value or (low, high)}."""
    ends = {variable: np.broadcast_to(limits, 2) for variable, limits in ranges.items()}
    items = (
        f"{{variable: {k}, low: {low}::DOUBLE, high: {high}::DOUBLE}}" for k, (low, high) in ends.items()
    )
    return f"given := [{', '.join(items)}]"
