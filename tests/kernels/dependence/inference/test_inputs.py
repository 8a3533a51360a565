"""What every aggregate of this area does with awkward input."""

import duckdb
import numpy as np
import pytest

from tests.kernels.dependence.inference.support import aggregate, normal_pair
from tests.support import one

CALLS = [
    "copula_fit(x, y, 't')",
    "copula_fit(x, y, 'frank', method := 'itau')",
    "copula_select(x, y)",
    "copula_distance(x, y, copula('gumbel', 2))",
    "copula_distance(x, y, copula('gumbel', 2), 'kendall')",
    "empirical_kendall_cdf(x, y)",
    "copula_gof(x, y, 'gumbel', n_boot := 50)",
    "joint_exceedance_test(x, y, 'low_low')",
    "exchangeability_test(x, y, n_boot := 50)",
    "radial_symmetry_test(x, y, n_boot := 50)",
]


@pytest.mark.parametrize("call", CALLS)
def test_only_the_ranks_of_complete_rows_matter(con, call):
    x, y = np.round(np.multiply(normal_pair(150), 4))
    con.execute("SET threads = 1")
    expected = aggregate(con, call, x, y)
    assert expected is not None
    con.execute("SET threads = 2")
    for source in [
        "SELECT * FROM points ORDER BY hash(x + 3 * y)",
        "SELECT x::INTEGER AS x, (y / 10)::DECIMAL(9, 1) AS y FROM points",
        "SELECT exp(x)::FLOAT AS x, if(y = max(y) OVER (), 1e308, y) AS y FROM points",
        "FROM points UNION ALL VALUES (NULL, 1), (2, 'NaN'::DOUBLE)",
    ]:
        assert one(con, f"SELECT {call} FROM ({source})") == expected


@pytest.mark.parametrize("call", [*CALLS, "mvcopula_fit([x, y], 't')", "mvcopula_gof([x, y], 't', 9)"])
def test_an_infinite_value_is_ranked_and_named_in_the_status_of_its_group(con, call):
    x, y = normal_pair(60)
    expected = aggregate(con, call, x, y)
    source = (
        """SELECT g, x, if(g = 1 AND y = max(y) OVER (), 'inf'::DOUBLE, y) AS y FROM points, range(2) t(g)"""
    )
    (clean,), (marked,) = con.sql(f"SELECT {call} FROM ({source}) GROUP BY g ORDER BY g").fetchall()
    if isinstance(expected, dict) and "status" in expected:
        assert "infinite" in marked["status"]
        marked["status"] = expected["status"]
    assert clean == marked == expected


def test_an_infinite_uniform_fails_only_its_group(con):
    rows = con.sql("""
        SELECT copula_fit(if(g = 1 AND i = 7, 'inf'::DOUBLE, u), v, 'frank', ranks := false)
        FROM copula_sample(copula('frank', 3), 100), range(2) t(g) GROUP BY g ORDER BY g""").fetchall()
    assert [(fit["copula"] is None, fit["status"][:6]) for (fit,) in rows] == [
        (False, "ok"),
        (True, "failed"),
    ]


@pytest.mark.parametrize("call", CALLS)
def test_too_little_or_constant_data_gives_null(con, call):
    for columns, n in [("i, i", 0), ("i, i", 2), ("1, i", 50), ("i, 1", 50), ("i, NULL", 50)]:
        assert one(con, f"SELECT {call} FROM (SELECT {columns} FROM range({n}) r(i)) t(x, y)") is None


@pytest.mark.parametrize("call", CALLS)
def test_tiny_and_binary_samples_get_an_answer(con, call):
    for x, y in [
        ([1, 2, 3], [1, 3, 2]),
        ([0, 0, 1, 1] * 5, [0, 1, 0, 1] * 5),
        ([0] * 19 + [1], [0] * 19 + [1]),
    ]:
        assert aggregate(con, call, x, y) is not None or (len(x) == 3 and "exceedance" in call)


@pytest.mark.parametrize("call", [call for call in CALLS if "n_boot" in call])
def test_the_seed_changes_only_the_p_value(con, call):
    x, y = normal_pair(100)
    results = [aggregate(con, call.replace("50)", f"500, seed := {seed})"), x, y) for seed in range(3)]
    assert (
        len({result["statistic"] for result in results}) == 1 < len({result["p_value"] for result in results})
    )


@pytest.mark.parametrize(
    "call", ["copula_fit(x, y, NULL)", "copula_distance(x, y, NULL)", "copula_gof(x, y, 't', seed := NULL)"]
)
def test_a_null_argument_gives_null(con, call):
    assert aggregate(con, call, *normal_pair(20)) is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("copula_fit(x, y, 'gumble')", "gumbel.*gumble|gumble.*gumbel"),
        ("copula_fit(x, y, 'frank', method := 'ml')", "itau"),
        ("copula_fit(x, y, 'joe', rotation := 45)", "270, not 45"),
        ("copula_fit(x, y, 'sjc', method := 'itau')", "must be mpl"),
        ("copula_fit(x, y, 't', method := 'irho')", "mpl or itau"),
        ("copula_fit(x, y, 'frank', ranks := false)", r"\[0, 1\], not"),
        ("copula_select(x, y, [])", "empty"),
        ("copula_select(x, y, ['t', NULL])", "NULL"),
        ("copula_select(x, y, ['mixture'])", "l2 or kendall"),
        ("copula_select(x, y, criterion := 'hqc')", "bic"),
        ("copula_distance(x, y, {'family': 'gumbel', 'rotation': 0, 'params': [0.5]})", "not 0.5"),
        ("copula_distance(x, y, copula('frank', 1), 'l1')", "kendall"),
        ("copula_gof(x, y, 'mixture')", "density"),
        ("copula_gof(x, y, 'frank', n_boot := 0)", "n_boot"),
        ("copula_gof(x, y, 'frank', n_boot := 1e6)", "n_boot times n"),
        ("exchangeability_test(x, y, n_boot := 1e12)", "n_boot"),
        ("radial_symmetry_test(x, y, n_boot := 1e6)", "n_boot times n"),
        ("joint_exceedance_test(x, y, 'low')", "high_high"),
        ("joint_exceedance_test(x, y, 'low_low', q := 1)", r"\(0, 1\)"),
    ],
)
def test_a_wrong_argument_is_named(con, call, message):
    with pytest.raises(duckdb.Error, match=f"{call.split('(')[0]}: .*({message})"):
        aggregate(con, call, *normal_pair(2000))
