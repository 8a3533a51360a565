"""A correlation that moves as in Engle's DCC: taking each day's out of a sample, and putting a later one in.

The recursion runs on the leading principal components f, where it is Q = (1 - weight) I + weight E, and E is
the mean of f f' with weights that shrink by `memory` a day. In DCC's terms, b = memory and
a = weight (1 - b). What the components leave over has one moving variance. Q is near the identity, so its
symmetric inverse square root is a short polynomial, and no day needs a decomposition.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.multivariate.matrices import add_rows, cross_product, transposed
from duckcop.kernels.market_risk.scenarios.components import leading_scores, loadings_on, product
from duckcop.kernels.numerics.eigen import symmetric_eigen
from duckcop.kernels.numerics.elementary import log
from duckcop.kernels.numerics.linear import dot, identity
from duckcop.kernels.numerics.optimise import minimise
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.primitives import fma
from duckcop.runtime.types import Call, Matrix, Vector

# The search runs over the weight and log(1 - memory).
START = np.array([0.3, math.log(0.025)])
LOWER = np.array([0.0, math.log(0.005)])
UPPER = np.array([0.95, math.log(0.1)])

BLOCK = 128  # days that go through the polynomial together
ROOT_ERROR = 1e-8
MOST_TERMS = 400


class Dependence(NamedTuple):
    """A day is loadings' scores + rest, in each factor's standard deviations, with that day's Q removed."""

    spread: Vector
    loadings: Matrix
    scores: Matrix
    rest: Matrix
    state: Matrix  # tomorrow's Q
    rest_state: float
    a: float  # 0 if the correlation is constant; `rest` is then the sample itself
    b: float


@summing_kernel
def _loss_terms(weight: float, row: Vector, means: Vector, slopes: Vector) -> tuple[float, float, float]:
    loss = by_weight = by_memory = 0.0
    for t in range(len(row)):
        variance = 1 + weight * (means[t] - 1)
        surprise = row[t] * row[t] / variance
        pull = (1 - surprise) / variance
        loss += log(variance) + surprise
        by_weight += pull * (means[t] - 1)
        by_memory += pull * slopes[t]
    return loss, by_weight, weight * by_memory


@kernel
def _composite_loss(x: Vector, gradient: Vector, scores: Matrix) -> float:
    """Minus the Gaussian log-likelihood of each component on its own, summed."""
    days, forgetting = scores.shape[1], math.exp(x[1])
    means, slopes = np.empty(days), np.empty(days)
    total = gradient[0] = gradient[1] = 0.0
    for j in range(len(scores)):
        row, mean, slope = scores[j], 1.0, 0.0
        for t in range(days):
            means[t], slopes[t] = mean, slope
            square = row[t] * row[t]
            slope = fma(1 - forgetting, slope, square - mean)
            mean = fma(1 - forgetting, mean, forgetting * square)
        loss, by_weight, by_forgetting = _loss_terms(x[0], row, means, slopes)
        total += 0.5 * loss
        gradient[0] += 0.5 * by_weight
        gradient[1] += 0.5 * by_forgetting * forgetting
    return total


@kernel
def _root_coefficients(low: float, high: float) -> Vector:
    """The Chebyshev coefficients of x^(-1/2) on [low, high]."""
    root = math.sqrt(high / low)
    terms = math.log(ROOT_ERROR) / math.log((root - 1) / (root + 1))
    coefficients = np.zeros(2 + int(terms) if terms < MOST_TERMS else MOST_TERMS)
    count = len(coefficients)
    for node in range(count):
        x = math.cos(math.pi * (node + 0.5) / count)
        value = 2 / count / math.sqrt(0.5 * (low + high + (high - low) * x))
        before, now = x, 1.0
        for k in range(count):
            coefficients[k] += value * now
            before, now = now, 2 * x * now - before
    coefficients[0] *= 0.5
    return coefficients


@kernel
def _apply_inverse_root(states: Matrix, low: float, high: float, days: Matrix) -> Matrix:
    """Q^(-1/2) f for each column f of `days`. `states` has Q's lower triangle, an entry to a row."""
    size, coefficients = len(days), _root_coefficients(low, high)
    stretch, shift = 4 / (high - low), 2 * (high + low) / (high - low)
    before, now, out = np.zeros(days.shape), days.copy(), np.zeros(days.shape)
    row = np.empty(BLOCK)
    for k in range(len(coefficients)):
        share = 0.5 if k == 0 else 1.0
        for i in range(size):
            row.fill(0.0)
            for j in range(size):
                entry = max(i, j) * (max(i, j) + 1) // 2 + min(i, j)
                for t in range(BLOCK):
                    row[t] = fma(states[entry, t], now[j, t], row[t])
            for t in range(BLOCK):
                out[i, t] += coefficients[k] * now[i, t]
                before[i, t] = share * (stretch * row[t] - shift * now[i, t]) - before[i, t]
        before, now = now, before
    return out


