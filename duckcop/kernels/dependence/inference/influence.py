"""Each point's influence on a rank correlation. The variance of the influences, over n, is the estimate's."""

import math

import numpy as np

from duckcop.kernels.dependence.inference.counting import concordance
from duckcop.kernels.dependence.inference.likelihood import total_of
from duckcop.kernels.dependence.inference.sample import Margin, Sample, uniforms
from duckcop.kernels.numerics.linear import dot
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector


@kernel
def standard_error(influence: Vector) -> float:
    n = len(influence)
    mean = total_of(influence) / n
    squares = 0.0
    for i in range(n):
        squares += (influence[i] - mean) ** 2
    return math.sqrt(squares / n / (n - 1))


@kernel
def add_rank_effect(margin: Margin, slopes: Vector, influence: Vector, within: float) -> None:
    """A point also acts by raising the rank of all above it (Genest, Ghoudi and Rivest 1995).

    `slopes` holds the derivative of each point's term in its own uniform. A point raises the uniform of its
    own tie by the share `within`: 1/2 for the middle, 0 for the low end and 1 for the high end.
    """
    n = len(slopes)
    places, starts, ends = margin
    from_place = np.empty(n + 1)
    for i in range(n):
        from_place[np.uint64(places[i])] = slopes[i]  # unsigned indices need no check for wrapping
    total = from_place[n] = 0.0
    for place in range(n - 1, -1, -1):
        total += from_place[np.uint64(place)]
        from_place[np.uint64(place)] = total
    weight, own, others = 0.5 / n, 2.0 * within, 2.0 * (1.0 - within)
    for i in range(n):
        at = np.uint64(places[i])
        influence[i] += weight * (
            own * from_place[np.uint64(starts[at])] + others * from_place[np.uint64(ends[at])]
        )


@kernel
def _untied_shares(margin: Margin) -> Vector:
    """For each point, the share of the others that it is not tied with."""
    n = len(margin.place)
    shares = np.empty(n)
    for i in range(n):
        shares[i] = (n - margin.block_end[margin.place[i]] + margin.block_start[margin.place[i]]) / (n - 1)
    return shares


@kernel
def tau_influence(sample: Sample, tau: float) -> Vector:
    influence = concordance(sample)
    n = len(influence)
    x_shares, y_shares = _untied_shares(sample.x), _untied_shares(sample.y)
    x_mean, y_mean = total_of(x_shares) / n, total_of(y_shares) / n
    scale = 2.0 / ((n - 1) * math.sqrt(x_mean * y_mean))
    for i in range(n):
        influence[i] = scale * influence[i] - tau * (x_shares[i] / x_mean + y_shares[i] / y_mean)
    return influence


@kernel
def _standardised(margin: Margin) -> tuple[Vector, float]:
    """The uniforms with mean 0 and variance 1, and the deviation that they had."""
    values = uniforms(margin)
    for i in range(len(values)):
        values[i] -= 0.5
    deviation = math.sqrt(dot(values, values) / len(values))
    for i in range(len(values)):
        values[i] /= deviation
    return values, deviation


@kernel
def rho_influence(sample: Sample, rho: float) -> Vector:
    a, a_deviation = _standardised(sample.x)
    b, b_deviation = _standardised(sample.y)
    n = len(a)
    influence, x_slopes, y_slopes = np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        influence[i] = a[i] * b[i] - 0.5 * rho * (a[i] * a[i] + b[i] * b[i])
        x_slopes[i] = (b[i] - rho * a[i]) / a_deviation
        y_slopes[i] = (a[i] - rho * b[i]) / b_deviation
    add_rank_effect(sample.x, x_slopes, influence, 0.5)
    add_rank_effect(sample.y, y_slopes, influence, 0.5)
    return influence
