import duckdb
import numpy as np
import pandas as pd
import pytest

from tests.support import one

each_method = pytest.mark.parametrize(("method", "field"), [("kendall", "tau"), ("spearman", "rho")])


def wide_table(days, seed):
    """Untied, tied, flags, gaps, constant, and two series that share no day."""
    random = np.random.default_rng(seed)
    wide = pd.DataFrame(
        random.normal(size=(days, 1)) + random.normal(size=(days, 9)), columns=list("abcdefghi")
    )
    wide = wide.assign(b=wide.b.round(1), c=wide.c.round(), d=1.0 * (wide.d > 0), g=2.0)
    wide[["c", "e", "f"]] = wide[["c", "e", "f"]].mask(random.random((days, 3)) < 0.2)
    return wide.assign(h=wide.h[: days // 2], i=wide.i[days // 2 :])


@each_method
@pytest.mark.parametrize("days", [12, 70, 1100, 17000])
def test_matches_pandas(con, method, field, days):
    wide = wide_table(days, days)
    con.register("long", wide.rename_axis("t").reset_index().melt("t").sample(frac=1, random_state=1))
    found = pd.DataFrame(one(con, f"SELECT {method}_matrix(t, variable, value) FROM long"))
    above = np.triu_indices(9, 1)
    assert list(found.a + found.b) == list(wide.columns[above[0]] + wide.columns[above[1]])
    np.testing.assert_allclose(found[field].astype(float), wide.corr(method).to_numpy()[above], atol=1e-13)
    assert list(found.n) == list((1 * wide.notna().T @ (1 * wide.notna())).to_numpy()[above])


@each_method
@pytest.mark.parametrize("value", ["x", "whole"])
def test_equals_a_self_join_on_awkward_rows(con, method, field, value):
    con.execute("""
        CREATE TABLE long AS
        SELECT CASE WHEN s < 3 OR hash(t, s, 1) % 50 > 0 THEN t END AS t, nullif(s, 7) AS series,
               CASE WHEN s > 2 AND hash(t, s) % 5 = 0
                   THEN (['NaN', NULL, 'inf', '-inf', '-0']::DOUBLE[])[1 + t % 5]
                   ELSE round(sin(t) + cos(t * s * s), (s % 4)::INTEGER)
               END AS x,
               (1::BIGINT << 60) + (hash(s, t) % 100)::BIGINT AS whole
        FROM range(300) days(t), range(8) names(s)""")
    joined = con.sql(f"""
        SELECT {method}_{field}(a.{value}, b.{value}) FROM long a JOIN long b USING (t)
        WHERE a.series < b.series GROUP BY a.series, b.series ORDER BY a.series, b.series""").fetchall()
    found = one(con, f"SELECT {method}_matrix(t, series, {value}) FROM long")
    assert [(pair[field],) for pair in found] == joined and len(joined) == 21


@each_method
def test_takes_groups_and_any_type_of_name_and_time(con, method, field):
    query = f"""
        SELECT {method}_matrix(DATE '2020-01-01' + (i // 4)::INTEGER, nullif(i % 4, 3), (i % 4 - 0.5) * i)
        FROM range(80) t(i) GROUP BY i // 40"""
    expected = [
        {"a": a, "b": b, field: value, "n": 10} for a, b, value in [(0, 1, -1), (0, 2, -1), (1, 2, 1)]
    ]
    assert con.sql(query).fetchall() == [(expected,)] * 2


@pytest.mark.parametrize("rows", [0, 5])
def test_fewer_than_two_series_give_null(con, rows):
    assert one(con, f"SELECT kendall_matrix(i, 'a', i) FROM range({rows}) t(i)") is None


@pytest.mark.parametrize(
    ("arguments", "message"), [("i // 4, i % 2, i", "two rows have the time 0"), ("1, i, i", "6000 series")]
)
def test_refuses(con, arguments, message):
    with pytest.raises(duckdb.Error, match=f"kendall_matrix: .*{message}"):
        one(con, f"SELECT kendall_matrix({arguments}) FROM range(6000) t(i)")
