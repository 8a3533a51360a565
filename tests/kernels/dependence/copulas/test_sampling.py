import pytest
from scipy import stats

import duckcop

GUMBEL = "copula('gumbel', 2, rotation := 180)"


def test_rows_are_numbered_and_depend_only_on_the_seed(con):
    def draw(n, seed, threads):
        con.execute(f"SET threads = {threads}")
        return con.sql(f"FROM copula_sample({GUMBEL}, {n}, seed := {seed})").fetchall()

    rows = draw(5000, 7, 2)
    assert [row[0] for row in rows] == list(range(1, 5001))
    assert len({row[1] for row in rows}) == 5000
    assert rows[:1500] == draw(1500, 7, 1)
    assert rows[0] != draw(1, 8, 1)[0]


@pytest.mark.parametrize(("low", "high"), [(0, 1e-30), (0, 0.01), (0.95, 1), (0.3, 0.3)])
def test_a_range_of_u_gives_a_stress_scenario(con, low, high):
    drawn = con.sql(
        f"""SELECT u, copula_h1({GUMBEL}, u, v)
            FROM copula_sample({GUMBEL}, 5000, u_min := {low}, u_max := {high})"""
    )
    u, levels = drawn.fetchnumpy().values()
    assert low <= u.min() and u.max() <= high
    assert u.mean() == pytest.approx((low + high) / 2, abs=0.02 * (high - low) + 1e-15 * high)
    assert stats.kstest(levels, "uniform").pvalue > 0.001


@pytest.mark.parametrize("c", ["copula('t', 0.5, 0.001)", "copula('joe', 1e300)", "copula('clayton', 1e300)"])
def test_extreme_copulas_keep_uniform_margins(con, c):
    (v,) = con.sql(f"SELECT v FROM copula_sample({c}, 5000)").fetchnumpy().values()
    assert 0 < v.min() and v.max() < 1
    assert stats.kstest(v, "uniform").pvalue > 0.001


@pytest.mark.parametrize("arguments", [f"{GUMBEL}, 0", f"{GUMBEL}, NULL", "NULL, 5"])
def test_no_rows(con, arguments):
    assert con.sql(f"FROM copula_sample({arguments})").fetchall() == []


def test_a_stored_copula_works_after_reopening(binding, tmp_path):
    path, native = tmp_path / "stored.duckdb", binding == "native"
    with duckcop.connect(path, native=native) as con:
        con.execute(f"CREATE TABLE stored AS SELECT {GUMBEL} AS c, 3 AS n")
        expected = con.sql(f"SELECT *, copula_cdf({GUMBEL}, u, v) FROM copula_sample({GUMBEL}, 3)").fetchall()
    with duckcop.connect(path, native=native) as con:
        for source in ("stored, copula_sample(c, n)", "stored, copula_sample((SELECT c FROM stored), 3)"):
            assert (
                con.sql(f"SELECT i, u, v, copula_cdf(c, u, v) FROM {source} ORDER BY i").fetchall()
                == expected
            )
