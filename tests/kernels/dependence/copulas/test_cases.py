"""Awkward inputs, limits on the edges, NULLs and refusals."""

import math

import duckdb
import pytest


@pytest.mark.parametrize(
    ("call", "expected", "tolerance"),
    [
        ("cdf(copula('frank', 80), 0.5, 0.5)", 0.491335660243, 5e-13),
        ("cdf(copula('clayton', 10000), 0.5, 0.5)", 0.499965343842, 5e-13),
        ("cdf(copula('gumbel', 3000), 0.5, 0.5)", 0.499919921660, 5e-13),
        ("cdf(copula('frank', 0), 0.3, 0.7)", 0.21, 1e-16),
        ("pdf(copula('frank', 0), 0.3, 0.7)", 1, 0),
        ("cdf(copula('frank', 1e-8), 0.3, 0.7)", 0.2100000002205, 5e-14),
        ("cdf(copula('clayton', 1e-8), 0.3, 0.7)", 0.2100000009018, 5e-14),
        ("pdf(copula('frank', -2.5), 1, 0)", 2.723563724585, 5e-13),
        ("pdf(copula('frank', -2.5), 0, 0)", 0.223563724585, 5e-13),
        ("cdf(copula('clayton', 2, rotation := 90), 0.3, 0.6)", 0.088261312230, 5e-13),
        ("cdf(copula('clayton', 2, rotation := 270), 0.3, 0.6)", 0.052774306971, 5e-13),
        ("cdf(copula('sjc', 0.5013, 0.3456), 0.3, 0.6)", 0.2541544543, 5e-11),
        ("cdf(copula('joe_clayton', 0.5013, 0.3456), 0.3, 0.6)", 0.2548034995, 5e-11),
        # On the edges, limits.
        ("pdf(copula('clayton', 2), 1, 0.5)", 0.75, 1e-15),
        ("pdf(copula('joe', 3), 0, 0)", 3, 1e-15),
        ("pdf(copula('joe_clayton', 0, 0.5), 1, 0.25)", 0.5, 1e-13),
        ("pdf(copula('gumbel', 1.001), 0, 0.5)", 0, 0),
        ("pdf(copula('clayton', 2), 0, 0)", math.inf, 0),
        ("pdf(copula('clayton', 2, rotation := 90), 1, 0)", math.inf, 0),
        ("pdf(copula('gaussian', -0.5), 0, 0)", 0, 0),
        ("h1(copula('gumbel', 1.001), 0, 0.5)", 1, 0),
        ("h1(copula('gumbel', 1), 0, 0.5)", 0.5, 0),
        ("h1(copula('t', 0, 4), 1, 0.9)", 0.5, 0),
        ("h1(copula('t', 0.6, 1), 0, 0.1)", 0.8, 1e-15),
        ("hinv1(copula('gaussian', -0.5), 0, 0.5)", 1, 0),
        ("hinv1(copula('joe', 2), 0.3, 1)", 1, 0),
        # An atom counts as at or below its own place.
        ("h1(copula('comonotone'), 0.3, 0.3)", 1, 0),
        ("h1(copula('countermonotone'), 0.3, 0.7)", 1, 0),
        ("h2(copula('countermonotone'), 0.3, 0.7)", 1, 0),
        ("h1(copula('mixture', 0.5, rotation := 270), 0.25, 0.75)", 0.875, 1e-15),
        ("hinv1(copula('mixture', 0.5), 0.3, 0.5)", 0.3, 0),
    ],
)
def test_known_values(con, call, expected, tolerance):
    assert con.sql(f"SELECT copula_{call}").fetchall()[0][0] == pytest.approx(expected, abs=tolerance, rel=0)


def test_a_rotation_keeps_a_u_that_one_minus_u_would_lose(con):
    """Near its upper corner the Gumbel copula is that of the logistic model."""
    value = con.sql("SELECT copula_cdf(copula('gumbel', 2, rotation := 180), 3e-200, 4e-200)").fetchall()[0][
        0
    ]
    assert value == pytest.approx(2e-200, rel=1e-14, abs=0)


def test_a_copula_is_a_plain_value(con):
    assert con.sql("SELECT copula('T', 0.5, 4, 90)").fetchall()[0][0] == {
        "family": "t",
        "rotation": 90,
        "params": [0.5, 4],
    }
    assert str(con.sql("SELECT copula('independence')").types[0]).replace('"', "") == (
        "STRUCT(family VARCHAR, rotation INTEGER, params DOUBLE[])"
    )
    written = "{'family': 'Clayton', 'rotation': 0, 'params': [2]}"
    assert con.sql(f"SELECT copula_tau({written})").fetchall()[0] == (0.5,)


def test_column_types_do_not_matter(con):
    calls = [
        f"copula_cdf(copula('frank', 2::{kind}), 1::{kind} / 4, 0.5)"
        for kind in ("DOUBLE", "INT", "FLOAT", "DECIMAL")
    ]
    assert len(set(con.sql(f"SELECT {', '.join(calls)}").fetchall()[0])) == 1


def test_rows_with_different_copulas_and_nulls_do_not_mix(con):
    rows = con.sql(
        """SELECT copula_cdf(copula(family, p), u, 0.5) FROM (VALUES
           ('clayton', 1, 0.5), ('clayton', 1, NULL), ('clayton', 1, 0.25), ('gumbel', 1, 0.5),
           ('gumbel', NULL, 0.5), (NULL, 1, 0.5), ('fgm', 1, 0.5), ('fgm', -1, 0.5)) t(family, p, u)"""
    ).fetchall()
    assert [value for (value,) in rows] == pytest.approx([1 / 3, None, 0.2, 0.25, None, None, 0.3125, 0.1875])


