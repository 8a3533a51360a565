"""Fast fits for the commonest families: margins are transformed once, and derivatives are exact.

The formulas cancel near independence and overflow far from it. There the general search takes over.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.families import CLAYTON, FRANK, GAUSSIAN, GUMBEL
from duckcop.kernels.dependence.copulas.loops import minus_logs
from duckcop.kernels.dependence.copulas.rotated import flips_of
from duckcop.kernels.dependence.copulas.unit import larger, smaller
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.dependence.inference.influence import add_rank_effect, standard_error
from duckcop.kernels.dependence.inference.likelihood import total_of
from duckcop.kernels.dependence.inference.sample import Observations
from duckcop.kernels.numerics.elementary import exp, log
from duckcop.kernels.numerics.normal import norm_quantiles
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Call, Matrix, Vector

MOST_STEPS = 12
SETTLED = 1e-9  # after a step that gains this little per point, the next would gain about its square

# The rows of a table of derivatives, with one column per point.
SCORE, CURVATURE, X_SLOPE, Y_SLOPE = range(4)

Terms = tuple[float, float, float]  # of one point, from _fill_terms


class Derivatives(NamedTuple):
    """The log density's derivative in the parameter, and that score's in the parameter, x and y."""

    score: float
    curvature: float
    x_slope: float
    y_slope: float


@kernel
def has_exact_derivatives(family: int, theta: float) -> bool:
    if family == GAUSSIAN:
        return abs(theta) < 0.999
    if family == FRANK:
        return 0.05 < abs(theta) < 200.0
    return (family == CLAYTON and 0.01 < theta < 100.0) or (family == GUMBEL and 1.005 < theta < 100.0)


@inline
def _gaussian(x: float, y: float, rho: float, _: Terms) -> Derivatives:
    """x and y are normal scores."""
    precision = 1.0 / (1.0 - rho * rho)
    scale, squares, cross = precision * precision, x * x + y * y, 1.0 + rho * rho
    score = rho * precision + (cross * x * y - rho * squares) * scale
    curvature = (1.0 - 3.0 * rho * rho + 2.0 * rho * x * y - squares) * scale + 4.0 * rho * precision * score
    return Derivatives(
        score, curvature, (cross * y - 2.0 * rho * x) * scale, (cross * x - 2.0 * rho * y) * scale
    )


@inline
def _clayton(x: float, y: float, theta: float, terms: Terms) -> Derivatives:
    """x = -log u. `level` is log(exp(theta x) + exp(theta y) - 1), and `rate` its derivative."""
    lesser, total, level = terms
    inverse, share = 1.0 / theta, 1.0 / total
    a, b = share * where(x > y, 1.0, lesser), share * where(x > y, lesser, 1.0)
    rate = a * x + b * y
    bend = a * x * x + b * y * y - rate * rate
    return Derivatives(
        1.0 / (1.0 + theta) + x + y + level * inverse**2 - (2.0 + inverse) * rate,
        2.0 * inverse**2 * (rate - level * inverse) - (2.0 + inverse) * bend - 1.0 / (1.0 + theta) ** 2,
        1.0 - a * (2.0 + (2.0 * theta + 1.0) * (x - rate)),
        1.0 - b * (2.0 + (2.0 * theta + 1.0) * (y - rate)),
    )


@inline
def _gumbel(x: float, y: float, theta: float, terms: Terms) -> Derivatives:
    """x = log(-log u). `size` is -log C, and `level` its logarithm."""
    lesser, level, size = terms
    inverse, share = 1.0 / theta, 1.0 / (1.0 + lesser)
    a, b = share * where(x > y, 1.0, lesser), share * where(x > y, lesser, 1.0)
    mean, a_rate = a * x + b * y, a * b * (x - y)
    level_rate = (mean - level) * inverse
    level_bend = (a_rate * (x - y) - 2.0 * level_rate) * inverse
    weight = 1.0 / (size + theta - 1.0)
    growth = (size * level_rate + 1.0) * weight
    pull = size * (weight - 1.0)
    per_share = pull * level_rate - 2.0 - size * growth * weight
    shift = a_rate * (pull + 1.0 - 2.0 * theta)
    return Derivatives(
        x + y + (1.0 - size) * level_rate - 2.0 * mean + growth,
        pull * (level_rate**2 + level_bend) + level_bend - 2.0 * a_rate * (x - y) - growth * growth,
        1.0 + a * per_share + shift,
        1.0 + b * per_share - shift,
    )


@inline
def _frank(u: float, v: float, theta: float, terms: Terms) -> Derivatives:
    """The density's denominator is the square of p + q - p q - r."""
    p, q, r = terms[0], terms[1], exp(-theta)
    weight = 1.0 / (p + q - p * q - r)
    rate = ((u + v) * p * q - u * p - v * q + r) * weight
    bend = (u * u * p + v * v * q - (u + v) ** 2 * p * q - r) * weight
    return Derivatives(
        1.0 / theta + r / (1.0 - r) - u - v - 2.0 * rate,
        -1.0 / theta**2 - r / (1.0 - r) ** 2 - 2.0 * (bend - rate * rate),
        -1.0 - 2.0 * weight * p * ((1.0 - q) * (theta * (u + rate) - 1.0) - theta * v * q),
        -1.0 - 2.0 * weight * q * ((1.0 - p) * (theta * (v + rate) - 1.0) - theta * u * p),
    )


