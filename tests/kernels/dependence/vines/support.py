"""Vines built in pyvinecopulib, and ways to run SQL on them."""

import numpy as np
import pyarrow as pa
import pyvinecopulib as pv

from benchmarks.support.peer_vines import F, pair
from tests.support import one

USUAL = [F.indep, F.gaussian, F.student, F.clayton, F.gumbel, F.frank, F.joe]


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
