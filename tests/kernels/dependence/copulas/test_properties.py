"""What every copula must satisfy, for each family and rotation."""

import itertools

import numpy as np
import pytest
from scipy import stats

from benchmarks.support.copula_examples import (
    HAS_DENSITY,
    MODERATE,
    SWEEP,
    evaluate,
    rotations_of,
    square,
)
from duckcop.kernels.dependence.copulas.families import HIGHEST, LOWEST, NAMES, PARAMETER_COUNT

POINTS = np.array([0, 1e-10, 1e-4, 0.03, 0.2, 0.5, 0.61, 0.9, 0.999, 1 - 1e-10, 1])
SMOOTH = [name for name in NAMES if HAS_DENSITY[name]]


@pytest.fixture(params=NAMES)
def family(request):
    return request.param


@pytest.fixture
def sweep(family):
    return rotations_of(family, SWEEP[family])


@pytest.fixture
def moderate(family):
    return rotations_of(family, [MODERATE[family]])


def test_cdf_has_uniform_margins_and_frechet_bounds_and_no_negative_mass(con, sweep):
    u, v = square(POINTS)
    (cdf,) = evaluate(con, sweep, ["copula_cdf(c, u, v)"], u=u, v=v)
    assert np.all(cdf <= np.minimum(u, v))
    assert np.all(cdf >= np.maximum(u + v - 1 - 2e-16, 0))
    cdf = cdf.reshape(-1, len(POINTS), len(POINTS))
    assert np.all(cdf[:, -1, :] == POINTS) and np.all(cdf[:, :, -1] == POINTS)
    assert np.diff(np.diff(cdf, axis=1), axis=2).min() >= -2e-14


def test_h_is_the_derivative_of_the_cdf(con, moderate):
    u, v = np.random.default_rng(1).uniform(0.02, 0.98, (2, 30))
    gaps = evaluate(
        con,
        moderate,
        [
            "(copula_cdf(c, u + 1e-6, v) - copula_cdf(c, u - 1e-6, v)) / 2e-6 - copula_h1(c, u, v)",
            "(copula_cdf(c, u, v + 1e-6) - copula_cdf(c, u, v - 1e-6)) / 2e-6 - copula_h2(c, u, v)",
        ],
        u=u,
        v=v,
    )
    assert np.abs(gaps).max() < 1e-8


@pytest.mark.parametrize("family", SMOOTH)
def test_pdf_is_the_derivative_of_h_even_on_an_edge(con, moderate):
    u, v = square([0, 0.1, 0.45, 0.8, 1])
    slope = "(copula_h1(c, u, v + 1e-6) - copula_h1(c, u, v - 1e-6)) / 2e-6"
    inside = (v > 0) & (v < 1)
    numeric, pdf = evaluate(con, moderate, [slope, "copula_pdf(c, u, v)"], u=u[inside], v=v[inside])
    assert pdf == pytest.approx(numeric, abs=1e-7)


@pytest.mark.parametrize(
    ("inverse", "h"), [("hinv1(c, u, p)", "h1(c, u, {})"), ("hinv2(c, p, u)", "h2(c, {}, u)")]
)
def test_h_inverse_round_trips(con, sweep, inverse, h):
    """h may be too steep for any double to hit p, so p must lie between h at the answer's neighbours."""
    u, p = square(POINTS[1:-1])
    x = f"copula_{inverse}"
    slack = f"(1e-15 * {x} + 1e-10 * least({x}, 1 - {x}))"
    neighbours = [f"copula_{h.format(f'least({x} {sign} {slack}, 1)')}" for sign in "-+"]
    below, above = evaluate(con, sweep, neighbours, u=u, p=p)
    assert np.all(below <= p * (1 + 1e-10)) and np.all(above >= p * (1 - 1e-10))


def test_nothing_valid_is_null_at_the_ends_of_the_ranges(con, family):
    index = NAMES.index(family)
    ends = [(LOWEST[index, slot], 0.5, HIGHEST[index, slot]) for slot in range(PARAMETER_COUNT[index])]
    ends = [[p for p in values if p >= values[0]] for values in ends]
    examples = rotations_of(family, [*itertools.product(*ends)])
    u, v = square([0, 5e-324, 1e-300, 1e-17, 0.3, 0.5, 0.5 + 2**-53, 1 - 2**-53, 1])
    calls = [f"copula_{name}(c, u, v)" for name in ("cdf", "h1", "h2", "hinv1", "hinv2", "exceedance")]
    results = np.array(evaluate(con, examples, calls, u=u, v=v))
    assert np.all((results >= 0) & (results <= 1))
    if HAS_DENSITY[family]:
        assert not np.isnan(evaluate(con, examples, ["copula_logpdf(c, u, v)"], u=u, v=v)).any()
    assert np.all(np.abs(evaluate(con, examples, ["copula_tau(c)", "copula_rho(c)"])) <= 1)


def test_tau_round_trips(con, family, moderate):
    (tau,) = evaluate(con, moderate, ["copula_tau(c)"])
    (again,) = evaluate(con, moderate, ["copula_tau(copula_from_tau(c.family, copula_tau(c), c.rotation))"])
    assert again == pytest.approx(tau, abs=1e-13)
    if MODERATE[family] and family != "fgm":
        targets = np.array([0, 0.001, 0.999])
        query = "copula_tau(copula_from_tau(c.family, tau))"
        assert evaluate(con, moderate[:1], [query], tau=targets)[0][0] == pytest.approx(targets, abs=1e-13)


def test_samples_follow_the_copula(con, moderate):
    n = 20_000
    corners_u, corners_v = square([0.02, 0.3, 0.7, 0.98, 1])
    cdfs = evaluate(con, moderate, ["copula_cdf(c, u, v)"], u=corners_u, v=corners_v)[0]
    taus = evaluate(con, moderate, ["copula_tau(c)"])[0].ravel()
    for example, cdf, tau in zip(moderate, cdfs, taus, strict=True):
        _, u, v = con.sql(f"FROM copula_sample({example}, {n})").fetchnumpy().values()
        assert stats.kendalltau(u, v).statistic == pytest.approx(tau, abs=0.017)
        shares = ((u[:, None] <= corners_u) & (v[:, None] <= corners_v)).mean(axis=0)
        assert np.all(np.abs(shares - cdf) <= 4.5 * np.sqrt(cdf * (1 - cdf) / n) + 1 / n)


@pytest.mark.parametrize("family", SMOOTH)
def test_draws_have_the_conditional_law_at_any_strength(con, family, sweep):
    examples = [example for example in sweep if example.rotation in (0, 180)]
    rows = ", ".join(f"({number}, {example})" for number, example in enumerate(examples))
    levels = con.sql(
        f"""SELECT list(copula_h1(c, u, v)) FROM (VALUES {rows}) t(number, c), copula_sample(c, 2000, number)
            GROUP BY number"""
    ).fetchall()
    assert len(levels) == len(examples)
    assert min(stats.kstest(values, "uniform").pvalue for (values,) in levels) > 1e-4
