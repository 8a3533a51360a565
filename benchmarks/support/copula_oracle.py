"""Textbook copula formulas in mpmath, with enough digits that their cancellation does not matter."""

import functools
from typing import NamedTuple

import mpmath
from mpmath import mpf

DIGITS = 60


class Values(NamedTuple):
    cdf: mpf
    h1: mpf
    h2: mpf
    pdf: mpf


def archimedean(u, v, phi, inverse, slope, curvature):
    c = inverse(phi(u) + phi(v))
    return Values(
        c, slope(u) / slope(c), slope(v) / slope(c), -curvature(c) * slope(u) * slope(v) / slope(c) ** 3
    )


def independence(u, v):
    return Values(u * v, v, u, mpf(1))


def mixture(u, v, weight):
    rest = 1 - weight
    return Values(
        weight * min(u, v) + rest * u * v, weight * (v >= u) + rest * v, weight * (u >= v) + rest * u, None
    )


def comonotone(u, v):
    return mixture(u, v, 1)


def countermonotone(u, v):
    return Values(max(u + v - 1, 0), mpf(u + v >= 1), mpf(u + v >= 1), None)


def fgm(u, v, theta):
    return Values(
        u * v * (1 + theta * (1 - u) * (1 - v)),
        v * (1 + theta * (1 - 2 * u) * (1 - v)),
        u * (1 + theta * (1 - 2 * v) * (1 - u)),
        1 + theta * (1 - 2 * u) * (1 - 2 * v),
    )


def clayton(u, v, theta):
    return archimedean(
        u,
        v,
        lambda t: t**-theta - 1,
        lambda s: (1 + s) ** (-1 / theta),
        lambda t: -theta * t ** (-theta - 1),
        lambda t: theta * (theta + 1) * t ** (-theta - 2),
    )


def gumbel(u, v, theta):
    return archimedean(
        u,
        v,
        lambda t: (-mpmath.log(t)) ** theta,
        lambda s: mpmath.exp(-(s ** (1 / theta))),
        lambda t: -theta * (-mpmath.log(t)) ** (theta - 1) / t,
        lambda t: theta * (-mpmath.log(t)) ** (theta - 2) * (theta - 1 - mpmath.log(t)) / t**2,
    )


def frank(u, v, theta):
    with mpmath.workdps(DIGITS + int(abs(theta))):
        a, b, c = (mpmath.expm1(-theta * t) for t in (u, v, 1))
        total = c + a * b
        density = -theta * c * (1 + a) * (1 + b) / total**2
        return Values(-mpmath.log(total / c) / theta, (1 + a) * b / total, (1 + b) * a / total, density)


def bb7_generator(k, g):
    """In terms of p = (1 - t)^k, since 1 - p rounds to 1 at any affordable precision. Joe at g = 0."""

    def phi(t):
        depth = -mpmath.log1p(-((1 - t) ** k))
        return mpmath.expm1(g * depth) / g if g else depth

    def inverse(s):
        return 1 - (-mpmath.expm1(-(mpmath.log1p(g * s) / g if g else s))) ** (1 / k)

    def slope(t):
        return -k * (1 - t) ** (k - 1) * (1 - (1 - t) ** k) ** (-g - 1)

    def curvature(t):
        p = (1 - t) ** k
        return -slope(t) / (1 - t) * (k - 1 + (g + 1) * k * p / (1 - p))

    return phi, inverse, slope, curvature


def bb7(u, v, theta, delta):
    return archimedean(u, v, *bb7_generator(theta, delta))


def outer_power(u, v, delta, phi, inverse, slope, curvature):
    return archimedean(
        u,
        v,
        lambda t: phi(t) ** delta,
        lambda s: inverse(s ** (1 / delta)),
        lambda t: delta * phi(t) ** (delta - 1) * slope(t),
        lambda t: delta * phi(t) ** (delta - 2) * ((delta - 1) * slope(t) ** 2 + phi(t) * curvature(t)),
    )


def bb1(u, v, theta, delta):
    return outer_power(u, v, delta, *bb7_generator(mpf(1), theta))


def bb6(u, v, theta, delta):
    return outer_power(u, v, delta, *bb7_generator(theta, 0))


def bb8(u, v, theta, delta):
    """Joe's generator at delta t, less its value at t = 1."""
    phi, inverse, slope, curvature = bb7_generator(theta, 0)
    return archimedean(
        u,
        v,
        lambda t: phi(delta * t) - phi(delta),
        lambda s: inverse(s + phi(delta)) / delta,
        lambda t: delta * slope(delta * t),
        lambda t: delta**2 * curvature(delta * t),
    )


def tawn(u, v, psi1, psi2, theta):
    """Khoudraji's product of Gumbel and independence, by the product rule."""
    s, t = u**psi1, v**psi2
    g = gumbel(s, t, theta)
    h1, h2 = (1 - psi1) * g.cdf / s + psi1 * g.h1, (1 - psi2) * g.cdf / t + psi2 * g.h2
    pdf = (1 - psi2) * h1 / t + psi2 * ((1 - psi1) * g.h2 / s + psi1 * g.pdf)
    return Values(u * v / (s * t) * g.cdf, v / t * h1, u / s * h2, pdf)


def joe(u, v, theta):
    return bb7(u, v, theta, 0)


