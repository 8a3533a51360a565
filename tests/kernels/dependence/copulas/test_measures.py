"""Tau, rho, tails and the Kendall function against closed forms, limits and simulation."""

import math

import mpmath
import numpy as np
import pytest

from benchmarks.support.copula_examples import MODERATE, TAU_999, Example, evaluate, rotations_of
from duckcop.kernels.dependence.copulas.families import NAMES


def measure(con, name, family, *params):
    return con.sql(f"SELECT copula_{name}({Example(family, 0, params)})").fetchall()[0][0]


@pytest.mark.parametrize("theta", [1e-7, 0.5, 1.999, 2.0, -7.0, 45.0, 4000.0])
def test_frank_matches_the_debye_integrals(con, theta):
    with mpmath.workdps(40):
        size = mpmath.mpf(abs(theta))
        cuts = sorted({0, min(size, 10), min(size, 120)})
        first, second = (
            k / size**k * mpmath.quad(lambda t, k=k: t**k / mpmath.expm1(t), cuts) for k in (1, 2)
        )
        tau, rho = 1 - 4 / size * (1 - first), 1 - 12 / size * (first - second)
    assert measure(con, "tau", "frank", theta) == pytest.approx(math.copysign(tau, theta), rel=1e-13, abs=0)
    assert measure(con, "rho", "frank", theta) == pytest.approx(math.copysign(rho, theta), rel=1e-13, abs=0)


@pytest.mark.parametrize("theta", [1 + 1e-9, 1.5, 2 + 1e-9, 30.0, 2000.0, 1e6])
def test_joe_tau_matches_the_digamma_formula(con, theta):
    with mpmath.workdps(40):
        x = mpmath.mpf(theta)
        expected = 1 + 2 / (2 - x) * (mpmath.digamma(2) - mpmath.digamma(2 / x + 1))
    assert measure(con, "tau", "joe", theta) == pytest.approx(float(expected), abs=1e-13)


@pytest.mark.parametrize(("upper", "lower"), [(0.5, 0.3), (0.01, 0.9), (0.99, 0.1), (0.9997, 0.9997)])
def test_joe_clayton_tau_matches_the_beta_formula(con, upper, lower):
    with mpmath.workdps(40):
        k, g = 1 / mpmath.log(2 - mpmath.mpf(upper), 2), -1 / mpmath.log(lower, 2)
        expected = 1 - 2 / (g * (2 - k)) + 4 / (k * k * g) * mpmath.beta(g + 2, 2 / k - 1)
    assert measure(con, "tau", "joe_clayton", upper, lower) == pytest.approx(float(expected), abs=1e-13)


@pytest.mark.parametrize("theta", [1.001, 2.0, 20.0, 1000.0])
def test_gumbel_rho_matches_the_pickands_integral(con, theta):
    cuts = [0, *(0.5 - 0.5 / 4**k for k in range(1, 7)), 0.5]
    half = mpmath.quad(lambda t: (1 + (t**theta + (1 - t) ** theta) ** (1 / theta)) ** -2, cuts)
    assert measure(con, "rho", "gumbel", theta) == pytest.approx(float(24 * half - 3), abs=1e-11)


@pytest.mark.parametrize("rho", [-0.3, 0.9, TAU_999])
def test_t_rho_has_the_right_limits_in_df(con, rho):
    assert measure(con, "rho", "t", rho, 1e15) == pytest.approx(6 / math.pi * math.asin(rho / 2), abs=1e-11)
    assert measure(con, "rho", "t", rho, 1e-15) == pytest.approx(2 / math.pi * math.asin(rho), abs=1e-11)


@pytest.mark.parametrize("params", [(0.3, 0.9, 4.0), (0.4, 0.7, 60.0), (1e-4, 1.0, 2.0)])
def test_tawn_rho_matches_the_pickands_integral(con, params):
    psi1, psi2, theta = map(mpmath.mpf, params)

    def pickands(t):
        shared = ((psi1 * (1 - t)) ** theta + (psi2 * t) ** theta) ** (1 / theta)
        return (1 - psi1) * (1 - t) + (1 - psi2) * t + shared

    bend = psi1 / (psi1 + psi2)
    cuts = sorted({0, 1, *(min(1, bend * k) for k in (0.8, 0.95, 1, 1.05, 1.2, 10, 100))})
    expected = 12 * mpmath.quad(lambda t: (1 + pickands(t)) ** -2, cuts) - 3
    assert measure(con, "rho", "tawn", *params) == pytest.approx(float(expected), abs=1e-12)


def test_closed_forms_of_rho(con):
    assert measure(con, "rho", "clayton", 1.0) == pytest.approx(4 * math.pi**2 - 39, abs=1e-12)
    assert measure(con, "rho", "mixture", 0.25) == 0.25


@pytest.mark.parametrize("family", NAMES)
def test_rho_and_the_kendall_function_match_simulation(con, family):
    n, z = 20_000, np.array([0.01, 0.1, 0.4])
    examples = rotations_of(family, [MODERATE[family]])
    rhos, curves = evaluate(con, examples, ["copula_rho(c)", "copula_kendall_cdf(c, z)"], z=z)
    for example, rho, curve in zip(examples, rhos[:, 0], curves, strict=True):
        drawn = con.sql(f"SELECT u, v, copula_cdf({example}, u, v) FROM copula_sample({example}, {n}, 2)")
        u, v, levels = drawn.fetchnumpy().values()
        assert np.corrcoef(u, v)[0, 1] == pytest.approx(rho, abs=0.025)
        assert (levels[:, None] <= z).mean(axis=0) == pytest.approx(curve, abs=0.014)


