"""The exact likelihood of a Cox-Ingersoll-Ross path, and its scores.

A step ends at scale times a noncentral chi-square, and its mean is decay * x + intercept. Let
u = decay x / 2 scale, v = next x / 2 scale and order = intercept / 2 scale - 1. Then v has the density
exp(-u - v) v^order S, where S sums (u v)^k / (k! Gamma(order + k + 1)): a Bessel I without its power of u v.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.gamma import digamma
from duckcop.kernels.numerics.scoring import downhill_gradient
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, Vector

DECAY, INTERCEPT, LOG_SCALE = range(3)

DEBYE_FROM = 40.0  # from this sqrt(order^2 + 4 u v) on, the expansion is good to 1e-11
DEBYE_TERMS = 7


def _debye_coefficients() -> Matrix:
    """Row k holds those of p^k, p^(k + 2) and so on in Debye's polynomial k, by its recurrence."""
    table, polynomial = np.zeros((DEBYE_TERMS, DEBYE_TERMS)), {0: Fraction(1)}
    for k in range(DEBYE_TERMS):
        table[k, : k + 1] = [float(polynomial[k + 2 * j]) for j in range(k + 1)]
        following = {k + 1 + 2 * j: Fraction(0) for j in range(k + 2)}
        for power, c in polynomial.items():
            following[power + 1] += c * power / 2 + c / (8 * (power + 1))
            following[power + 3] -= c * power / 2 + 5 * c / (8 * (power + 3))
        polynomial = following
    return table


DEBYE = _debye_coefficients()


class Path(NamedTuple):
    call: Call
    x: Vector
    scores: Matrix  # of the latest evaluation


class Step(NamedTuple):
    log_density: float  # of v
    mean_k: float  # under the terms of S
    by_order: float


@kernel
def _by_series(u: float, v: float, shape: float) -> Step:
    """`shape` is order + 1, which keeps its digits near 0."""
    term, total, count, psi = 1.0, 1.0, 0.0, digamma(shape)
    psis, k = psi, 0
    while term > 1e-17 * total or k == 0:
        psi += 1 / (shape + k)
        term *= u * v / ((k + 1) * (shape + k))
        k += 1
        total, count, psis = total + term, count + k * term, psis + psi * term
    log_v = math.log(v)
    return Step(
        (shape - 1) * log_v - u - v + math.log(total) - math.lgamma(shape),
        count / total,
        log_v - psis / total,
    )


@kernel
def _by_debye(u: float, v: float, order: float, r: float) -> Step:
    p = order / r
    total, by_log_r, by_p, weight = 0.0, 0.0, 0.0, 1.0
    for k in range(DEBYE_TERMS):
        value = slope = 0.0
        for j in range(k, -1, -1):
            value, slope = value * p * p + DEBYE[k, j], slope * p * p + value
        total, by_log_r, by_p = (
            total + weight * value,
            by_log_r - k * weight * value,
            by_p + 2 * p * weight * slope,
        )
        weight /= r
        if weight < 1e-17:
            break
    by_r = 1 - order / (order + r) + ((by_log_r - p * by_p) / total - 0.5) / r
    log_ratio = math.log(2 * v / (order + r))
    exponent = (order - u + v) * (order + u - v) / (r + u + v) + order * log_ratio
    return Step(
        exponent + math.log(total / math.sqrt(2 * math.pi * r)),
        2 * u * v / r * by_r,
        log_ratio + p * by_r - order / (order + r) + by_p / (r * total),
    )


@kernel
def minus_loglik(point: Vector, gradient: Vector, path: Path) -> float:
    x, scores, per_unit = path.x, path.scores, 0.5 * math.exp(-point[LOG_SCALE])
    shape, total = point[INTERCEPT] * per_unit, 0.0
    for t in range(len(x) - 1):
        if t % 65536 == 0 and stopped(path.call):
            return math.inf
        u, v = point[DECAY] * x[t] * per_unit, max(x[t + 1] * per_unit, 5e-324)
        r = math.sqrt((shape - 1) ** 2 + 4 * u * v)
        step = _by_series(u, v, shape) if r < DEBYE_FROM else _by_debye(u, v, shape - 1, r)
        total += step.log_density
        scores[DECAY, t] = (step.mean_k - u) / point[DECAY]
        scores[INTERCEPT, t] = step.by_order * per_unit
        scores[LOG_SCALE, t] = u + v - 2 * step.mean_k - shape * (1 + step.by_order)
    downhill_gradient(scores, gradient)
    return -total - (len(x) - 1) * math.log(per_unit)