@kernel
def _fill_terms(family: int, x: Vector, y: Vector, theta: float, terms: Matrix) -> None:
    """The exponentials and logarithms, in short loops, of which the processor overlaps more rows."""
    first, second, third = terms[0], terms[1], terms[2]
    if family == CLAYTON:
        for i in range(len(x)):
            top = theta * larger(x[i], y[i])
            lesser = exp(theta * smaller(x[i], y[i]) - top)
            first[i], second[i] = lesser, 1.0 + lesser - exp(-top)
        for i in range(len(x)):
            third[i] = theta * larger(x[i], y[i]) + log(second[i])
    elif family == GUMBEL:
        for i in range(len(x)):
            first[i] = exp(-theta * abs(x[i] - y[i]))
        for i in range(len(x)):
            second[i] = larger(x[i], y[i]) + log(1.0 + first[i]) * (1.0 / theta)
        for i in range(len(x)):
            third[i] = exp(second[i])
    elif family == FRANK:
        for i in range(len(x)):
            first[i], second[i] = exp(-theta * x[i]), exp(-theta * y[i])


@inline
def _fill(
    formula: Callable[[float, float, float, Terms], Derivatives],
    x: Vector,
    y: Vector,
    theta: float,
    table: Matrix,
) -> None:
    scores, curvatures, x_slopes, y_slopes = table[SCORE], table[CURVATURE], table[X_SLOPE], table[Y_SLOPE]
    for i in range(len(x)):
        terms = scores[i], curvatures[i], x_slopes[i]
        scores[i], curvatures[i], x_slopes[i], y_slopes[i] = formula(x[i], y[i], theta, terms)


@kernel
def _differentiate(family: int, x: Vector, y: Vector, theta: float, table: Matrix) -> None:
    _fill_terms(family, x, y, theta, table)
    if family == GAUSSIAN:
        _fill(_gaussian, x, y, theta, table)
    elif family == CLAYTON:
        _fill(_clayton, x, y, theta, table)
    elif family == GUMBEL:
        _fill(_gumbel, x, y, theta, table)
    else:
        _fill(_frank, x, y, theta, table)


@kernel
def _transformed(family: int, u: Vector, flip: bool) -> Vector:
    x = np.empty(len(u)) if family == GAUSSIAN or family == FRANK else minus_logs(u, flip)
    if family == GUMBEL:
        for i in range(len(u)):
            x[i] = log(x[i])
    elif family == GAUSSIAN:
        norm_quantiles(u, x)
        for i in range(len(u)):
            x[i] = where(flip, -x[i], x[i])
    elif family == FRANK:
        for i in range(len(u)):
            x[i] = where(flip, 1.0 - u[i], u[i])
    return x


@kernel
def _slopes_in_u(family: int, x: Vector, flip: bool, slopes: Vector) -> Vector:
    """Multiply slopes in x by the derivative of `_transformed`."""
    sign = -1.0 if flip else 1.0
    if family == GAUSSIAN:
        for i in range(len(x)):
            slopes[i] *= sign * math.sqrt(2.0 * math.pi) * exp(0.5 * x[i] * x[i])
    elif family == CLAYTON:
        for i in range(len(x)):
            slopes[i] *= -sign * exp(x[i])
    elif family == GUMBEL:
        for i in range(len(x)):
            slopes[i] *= -sign * exp(exp(x[i]) - x[i])
    else:
        for i in range(len(x)):
            slopes[i] *= sign
    return slopes


@kernel
def newton_estimate(call: Call, start: Copula, u: Vector, v: Vector) -> float:
    """The parameter of highest likelihood, or NaN where the general search must find it."""
    family, theta, flips = start.family, start.params[0], flips_of(start)
    if not has_exact_derivatives(family, theta):
        return math.nan
    x, y = _transformed(family, u, flips.u), _transformed(family, v, flips.v)
    table = np.empty((4, len(u)))
    for _ in range(MOST_STEPS):
        _differentiate(family, x, y, theta, table)
        score, curvature = total_of(table[SCORE]), total_of(table[CURVATURE])
        step = -score / curvature
        theta += step
        if not (curvature < 0.0 and has_exact_derivatives(family, theta)) or stopped(call):
            break
        if score * step < SETTLED * len(u):
            return theta
    return math.nan


@kernel
def exact_standard_error(seen: Observations, c: Copula) -> float:
    """The sandwich estimate of sandwich.py, without its differences."""
    family, flips, n = c.family, flips_of(c), len(seen.u.middle)
    x, y = _transformed(family, seen.u.middle, flips.u), _transformed(family, seen.v.middle, flips.v)
    table = np.empty((4, n))
    _differentiate(family, x, y, c.params[0], table)
    if seen.ranked:
        add_rank_effect(seen.sample.x, _slopes_in_u(family, x, flips.u, table[X_SLOPE]), table[SCORE], 0.5)
        add_rank_effect(seen.sample.y, _slopes_in_u(family, y, flips.v, table[Y_SLOPE]), table[SCORE], 0.5)
    curvature = total_of(table[CURVATURE]) / n
    return standard_error(table[SCORE]) / -curvature if curvature < 0.0 else math.nan
