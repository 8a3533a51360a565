"""Exact exposure, at dates where the value depends on the state then and on at most one earlier reset.

With no reset the value is a sum of exponentials of one normal score, and its mean over any range is a sum
of normal probabilities (Jamshidian 1989). One reset adds an integral over the part of it that the later state
leaves open.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.credit_risk.exposure.model import Model, decayed, variance
from duckcop.kernels.credit_risk.exposure.valuation import LIFT, RESET, SLOPE, WEIGHT
from duckcop.kernels.numerics.elementary import exp
from duckcop.kernels.numerics.normal import norm_cdf, norm_pdf, norm_quantile
from duckcop.kernels.numerics.quadrature import integrate
from duckcop.kernels.numerics.roots import find_root
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.types import Matrix, Vector

REACH = 8.0
SCAN_STEP = 0.5  # of the search for turning points
TOLERANCE = 1e-9
NOISE = 1e-4  # of the terms' gross size: added to an integrand, so that rounding is not chased


class Profile(NamedTuple):
    """The value sum(weights * exp(-slopes * z)), which is monotone between each two of `ends`."""

    weights: Vector
    slopes: Vector
    ends: Vector


class Layer(NamedTuple):
    """The value between two levels, for a set with one reset."""

    terms: Matrix
    weights: Vector
    slopes: Vector
    spread: float  # of the state at the reset, given the later one
    low: float
    high: float
    offset: float


@kernel
def reset_count(terms: Matrix) -> int:
    count = 0
    for m in range(1, len(terms)):
        count += terms[m, RESET] != terms[m - 1, RESET]
    return count


@summing_kernel
def value_at(z: float, weights: Vector, slopes: Vector) -> float:
    total = 0.0
    for m in range(len(weights)):
        total += weights[m] * exp(-slopes[m] * z)
    return total


@kernel
def _excess(z: float, curve: tuple[Vector, Vector, float]) -> float:
    return value_at(z, curve[0], curve[1]) - curve[2]


@kernel
def crossing(weights: Vector, slopes: Vector, level: float, low: float, high: float) -> float:
    """NaN if the value is on one side of the level at both ends."""
    return find_root(_excess, (weights, slopes, level), low, high)


@kernel
def _profile(weights: Vector, slopes: Vector) -> Profile:
    gradient, lowest = np.empty(len(weights)), -REACH
    for m in range(len(weights)):
        gradient[m], lowest = -slopes[m] * weights[m], min(lowest, -REACH - slopes[m])
    steps = math.ceil((REACH - lowest) / SCAN_STEP)
    ends, count, before = np.full(steps + 2, lowest), 1, value_at(lowest, gradient, slopes)
    for k in range(1, steps + 1):
        z = lowest + k * SCAN_STEP
        now = value_at(z, gradient, slopes)
        if (now > 0.0) != (before > 0.0):
            ends[count] = crossing(gradient, slopes, 0.0, z - SCAN_STEP, z)
            count += not math.isnan(ends[count])
        before = now
    ends[count] = lowest + steps * SCAN_STEP
    return Profile(weights, slopes, ends[: count + 1])


@kernel
def profile_of(model: Model, time: float, terms: Matrix, mean: float) -> Profile:
    """The value as a function of the state, which has this mean. No term may have a reset."""
    weights, slopes, spread = np.empty(len(terms)), np.empty(len(terms)), math.sqrt(variance(model, time))
    for m in range(len(terms)):
        weights[m], slopes[m] = terms[m, WEIGHT] * math.exp(-terms[m, SLOPE] * mean), terms[m, SLOPE] * spread
    return _profile(weights, slopes)


@kernel
def _range_above(profile: Profile, piece: int, level: float) -> tuple[float, float]:
    """The part of a monotone piece that is above the level. The outer pieces have no end."""
    weights, slopes, ends = profile
    left, right = ends[piece], ends[piece + 1]
    low, high = left if piece > 0 else -math.inf, right if piece < len(ends) - 2 else math.inf
    starts_above, ends_above = (
        value_at(left, weights, slopes) > level,
        value_at(right, weights, slopes) > level,
    )
    if starts_above == ends_above:
        return (low, high) if starts_above else (0.0, 0.0)
    root = crossing(weights, slopes, level, left, right)
    return (low, root) if starts_above else (root, high)


@kernel
def _between(low: float, high: float) -> float:
    return norm_cdf(-low) - norm_cdf(-high) if low > 0.0 else norm_cdf(high) - norm_cdf(low)


@kernel
def _mean_excess(profile: Profile, level: float) -> float:
    total = 0.0
    for piece in range(len(profile.ends) - 1 if level < math.inf else 0):
        low, high = _range_above(profile, piece, level)
        total -= level * _between(low, high)
        for m in range(len(profile.weights) if low < high else 0):
            slope = profile.slopes[m]
            total += profile.weights[m] * math.exp(0.5 * slope * slope) * _between(low + slope, high + slope)
    return total


@kernel
def _chance_above(level: float, terms: tuple[Profile, float]) -> float:
    """Less the target probability."""
    total = -terms[1]
    for piece in range(len(terms[0].ends) - 1):
        low, high = _range_above(terms[0], piece, level)
        total += _between(low, high)
    return total


@kernel
def upper_quantile(profile: Profile, alpha: float) -> float:
    """An upper quantile of the value's positive part."""
    weights, slopes, ends = profile
    if len(ends) == 2:
        z = norm_quantile(alpha)
        return max(value_at(z, weights, slopes), value_at(-z, weights, slopes), 0.0)
    if _chance_above(0.0, (profile, alpha)) <= 0.0:
        return 0.0
    highest = 0.0
    for end in ends:
        highest = max(highest, value_at(end, weights, slopes))
    return find_root(_chance_above, (profile, alpha), 0.0, highest)


@kernel
def _layer_density(score: float, layer: Layer) -> float:
    weights = layer.weights.copy()
    for m in range(len(weights)):
        weights[m] *= math.exp(layer.terms[m, LIFT] * layer.spread * score)
    profile = _profile(weights, layer.slopes)
    return (_mean_excess(profile, layer.low) - _mean_excess(profile, layer.high)) * norm_pdf(
        score
    ) + layer.offset


@kernel
def mean_layer(model: Model, time: float, terms: Matrix, sign: float, low: float, high: float) -> float:
    """The mean of the part of sign * value between two levels, under the measure that pays at `time`."""
    reset, deviation = terms[len(terms) - 1, RESET], math.sqrt(variance(model, time))
    at_reset, gap = variance(model, reset), time - reset
    loading = at_reset * math.exp(-model.a * gap) / deviation if deviation > 0.0 else 0.0
    mean, spread = -decayed(model.a, gap) * at_reset, math.sqrt(max(at_reset - loading * loading, 0.0))
    weights, slopes, gross = np.empty(len(terms)), np.empty(len(terms)), 0.0
    for m in range(len(terms)):
        weights[m] = sign * terms[m, WEIGHT] * math.exp(terms[m, LIFT] * mean)
        slopes[m] = terms[m, SLOPE] * deviation - terms[m, LIFT] * loading
        gross += abs(weights[m])
    if gross == 0.0 or low >= high:
        return 0.0
    if spread == 0.0:
        return max(
            _layer_density(0.0, Layer(terms, weights, slopes, 0.0, low, high, 0.0)) / norm_pdf(0.0), 0.0
        )
    layer = Layer(terms, weights, slopes, spread, low, high, NOISE * gross)
    return max(integrate(_layer_density, layer, -REACH, REACH, TOLERANCE) - 2.0 * REACH * layer.offset, 0.0)
