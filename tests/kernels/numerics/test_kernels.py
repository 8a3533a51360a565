"""The numerical kernels that SQL does not expose, run as plain Python."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import optimize, special, stats

from duckcop.kernels.numerics import beta, elementary, gamma, linear, normal, random, student
from duckcop.kernels.numerics.eigen import symmetric_eigen
from duckcop.kernels.numerics.optimise import minimise, minimise_scalar
from duckcop.kernels.numerics.quadrature import gauss_legendre, integrate
from duckcop.kernels.numerics.roots import find_root
from duckcop.runtime.calls import new_call

# Kernels rely on words that wrap and on quiet infinities, which NumPy scalars warn about.
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

SHAPES = [0.05, 0.5, 1.0, 2.5, 9.0, 30.0, 1e3]


def close(expected, rel):
    return pytest.approx(expected, rel=rel, abs=1e-305, nan_ok=True)


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_elementary_functions(name):
    rng = np.random.default_rng(1)
    specials = [0, -1, 1, 5e-324, 1e-310, -1e-20, 709.78, 710, -746, 1.79e308, math.inf, -math.inf, math.nan]
    xs = np.concatenate([rng.normal(size=80), rng.uniform(-745, 709, 40), specials])
    ours = [getattr(elementary, name)(x) for x in xs.tolist()]
    assert ours == pytest.approx(getattr(np, name)(xs).tolist(), rel=4.5e-16, abs=5e-324, nan_ok=True)


@pytest.mark.parametrize("df", [0.5, 1.0, 1.3, 4.5, 40.0, 1e9, math.inf])
def test_t_batches_agree_with_the_exact_route(df):
    rng = np.random.default_rng(2)
    p = np.concatenate([rng.random(25), 10 ** rng.uniform(-7, 0, 25), [0.5, 0.5 + 1e-12, 0, 1, 2, math.nan]])
    x = np.array([student.t_quantile(value, df) for value in p.tolist()])
    student.t_quantiles(p, df, p)
    assert p.tolist() == close(x.tolist(), 2e-14)
    exact = [student.t_cdf(value, df) for value in x.tolist()]
    student.t_cdfs(x, df, x)
    assert x.tolist() == close(exact, 3e-14)


def test_densities():
    for x in (0.0, -0.7, 4.0, 30.0):
        assert normal.norm_pdf(x) == close(float(mp.npdf(x)), 1e-15)
        for df in (0.01, 1.0, 4.5, 100.0, math.inf):
            assert student.t_logpdf(x, df) == close(stats.t.logpdf(x, df), 1e-13)
    assert student.t_logpdf(1e200, 1.0) == close(-math.log(math.pi) - 400 * math.log(10), 1e-15)


@pytest.mark.parametrize("shape", [*SHAPES, 2e6])
def test_gamma_tails(shape):
    around_the_mean = [shape + k * math.sqrt(shape) for k in (-20, -3, 0, 0.5, 3, 20)]
    for x in [1e-30, 0.9, 1.1, 50.0] + [x for x in around_the_mean if x > 0]:
        with mp.workdps(130):
            a = mp.mpf(shape)
            lower = mp.exp(a * mp.log(x) - x - mp.loggamma(a + 1)) * mp.hyp1f1(1, a + 1, x, maxterms=10**6)
            assert gamma.gamma_cdf(x, shape) == close(float(lower), 2e-13)
            assert gamma.chi2_sf(2 * x, 2 * shape) == close(float(1 - lower), 2e-13)


@pytest.mark.parametrize("shape", SHAPES)
def test_gamma_quantile_and_digamma(shape):
    for p in (0.0, 1e-300, 1e-10, 0.3, 0.5, 0.7, 1 - 1e-15, 1.0):
        assert gamma.gamma_quantile(p, shape) == close(special.gammaincinv(shape, p), 2e-13)
    assert gamma.digamma(shape) == close(float(mp.digamma(shape)), 5e-15)


@pytest.mark.parametrize("a", SHAPES)
def test_beta_cdf(a):
    for b in SHAPES:
        for x in (1e-30, 0.01, 0.5, 0.9, 0.9999):
            with mp.workdps(40):
                exact = float(mp.betainc(a, b, 0, x, regularized=True))
            assert beta.beta_cdf(x, a, b) == close(exact, 3e-13)


@pytest.mark.parametrize(("k", "n"), [(0, 10), (1, 10), (10, 10), (11, 10), (9, 250), (10100, 10**6)])
def test_binomial_sf(k, n):
    assert beta.binomial_sf(k, n, 0.01) == close(stats.binom.sf(k - 1, n, 0.01), 1e-13)


def test_the_generator_is_xoshiro256_plus_plus():
    stream = np.array([1, 2, 3, 4], np.uint64)
    words = [41943041, 58720359, 3588806011781223, 3591011842654386]
    assert [random.uniform(stream) for _ in words] == [((word >> 12) + 0.5) / 2**52 for word in words]


def test_first_draws_of_neighbouring_streams_are_uniform_and_distinct():
    draws = [
        random.uniform(random.new_stream(seed, part)) for seed in range(-20, 20) for part in range(-20, 20)
    ]
    assert len(set(draws)) == len(draws)
    assert stats.kstest(draws, "uniform").pvalue > 0.01


@pytest.mark.parametrize("shape", [0.3, 2.25])
def test_gamma_variates(shape):
    stream = random.new_stream(1, 0)
    draws = [random.gamma_variate(stream, shape) for _ in range(1000)]
    assert stats.kstest(draws, "gamma", (shape,)).pvalue > 0.01


@pytest.mark.parametrize(
    ("f", "root"),
    [
        (lambda x, _: x**3 - 0.5, 0.5 ** (1 / 3)),
        (lambda x, _: x - 1e-200, 1e-200),
        (lambda x, _: math.log(x) + 3 if x else -math.inf, math.exp(-3)),
        (lambda x, _: 1 - x, 1),
        (lambda x, _: 1 + x, math.nan),
    ],
)
def test_find_root(f, root):
    assert find_root(f, (), 0.0, 1.0) == close(root, 1e-15)


@pytest.mark.parametrize(
    ("f", "area"),
    [(math.exp, math.e - 1), (math.log, -1), (lambda x: x**-0.5, 2), (lambda x: abs(x - 0.3), 0.29)],
)
def test_integrate(f, area):
    assert integrate(lambda x, _: f(x), (), 0.0, 1.0, 1e-12) == close(area, 1e-12)


def test_gauss_legendre_is_exact_for_polynomials():
    nodes, weights = gauss_legendre(6)
    assert weights @ nodes**10 == close(2 / 11, 1e-14)


@pytest.mark.parametrize("start", [0.0, 0.3, 1.0])
def test_minimise_scalar(start):
    def best(f):
        return minimise_scalar(lambda x, _: f(x), (), 0.0, 1.0, start)[0]

    assert best(lambda x: math.exp(x) - 2 * x) == pytest.approx(math.log(2), abs=1e-7)
    assert best(lambda x: (x - 0.9) ** 2 if x > 0.8 else math.nan) == pytest.approx(0.9, abs=1e-7)
    assert (best(lambda x: x), best(lambda x: -x)) == (0, 1)


@pytest.mark.parametrize("upper", [math.inf, 0.8])
def test_minimise(upper):
    def rosenbrock(x, gradient, _):
        gradient[:] = optimize.rosen_der(x)
        return optimize.rosen(x)

    start = np.full(4, 0.1)
    ours = minimise(rosenbrock, (), start, np.full(4, -2.0), np.full(4, upper))
    theirs = optimize.minimize(
        optimize.rosen, start, jac=optimize.rosen_der, bounds=[(-2, upper)] * 4, tol=1e-15
    )
    assert ours.converged
    assert ours.x == pytest.approx(theirs.x, abs=1e-6)


def test_linear_algebra():
    matrix = np.cov(np.random.default_rng(3).normal(size=(6, 20)))
    out = np.empty((6, 6))
    assert linear.inverse(matrix, out)
    assert out == pytest.approx(np.linalg.inv(matrix), abs=1e-13)
    assert linear.cholesky(matrix, out)
    assert linear.log_determinant(out) == pytest.approx(np.linalg.slogdet(matrix)[1], abs=1e-13)
    assert not linear.cholesky(np.ones((6, 6)), out)
    values, vectors = symmetric_eigen(new_call(), matrix)
    assert vectors.T * values @ vectors == pytest.approx(matrix, abs=1e-13)
    assert np.sort(values) == pytest.approx(np.linalg.eigvalsh(matrix), abs=1e-13)
