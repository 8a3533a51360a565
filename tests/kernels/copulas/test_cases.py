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
