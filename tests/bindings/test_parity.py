"""Both bindings side by side, whichever one the other tests use."""

import math

import duckdb
import pytest

import duckcop
from duckcop.database import sqlfiles
from duckcop.errors import plain_message
from duckcop.functions import catalogue
from tests.support import load_small_demo, one

PUBLIC = [d for d in sqlfiles.definitions() if d.is_public]


@pytest.fixture(scope="module")
def both():
    with duckcop.connect() as arrow, duckcop.connect(native=True) as native:
        for con in (arrow, native):
            load_small_demo(con)
        yield arrow, native


def agree(a, b):
    if isinstance(a, dict) and isinstance(b, dict):
        return agree(list(a.items()), list(b.items()))
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return len(a) == len(b) and all(map(agree, a, b))
    if isinstance(a, float) and isinstance(b, float):
        return math.isclose(a, b, rel_tol=1e-12, abs_tol=1e-15) or (math.isnan(a) and math.isnan(b))
    return a == b


def assert_same_rows(both, query):
    arrow, native = (con.sql(f"FROM ({query}) ORDER BY ALL").fetchall() for con in both)
    assert arrow
    assert agree(arrow, native)


def test_the_extension_holds_the_whole_catalogue(both):
    names = one(both[1], "SELECT list(function_name) FROM duckdb_functions() WHERE function_type = 'scalar'")
    assert {entry.sql_name for entry in catalogue()} <= set(names)


@pytest.mark.parametrize("macro", [d for d in PUBLIC if d.kind == "MACRO"], ids=lambda d: d.name)
def test_every_declared_example(both, macro):
    assert macro.description
    assert f"{macro.name}(" in macro.example
    assert_same_rows(both, macro.example)


@pytest.mark.parametrize("view", [d for d in PUBLIC if d.is_study_view], ids=lambda d: d.name)
@pytest.mark.slow
def test_every_study_view(both, view):
    assert view.description
    assert_same_rows(both, f"FROM {view.name}")


def test_nulls_runs_and_long_strings_across_many_chunks(both):
    family = "['clayton', 'Countermonotone', NULL, 'GUMBEL'][1 + i // 7 % 4]"
    c = f"copula({family}, CASE WHEN i // 7 % 4 <> 1 THEN 1 + i // 3 % 2 END)"
    u = "CASE i % 11 WHEN 0 THEN NULL WHEN 5 THEN 'NaN'::DOUBLE ELSE i / 7000 END"
    query = f"SELECT i, {c} AS c, {u} AS u, copula_cdf({c}, {u}, 0.4) AS p FROM range(7000) t(i)"
    assert_same_rows(both, query)
    for _, copula, u, p in both[1].sql(query).fetchall():
        if copula is None or u is None or math.isnan(u):
            assert p is None
        elif copula["family"] == "countermonotone":
            assert p == pytest.approx(max(u - 0.6, 0), abs=1e-15)
        elif copula["family"] == "clayton":
            (theta,) = copula["params"]
            assert p == pytest.approx((u**-theta + 0.4**-theta - 1) ** (-1 / theta), rel=1e-12)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("copula_cdf(copula('frank', 1), 1.0000000000000002, 0.5)", "got 1.0000000000000002"),
        ("copula('gumbel', 0.1)", "0.1"),
        ("copula('it''s %s {value}', 1)", "got 'it's %s {value}'"),
        ("copula('a' || repeat('é', 5000), 1)", "got 'a" + "é" * 39 + "'"),
        ("copula('', 1)", "got ''"),
        ("copula('clayton', 2, rotation := 90.5)", "90.5"),
        ("norm_quantile('-inf'::DOUBLE)", "got -inf"),
        ("t_cdf(0, -1e-300)", "got -1e-300"),
    ],
)
def test_errors_use_the_same_words(both, call, words):
    messages = []
    for con in both:
        with pytest.raises(duckdb.InvalidInputException) as raised:
            one(con, f"SELECT {call}")
        messages.append(plain_message(raised.value))
    assert messages[0] == messages[1]
    assert messages[0].startswith(call.partition("(")[0] + ": ")
    assert words in messages[0]