@pytest.mark.parametrize(
    "example",
    [
        Example("gaussian", 0, (-0.8,)),
        Example("gaussian", 0, (TAU_999,)),
        Example("t", 0, (0.6, 4.5)),
        Example("fgm", 0, (-1.0,)),
        Example("frank", 0, (-5.0,)),
        Example("mixture", 0, (0.4,)),
        Example("clayton", 90, (2.0,)),
        Example("gumbel", 180, (20.0,)),
        Example("joe", 270, (3.0,)),
        Example("sjc", 0, (0.5, 0.3)),
        Example("sjc", 0, (0.0, 0.6)),
        Example("bb1", 0, (0.8, 1.5)),
        Example("bb6", 180, (1.8, 1.6)),
        Example("bb8", 0, (8.0, 0.95)),
        Example("bb8", 90, (3.0, 0.8)),
        Example("tawn", 90, (0.3, 0.9, 4.0)),
        Example("tawn", 180, (0.3, 0.9, 4.0)),
    ],
    ids=str,
)
def test_the_kendall_function_integrates_to_tau(con, example):
    t = np.arange(-45, 46) / 15
    z = 1 / (1 + np.exp(-math.pi * np.sinh(t)))
    weights = math.pi * np.cosh(t) * z * (1 - z) / 15
    (curve,) = evaluate(con, [example], ["copula_kendall_cdf(c, z)"], z=z)
    assert 3 - 4 * weights @ curve[0] == pytest.approx(
        evaluate(con, [example], ["copula_tau(c)"])[0].item(), abs=1e-9
    )


def test_kendall_function_values_and_ends(con):
    cases = {
        ("gumbel", 2.0): 0.480596,
        ("clayton", 2.0): 0.4365,
        ("frank", 5.0): 0.471105,
        ("frank", -2.4131): 0.782185,
    }
    examples = [Example(family, 0, (theta,)) for family, theta in cases]
    (curves,) = evaluate(con, examples, ["copula_kendall_cdf(c, z)"], z=[0.0, 0.3, 1.0])
    assert curves == pytest.approx(np.array([[0, value, 1] for value in cases.values()]), abs=5e-7)
    assert con.sql("SELECT copula_kendall_cdf(copula('countermonotone'), 0)").fetchall()[0] == (1,)


def test_kendall_function_of_a_rotated_mixture(con):
    """Its h-function jumps. A share w of the mass lies where C = (1 - w) u (1 - u); the rest is uniform."""
    z, w = 0.05, 0.5

    def lowest_v(u):
        return min(z / ((1 - w) * u), (z + w * (1 - u)) / (w + (1 - w) * u))

    gap = math.sqrt(1 - 4 * z / (1 - w))
    below = z + mpmath.quad(lowest_v, [z, (1 - gap) / 2, (1 + gap) / 2, 1])
    (value,) = evaluate(con, [Example("mixture", 90, (w,))], ["copula_kendall_cdf(c, z)"], z=[z])
    assert value.item() == pytest.approx(float(w * (1 - gap) + (1 - w) * below), abs=1e-9)


@pytest.mark.parametrize("family", NAMES)
def test_tails_are_the_limits_of_the_corner_masses(con, family):
    q = 2.0**-40
    examples = rotations_of(family, [MODERATE[family]])
    corners = ["low_low", "low_high", "high_low", "high_high"]
    # Reflecting u turns a rotation r into 90 - r.
    reflected = "copula(c.family, c.params[1], c.params[2], (450 - c.rotation) % 360, c.params[3])"
    limits = [
        form.format(copula)
        for copula in ("c", reflected)
        for form in ("copula_cdf({}, q, q) / q", "copula_exceedance({}, q, 1 - q)")
    ]
    tails = np.array(evaluate(con, examples, [f"copula_tail(c).{corner}" for corner in corners]))
    assert np.array(evaluate(con, examples, limits, q=[q])) == pytest.approx(tails, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "params"),
    [
        ("'gumbel', 0.5", [2]),
        ("'clayton', -0.5, 270", [2]),
        ("'fgm', -2 / 9", [-1]),
        ("'mixture', 1", [1]),
        ("'frank', 0", [0]),
        ("'t', 1 / 3", [0.5, 4]),
        ("'t', 1 / 3, rotation := 90, df := 7.5", [-0.5, 7.5]),
        ("'sjc', 0", [0, 0]),
        ("'countermonotone', -1", []),
    ],
)
def test_from_tau(con, arguments, params):
    assert con.sql(f"SELECT copula_from_tau({arguments}).params").fetchall()[0][0] == pytest.approx(
        params, abs=1e-15
    )


@pytest.mark.parametrize(
    "arguments",
    [
        "'gumbel', -0.01",
        "'clayton', 0.3, 90",
        "'fgm', 0.23",
        "'frank', 1",
        "'gaussian', -1",
        "'joe', 1",
        "'joe_clayton', 1e-5",
        "'independence', 0.1",
        "'gumbel', NULL",
    ],
)
def test_from_tau_is_null_out_of_reach(con, arguments):
    assert con.sql(f"SELECT copula_from_tau({arguments})").fetchall()[0] == (None,)
