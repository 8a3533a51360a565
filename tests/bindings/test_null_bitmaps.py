"""NULLs at every place in a validity bitmap, and Arrow columns that start inside their buffers."""

import numpy as np
import pyarrow as pa
import pytest
from scipy import stats

from duckcop.bindings.arrow.udf import Udf
from duckcop.functions import catalogue


@pytest.mark.parametrize("size", [5, 8, 21])
@pytest.mark.parametrize("spacing", [23, 101])
def test_a_lone_null_is_dropped_wherever_it_lies_in_its_group(con, size, spacing):
    rows = np.arange(150 * size)
    x, y = np.random.default_rng(size).normal(size=(2, len(rows)))
    is_known = rows % spacing > 0
    con.from_arrow(pa.table({"g": rows // size, "x": pa.array(x, mask=~is_known), "y": y})).create("sample")
    found = con.execute("SELECT kendall_tau(x, y) FROM sample GROUP BY g ORDER BY g").fetchall()
    groups = (is_known & (rows // size == g) for g in range(150))
    expected = [stats.kendalltau(x[group], y[group]).statistic for group in groups]
    np.testing.assert_allclose(np.ravel(found), expected, atol=1e-15)


@pytest.mark.parametrize("gap", [0, 7, 8, 63, 64, 96, 99])
def test_a_lone_null_in_a_column_gives_a_lone_null(con, gap):
    query = f"SELECT copula_cdf(copula('independence'), nullif(i, {gap}) / 128, 0.5) FROM range(100) t(i)"
    assert con.execute(query).fetchall() == [(None if i == gap else i / 256,) for i in range(100)]


@pytest.mark.parametrize("start, length", [(0, 20), (0, 11), (3, 17), (9, 5)])
def test_sliced_arrow_columns(con, start, length):
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(2, 20, 10))
    x[rng.random(x.shape) < 0.1] = np.nan
    pairs = pa.StructArray.from_arrays([pa.array(x.ravel(), from_pandas=True), pa.array(y.ravel())], "xy")
    lists = pa.ListArray.from_arrays(np.arange(0, 201, 10), pairs).slice(start, length)
    inner_slice = pa.ListArray.from_arrays(np.arange(length + 1) * 10, pairs.slice(10 * start, 10 * length))
    expected = stats.kendalltau(x, y, axis=1, nan_policy="omit").statistic[start : start + length]
    udf = Udf(next(entry for entry in catalogue() if entry.name == "kendall_tau"))
    threads = con.sql("SELECT _dc_limits() FROM range(20)").to_arrow_table()[0].slice(start, length)
    for column in (lists, inner_slice):
        np.testing.assert_allclose(udf.evaluate(pa.chunked_array([column]), threads)[0], expected, atol=1e-15)
