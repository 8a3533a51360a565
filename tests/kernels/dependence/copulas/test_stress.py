import numpy as np
import pytest

from benchmarks.support.copula_examples import MODERATE, SWEEP, evaluate, rotations_of, square
from benchmarks.support.copula_oracle import exact
from duckcop.kernels.dependence.copulas.families import NAMES


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("exceedance({}, 0.01, 0.99)", 0.01738),
        ("exceedance({}, 0.1, 0.9)", 0.15688),
        ("stress_quantile({}, 0.01, 0.01)", 0.99426),
        ("stress_quantile({}, 0.1, 0.1)", 0.93750),
        ("diagonal_quantile({}, 0.01)", 0.99005),
    ],
)
def test_frank_figures(con, call, expected):
    query = "SELECT copula_" + call.format("copula('frank', -1.2614)")
    assert con.sql(query).fetchall()[0][0] == pytest.approx(expected, abs=5e-6)


@pytest.mark.parametrize("family", ["clayton", "gumbel", "frank", "joe", "sjc", "mixture"])
def test_exceedance_keeps_its_digits_under_a_rare_condition(con, family):
    examples = rotations_of(family, [MODERATE[family]])
    u, v = square([1e-12, 0.4])
    (ours,) = evaluate(con, examples, ["copula_exceedance(c, u, v)"], u=u, v=v)
    right = [[1 - exact(*example, a, b)[0] / a for a, b in zip(u, v, strict=True)] for example in examples]
    assert ours == pytest.approx(np.array(right), abs=1e-13)


@pytest.mark.parametrize("family", NAMES)
def test_stress_quantile_inverts_the_exceedance(con, family):
    examples = rotations_of(family, [MODERATE[family], SWEEP[family][-1]])
    u, p = np.meshgrid([1e-4, 0.1, 1], [0, 1e-3, 0.5, 0.99, 1])
    (reached,) = evaluate(
        con, examples, ["copula_exceedance(c, u, copula_stress_quantile(c, u, p))"], u=u, p=p
    )
    assert np.abs(reached - p.ravel()).max() < 1e-11


@pytest.mark.parametrize("family", NAMES)
def test_diagonal_quantile_exists_below_one_minus_the_lower_tail(con, family):
    examples = rotations_of(family, [MODERATE[family]])
    alpha, q = np.array([0.01, 0.1, 0.45, 0.9]), "copula_diagonal_quantile(c, alpha)"
    reached, tail = evaluate(
        con, examples, [f"copula_exceedance(c, {q}, {q})", "copula_tail(c).low_low"], alpha=alpha
    )
    np.testing.assert_allclose(reached, np.where(alpha < 1 - tail, alpha, np.nan), atol=1e-12)


def test_a_condition_of_probability_zero_is_a_limit(con):
    c = "copula('frank', 3)"
    row = con.sql(
        f"""SELECT copula_exceedance({c}, 0, 0.4), 1 - copula_h1({c}, 0, 0.4),
                   copula_stress_quantile({c}, 0, 0.1), copula_hinv1({c}, 0, 0.9),
                   copula_stress_quantile(copula('clayton', 2), 0, 0.1)"""
    ).fetchall()[0]
    assert row == pytest.approx((row[1], row[1], row[3], row[3], 0), abs=1e-14)
