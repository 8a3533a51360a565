"""A polynomial through a smooth function's values at Chebyshev points, to stand in for it in a batch."""

import numpy as np

from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import fma
from duckcop.runtime.types import Matrix, Vector

TERMS = 24


def _powers_of_polynomials() -> Matrix:
    """Column k holds the coefficients of the Chebyshev polynomial T_k."""
    powers = np.eye(TERMS)
    for k in range(2, TERMS):
        powers[:, k] = 2.0 * np.roll(powers[:, k - 1], 1) - powers[:, k - 2]
    return powers


def _cosines() -> Matrix:
    """T_k at each node. Reducing the angles as integers keeps the high orders exact."""
    multiples = np.outer(np.arange(TERMS), 2 * np.arange(TERMS) + 1) % (4 * TERMS)
    return np.cos(np.pi / (2 * TERMS) * np.minimum(multiples, 4 * TERMS - multiples))


COSINES = _cosines()
POWERS = _powers_of_polynomials()
NODES = COSINES[1].copy()


@kernel
def interpolate(values: Vector) -> Vector:
    """The coefficients for `power_series`, from values at NODES.

    Powers are as exact as Chebyshev polynomials when the latter's weights fall by 2.5 times or more per term.
    """
    level = values[TERMS // 2]
    weights, series = np.zeros(TERMS), np.zeros(TERMS)
    for k in range(TERMS):
        for j in range(TERMS):
            weights[k] += (values[j] - level) * COSINES[k, j]
        weights[k] *= (2.0 if k else 1.0) / TERMS
    for k in range(TERMS):
        for j in range(TERMS - 1, k - 1, -1):
            series[k] += weights[j] * POWERS[k, j]
    series[0] += level
    return series


@inline
def power_series(x: float, series: Vector) -> float:
    """The polynomial at x in [-1, 1]. Even and odd powers run side by side, to halve the wait."""
    square = x * x
    even, odd = series[TERMS - 2], series[TERMS - 1]
    for k in range(1, TERMS // 2):
        even = fma(even, square, series[TERMS - 2 - 2 * k])
        odd = fma(odd, square, series[TERMS - 1 - 2 * k])
    return fma(odd, x, even)