def joe_clayton(u, v, upper, lower):
    return bb7(u, v, 1 / mpmath.log(2 - upper, 2), -1 / mpmath.log(lower, 2) if lower else 0)


def sjc(u, v, upper, lower):
    mirrored = rotate(joe_clayton, 180, u, v, (lower, upper))
    return Values(*((a + b) / 2 for a, b in zip(joe_clayton(u, v, upper, lower), mirrored, strict=True)))


def t_cdf(x, df):
    tail = mpmath.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
    return tail if x < 0 else 1 - tail


def t_pdf(x, df):
    return (1 + x * x / df) ** (-(df + 1) / 2) / (mpmath.sqrt(df) * mpmath.beta(df / 2, 0.5))


@functools.cache
def quantile(p, df):
    """Of the t distribution, or of the normal if df is None."""
    if p >= 0.5:
        return -quantile(1 - p, df) if p > 0.5 else mpf(0)
    if df is None:
        return mpmath.sqrt(2) * mpmath.erfinv(2 * p - 1)
    log_x = mpmath.log(-quantile(p, None))
    for _ in range(200):
        x = mpmath.exp(log_x)
        tail = t_cdf(-x, df)
        step = mpmath.log(tail / p) * tail / (x * t_pdf(x, df))
        log_x += step
        if abs(step) < 1e-35:
            return -mpmath.exp(log_x)
    raise ArithmeticError(f"no t quantile for {p}, {df}")


def owen_cdf(u, v, x, y, rho, survival):
    """Owen's split into two wedges. `survival(r2)` is the chance that the squared radius exceeds r2."""
    if x == 0 and y == 0:
        return 0.25 + mpmath.asin(rho) / (2 * mpmath.pi)

    def wedge(near, far):
        if near == 0:
            return mpmath.sign(far) / 4
        slope = (far - rho * near) / (near * mpmath.sqrt(1 - rho * rho))
        # The angle's tangent is sinh(s); the integrand falls where near^2 cosh(s)^2 passes 1.
        end, knee = abs(mpmath.asinh(slope)), max(-mpmath.log(abs(near)), 0)
        cuts = sorted({0, *(min(end, s) for s in (1, 3, 8, knee, knee + 1, knee + 3, knee + 8, 60))})
        with mpmath.workdps(22):
            area = mpmath.quad(
                lambda s: survival((near * mpmath.cosh(s)) ** 2) / mpmath.cosh(s),
                cuts,
                method="gauss-legendre",
            )
        return mpmath.sign(slope) * area / (2 * mpmath.pi)

    apart = x * y < 0 or (x * y == 0 and x + y < 0)
    return (u + v) / 2 - wedge(x, y) - wedge(y, x) - (0.5 if apart else 0)


def gaussian(u, v, rho):
    x, y, deviation = quantile(u, None), quantile(v, None), mpmath.sqrt(1 - rho * rho)
    given_x, given_y = (y - rho * x) / deviation, (x - rho * y) / deviation
    return Values(
        owen_cdf(u, v, x, y, rho, lambda r2: mpmath.exp(-r2 / 2)),
        mpmath.ncdf(given_x),
        mpmath.ncdf(given_y),
        mpmath.npdf(given_x) / (deviation * mpmath.npdf(y)),
    )


def t(u, v, rho, df):
    x, y, variance = quantile(u, df), quantile(v, df), 1 - rho * rho
    radius = (x * x - 2 * rho * x * y + y * y) / variance
    joint = (1 + radius / df) ** (-df / 2 - 1) / (2 * mpmath.pi * mpmath.sqrt(variance))
    return Values(
        owen_cdf(u, v, x, y, rho, lambda r2: (1 + r2 / df) ** (-df / 2)),
        t_cdf((y - rho * x) * mpmath.sqrt((df + 1) / (variance * (df + x * x))), df + 1),
        t_cdf((x - rho * y) * mpmath.sqrt((df + 1) / (variance * (df + y * y))), df + 1),
        joint / (t_pdf(x, df) * t_pdf(y, df)),
    )


FORMULAS = {
    formula.__name__: functools.cache(formula)
    for formula in (
        independence, comonotone, countermonotone, mixture, gaussian, t, clayton, gumbel, frank, joe, fgm,
        joe_clayton, sjc, bb1, bb6, bb7, bb8, tawn,
    )
}  # fmt: skip


def rotate(formula, rotation, u, v, params):
    if rotation == 90:
        c = formula(1 - u, v, *params)
        return Values(v - c.cdf, c.h1, 1 - c.h2, c.pdf)
    if rotation == 180:
        c = formula(1 - u, 1 - v, *params)
        return Values(u + v - 1 + c.cdf, 1 - c.h1, 1 - c.h2, c.pdf)
    if rotation == 270:
        c = formula(u, 1 - v, *params)
        return Values(u - c.cdf, 1 - c.h1, c.h2, c.pdf)
    return formula(u, v, *params)


def exact(family, rotation, params, u, v):
    """The cdf, both h-functions and the log density (NaN if there is none), rounded to doubles."""
    with mpmath.workdps(DIGITS):
        c = rotate(FORMULAS[family], rotation, mpf(u), mpf(v), [mpf(p) for p in params])
        log_pdf = mpmath.nan if c.pdf is None else mpmath.log(c.pdf)
        return float(c.cdf), float(c.h1), float(c.h2), float(log_pdf)