@pytest.mark.parametrize(
    "call",
    [
        "copula('gumbel')",
        "copula('t', 0.5)",
        "copula('t', NULL, 4)",
        "copula('frank', 2, rotation := NULL)",
        "copula_pdf(NULL, 0.5, 0.5)",
        "copula_tail(NULL)",
        "copula_h1(copula('frank', 2), 'nan'::DOUBLE, 0.5)",
    ],
)
def test_null_in_gives_null_out(con, call):
    assert con.sql(f"SELECT {call}").fetchall()[0] == (None,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("copula('gumble', 2)", "copula: .*gumbel.*gumble|copula: .*gumble.*gumbel"),
        ("copula('gumbel', 0.5)", r"copula: theta of the gumbel copula must be in \[1, 1e300\], not 0.5"),
        ("copula('gaussian', 1)", r"rho of the gaussian copula must be in \(-1, 1\)"),
        ("copula('t', 0.5, 0)", "df of the t copula"),
        ("copula('clayton', 'inf'::DOUBLE)", "not inf"),
        ("copula('sjc', 0.5, 1)", r"lower of the sjc copula must be in \[0, 1\)"),
        ("copula('gumbel', 2, 90)", r"takes 1 parameter \(theta\), not 2"),
        ("copula('independence', 0)", "takes no parameters"),
        ("copula('gumbel', 2, rotation := 45)", "rotation must be 0, 90, 180 or 270, not 45"),
        ("copula_cdf(copula('frank', 1), 1.5, 0.5)", "copula_cdf: u .*1.5"),
        ("copula_hinv1(copula('frank', 1), 0.5, -1)", "copula_hinv1: p .*-1"),
        ("copula_pdf(copula('mixture', 0.5), 0.2, 0.5)", "copula_pdf: the mixture copula has no density"),
        (
            "copula_logpdf(copula('comonotone'), 0.2, 0.5)",
            "copula_logpdf: the comonotone copula has no density",
        ),
        ("copula_tau({'family': 't', 'rotation': 0, 'params': [0.5]})", "copula_tau: .*takes 2 parameters"),
        ("copula_rho({'family': 'joe', 'rotation': 0, 'params': [NULL]})", "copula_rho: theta"),
        ("copula_from_tau('frank', 1.5)", "copula_from_tau: tau .*1.5"),
        ("copula_from_tau('t', 0.5, df := -1)", "copula_from_tau: df .*-1"),
        ("* FROM copula_sample(copula('frank', 1), -1)", "copula_sample: n .*-1"),
        ("* FROM copula_sample(copula('frank', 1), 1e12)", "copula_sample: n "),
        ("* FROM copula_sample(copula('frank', 1), 5, u_min := 0.6, u_max := 0.5)", "u_min must not exceed"),
    ],
)
def test_wrong_arguments_are_named(con, call, message):
    with pytest.raises(duckdb.Error, match=message):
        con.sql(f"SELECT {call}").fetchall()


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("copula_pdf(copula('bb6', 6, 8), 0.999, 0.999)", 11920.90768552),
        ("copula_pdf(copula('bb1', 7, 7), 1e-7, 1e-7)", 123244215.2185),
        ("copula_hinv1(copula('bb1', 7, 7), 1e-7, 0.5)", 1.000569974073e-7),
        ("copula_pdf(copula('bb1', 5, 6), 1e-6, 1e-6)", 7572989.755365),
        ("copula_h1(copula('bb8', 8, 1), 0.99, 0.99)", 0.5452538663326),
        ("copula_cdf(copula('bb8', 8, 1), 0.999, 0.999)", 0.9989094922673),
        ("copula_pdf(copula('bb7', 6, 20), 0.9999, 0.9999)", 14030.77560387),
        ("copula_tau(copula('tawn', 0.4, 0.7, p3 := 60))", 0.3394537989145),
        ("copula_tau(copula('tawn', 0.0001, 0.5, p3 := 60))", 9.998981936745e-5),
        ("copula_tau(copula('bb8', 3, 0.0001))", 2.222388897778e-5),
        ("copula_pdf(copula('tawn', 0.3, 0.9, 90, 4), 0.2, 0.7)", 0.7746822213431),
        ("copula_pdf(copula('tawn', 0.3, 0.9, 270, 4), 0.2, 0.7)", 1.233110526920),
    ],
)
def test_tails_narrow_integrands_and_asymmetric_rotations(con, call, expected):
    assert con.sql(f"SELECT {call}").fetchall()[0][0] == pytest.approx(expected, rel=2e-11, abs=0)


def test_a_third_parameter_is_checked_like_the_others(con):
    assert con.sql("SELECT copula('tawn', 0.3, 0.9), copula('tawn', NULL, 0.9, p3 := 2)").fetchall() == [
        (None, None)
    ]
    with pytest.raises(duckdb.Error, match="theta of the tawn copula must be in"):
        con.execute("SELECT copula('tawn', 0.3, 0.9, p3 := 0.5)")
    with pytest.raises(duckdb.Error, match=r"takes 3 parameters \(psi1, psi2 and theta\), not 2"):
        con.execute("SELECT copula_tau({'family': 'tawn', 'rotation': 0, 'params': [0.3, 0.9]})")
    with pytest.raises(duckdb.Error, match="takes 2 parameters"):
        con.execute("SELECT copula('bb1', 1, 2, p3 := 2)")