@kernel
def _whiten(call: Call, scores: Matrix, a: float, b: float) -> Matrix:
    """Take each day's Q out of the scores, in place, and return the Q of the day after."""
    size, days = scores.shape
    state, states = identity(size), np.empty((size * (size + 1) // 2, BLOCK))
    for first in range(0, days, BLOCK):
        if stopped(call):
            break
        count, block, distances = min(BLOCK, days - first), np.zeros((size, BLOCK)), np.zeros(BLOCK)
        for i in range(size):
            for t in range(count):
                block[i, t] = scores[i, first + t]
        for i in range(size):
            for j in range(i + 1):
                entry, value, target = states[i * (i + 1) // 2 + j], state[i, j], 1.0 if i == j else 0.0
                entry.fill(target)
                for t in range(count):
                    entry[t] = value
                    value = fma(b, value, (1 - a - b) * target + a * block[i, t] * block[j, t])
                state[i, j] = state[j, i] = value
                for t in range(BLOCK):
                    distances[t] += (2 - target) * (entry[t] - target) ** 2
        farthest = 0.01
        for distance in distances:
            farthest = max(farthest, math.sqrt(distance))
        white = _apply_inverse_root(states, 1 - a / (1 - b), 1 + farthest, block)
        for i in range(size):
            for t in range(count):
                scores[i, first + t] = white[i, t]
    return state


@kernel
def _level_out(rest: Matrix, a: float, b: float) -> float:
    """Take each day's common variance out of these rows, in place, and return that of the day after."""
    squares = np.zeros(rest.shape[1])
    for i in range(len(rest)):
        for t in range(len(squares)):
            squares[t] += rest[i, t] ** 2
    mean = dot(squares, np.full(len(squares), 1.0 / len(squares)))
    if not mean > 1e-12:
        return 1.0
    variance = 1.0
    for t in range(len(squares)):
        squares[t], variance = 1 / math.sqrt(variance), 1 - a - b + a * squares[t] / mean + b * variance
    for i in range(len(rest)):
        for t in range(len(squares)):
            rest[i, t] *= squares[t]
    return variance


@kernel
def _rescale(row: Vector, spread: float) -> None:
    scale = spread / math.sqrt(dot(row, row) / len(row)) if spread > 0 else 0.0
    for t in range(len(row)):
        row[t] *= scale


@kernel
def fit_dependence(call: Call, sample: Matrix, dynamic: bool, needs_loadings: bool) -> Dependence:
    size, days = sample.shape
    spread, rest = np.empty(size), sample.copy()
    for i in range(size):
        spread[i] = math.sqrt(dot(sample[i], sample[i]) / max(days, 1))
    nothing = np.empty((0, 0))
    if days == 0 or not (dynamic or needs_loadings):
        return Dependence(spread, nothing, nothing, sample, nothing, 1.0, 0.0, 0.0)
    for i in range(size):
        _rescale(rest[i], 1.0 if spread[i] > 0 else 0.0)
    scores = leading_scores(call, rest)
    loadings = loadings_on(scores, rest)
    x = minimise(_composite_loss, scores, START.copy(), LOWER.copy(), UPPER.copy()).x
    if not (dynamic and len(scores) > 1 and x[0] > 0):
        return Dependence(spread, loadings, nothing, sample, nothing, 1.0, 0.0, 0.0)
    a, b = x[0] * math.exp(x[1]), 1 - math.exp(x[1])
    by_factor = transposed(loadings)
    for i in range(size):
        add_rows(rest[i], by_factor[i], scores, -1.0)
    state, rest_state = _whiten(call, scores, a, b), _level_out(rest, a, b)
    return Dependence(spread, loadings, scores, rest, state, rest_state, a, b)


@kernel
def days_ahead(call: Call, fitted: Dependence, skipped: int) -> Matrix:
    """The sample under the correlation expected `skipped` days after tomorrow, with the same variances."""
    if not fitted.a > 0:
        return fitted.rest
    left = (fitted.a + fitted.b) ** skipped
    values, vectors = symmetric_eigen(call, fitted.state)
    for j in range(len(values)):
        values[j] = math.sqrt(1 + left * (values[j] - 1))
    root = cross_product(transposed(vectors), values)
    days = product(transposed(product(root, fitted.loadings)), fitted.scores)
    rest_scale = math.sqrt(1 + left * (fitted.rest_state - 1))
    for i in range(len(days)):
        for t in range(days.shape[1]):
            days[i, t] += rest_scale * fitted.rest[i, t]
        _rescale(days[i], fitted.spread[i])
    return days
