import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.support import one

CORRELATIONS = {"kendall_tau": stats.kendalltau, "spearman_rho": stats.spearmanr}
each_correlation = pytest.mark.parametrize("function", CORRELATIONS)


def sample(seed, n, decimals=None):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=n)
    frame = pd.DataFrame({"i": np.arange(n), "x": x, "y": rng.uniform(-1, 1) * x + rng.normal(size=n)})
    return frame if decimals is None else frame.round(decimals)


def expected(function, frame):
    return pytest.approx(CORRELATIONS[function](frame.x, frame.y).statistic, abs=1e-12)


@each_correlation
def test_groups_of_every_size_match_scipy(con, function):
    sizes = [8, 24, 25, 63, 64, 65, 500, 1024, 1025, 5000, 16384, 16385, 32767, 32768]
    groups = [sample(n, n, decimals) for n in sizes for decimals in (None, 0, 2)]
    con.register("t", pd.concat(frame.assign(g=g) for g, frame in enumerate(groups)))
    found = con.sql(f"SELECT {function}(x, y) FROM t GROUP BY g ORDER BY g").fetchall()
    assert [value for (value,) in found] == [expected(function, frame) for frame in groups]


@each_correlation
def test_three_million_tied_rows(con, function):
    frame = sample(1, 3_000_000, decimals=1)
    con.register("t", frame)
    assert one(con, f"SELECT {function}(x, y) FROM t") == expected(function, frame)


@each_correlation
def test_moving_window(con, function):
    frame = sample(2, 120, decimals=1)
    con.register("t", frame)
    found = con.sql(
        f"SELECT {function}(x, y) OVER (ORDER BY i ROWS 29 PRECEDING) FROM t ORDER BY i"
    ).fetchall()
    assert found[0] == (None,)
    assert [v for (v,) in found[29:]] == [expected(function, frame[i : i + 30]) for i in range(91)]


@each_correlation
def test_extreme_magnitudes_sort_rightly(con, function):
    rng = np.random.default_rng(3)
    special = [0.0, -0.0, np.inf, -np.inf, 5e-324, -5e-324, 1.7e308, -1.7e308, 1.0, np.nextafter(1, 2)]
    wide = rng.choice([-1, 1], 2000) * 10.0 ** rng.uniform(-300, 300, 2000)
    frame = pd.DataFrame({"x": rng.permutation([*wide, *special * 30]), "y": rng.choice(special, 2300)})
    con.register("t", frame)
    assert one(con, f"SELECT {function}(x, y) FROM t") == expected(function, frame.rank())


@pytest.mark.parametrize("outliers", [[1e9], [np.inf, -np.inf], [1.7e308, -1.7e308], [5e-324, -0.0]])
@pytest.mark.parametrize("scale", [1, 0, 1e-320])
def test_many_rows_with_outliers_or_no_spread(con, outliers, scale):
    frame = sample(8, 17000)[["x", "y"]] * scale
    frame.loc[: len(outliers) - 1, "x"] = frame.loc[1 : len(outliers), "y"] = outliers
    con.register("t", frame)
    assert one(con, "SELECT kendall_tau(x, y) FROM t") == expected("kendall_tau", frame.rank())


@each_correlation
def test_incomplete_rows_are_dropped_whole(con, function):
    rows = "(1, 2), (2, 1), (3, 4), (4, 3), (NULL, 9), (9, NULL), ('NaN'::DOUBLE, 0), (0, 'NaN'::DOUBLE)"
    complete = pd.DataFrame({"x": [1, 2, 3, 4], "y": [2, 1, 4, 3]})
    assert one(con, f"SELECT {function}(x, y) FROM (VALUES {rows}) t(x, y)") == expected(function, complete)
    assert one(con, f"SELECT kendall_test(x, y).n FROM (VALUES {rows}) t(x, y)") == 4


@pytest.mark.parametrize("function", [*CORRELATIONS, "kendall_test", "spearman_test"])
@pytest.mark.parametrize("call", ["(i, i) FROM range(0)", "(i, i) FROM range(1)", "(i, 7) FROM range(9)"])
def test_too_little_or_constant_data_is_null(con, function, call):
    assert one(con, f"SELECT {function}{call} t(i)") is None


@each_correlation
@pytest.mark.parametrize("n", [9999, 32767])
def test_perfect_dependence_is_exact(con, function, n):
    assert con.sql(f"SELECT {function}(i, i), {function}(i, -i) FROM range({n}) t(i)").fetchall() == [(1, -1)]


@each_correlation
@pytest.mark.parametrize("column_type", ["DECIMAL(9, 2)", "INTEGER", "FLOAT", "HUGEINT"])
def test_column_types(con, function, column_type):
    frame = (sample(4, 200) * 10).round()
    con.register("t", frame)
    query = f"SELECT {function}(x::{column_type}, y::{column_type}) FROM t"
    assert one(con, query) == expected(function, frame)


@each_correlation
def test_row_order_changes_no_bit(con, function):
    con.register("t", sample(5, 400_000, decimals=3))
    shuffled = one(con, f"SELECT {function}(x, y) FROM (FROM t ORDER BY hash(i))")
    assert one(con, f"SELECT {function}(x, y) FROM t") == shuffled


@pytest.mark.parametrize("decimals", [None, 0])
def test_p_values_match_scipy(con, decimals):
    frame = sample(6, 80, decimals)
    con.register("t", frame)
    kendall, spearman = con.sql("SELECT kendall_test(x, y), spearman_test(x, y) FROM t").fetchall()[0]
    reference = stats.kendalltau(frame.x, frame.y, method="asymptotic")
    assert kendall["p_value"] == pytest.approx(reference.pvalue, rel=1e-10)
    assert abs(kendall["statistic"]) / kendall["std_error"] == pytest.approx(
        stats.norm.isf(reference.pvalue / 2)
    )
    assert spearman["p_value"] == pytest.approx(stats.spearmanr(frame.x, frame.y).pvalue, rel=1e-10)
    assert spearman["std_error"] == pytest.approx(79**-0.5)


@pytest.mark.parametrize(
    ("values", "ranks"),
    [
        ("1, 1, 3", [0.375, 0.375, 0.75]),
        ("1, 'NaN'::DOUBLE, 3", [1 / 3, None, 2 / 3]),
        ("NULL, 2", [None, 0.5]),
    ],
)
def test_pseudo_obs_with_ties_and_gaps(con, values, ranks):
    found = con.sql(f"SELECT pseudo_obs(x) FROM unnest([{values}]) WITH ORDINALITY t(x, i) ORDER BY i")
    assert [u for (u,) in found.fetchall()] == ranks


def test_pseudo_obs_by_partition_matches_pandas(con):
    frame = sample(7, 300, decimals=1).assign(g=lambda f: f.i % 3)
    con.register("t", frame)
    found = con.sql("SELECT pseudo_obs(x, partition_by := g) AS u FROM t ORDER BY i").df().u
    np.testing.assert_allclose(found, frame.groupby("g").x.rank() / 101, rtol=1e-15)
