"""The correlation matrix of greatest likelihood at a given df, by Fisher scoring.

With S the sample's weighted second moments, the scoring step that keeps a unit diagonal has a closed form:
S - R + R diag(multipliers) R, stretched along R to allow for the t's uncertain scale.
"""

from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.multivariate.likelihood import Scores, loglik_from_radii
from duckcop.kernels.dependence.multivariate.matrices import (
    as_correlation,
    cross_product,
    squared_radii,
    transposed,
    whitened,
)
from duckcop.kernels.numerics.linear import cholesky, dot, solve_cholesky
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, Vector

MOST_STEPS = 1000
MOST_HALVINGS = 30
SETTLED = 1e-10  # log-likelihood still to gain, per correlation
ROUNDING = 1e-11  # of the log-likelihood, per value in the sample


class Candidate(NamedTuple):
    """A correlation matrix and what follows from it; a log-likelihood of -inf if it is not definite."""

    correlation: Matrix
    factor: Matrix
    radii: Vector
    loglik: float


@kernel
def score_correlation(scores: Scores) -> Matrix:
    """The moment estimate."""
    return as_correlation(cross_product(scores.values, np.full(scores.values.shape[1], 1.0)))


@kernel
def candidate_of(scores: Scores, correlation: Matrix) -> Candidate:
    factor = np.empty(correlation.shape)
    if not cholesky(correlation, factor):
        return Candidate(correlation, factor, np.empty(0), -np.inf)
    radii = squared_radii(factor, scores.values)
    return Candidate(correlation, factor, radii, loglik_from_radii(scores, factor, radii))


@kernel
def _scoring_step(scores: Scores, current: Candidate) -> Matrix:
    dimension, n = scores.values.shape
    tail, correlation = 1.0 / scores.df, current.correlation
    weights = np.empty(n)
    for k in range(n):
        weights[k] = (1.0 + dimension * tail) / (n * (1.0 + current.radii[k] * tail))
    step = cross_product(scores.values, weights)
    stretch = tail * (dot(weights, current.radii) - dimension)

    system, multipliers = np.empty((dimension, dimension)), np.empty(dimension)
    for i in range(dimension):
        multipliers[i] = 1.0 - step[i, i] - stretch
        for j in range(i + 1):
            system[i, j] = correlation[i, j] * correlation[i, j] + tail
    cholesky(system, system)
    solve_cholesky(system, multipliers)
    for i in range(dimension):
        stretch += tail * multipliers[i]

    constraint = cross_product(correlation, multipliers)
    gain = 1.0 + 2.0 * tail / (1.0 + dimension * tail)
    for i in range(dimension):
        for j in range(dimension):
            step[i, j] = gain * (step[i, j] + constraint[i, j] + (stretch - 1.0) * correlation[i, j])
        step[i, i] = 0.0
    return step


@kernel
def _slope_along(scores: Scores, factor: Matrix, step: Matrix) -> float:
    """The log-likelihood's slope along a scoring step, which is the step's Fisher information."""
    dimension, n = scores.values.shape
    white = whitened(factor, transposed(whitened(factor, step)))
    squares = trace = 0.0
    for i in range(dimension):
        squares += dot(white[i], white[i])
        trace += white[i, i]
    return float(0.5 * n * (squares - (2.0 * squares + trace * trace) / (scores.df + dimension + 2.0)))


@kernel
def _moved(correlation: Matrix, step: Matrix, length: float) -> Matrix:
    out = np.empty(correlation.shape)
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] = correlation[i, j] + length * step[i, j]
    return out


@kernel
def best_correlation(call: Call, scores: Scores, start: Matrix) -> tuple[Candidate, bool]:
    """Climb from a positive definite start. Also says whether the climb converged."""
    dimension, n = scores.values.shape
    settled, rounding = SETTLED * dimension * (dimension - 1), ROUNDING * dimension * n
    current = candidate_of(scores, start)
    length = 1.0
    for _ in range(MOST_STEPS):
        if stopped(call) or current.loglik == -np.inf:
            break
        step = _scoring_step(scores, current)
        slope = _slope_along(scores, current.factor, step)
        if slope <= settled:
            return current, True
        trial = candidate_of(scores, _moved(current.correlation, step, length))
        for _halving in range(MOST_HALVINGS):
            if trial.loglik >= current.loglik + 0.01 * length * slope - rounding:
                break
            length *= 0.5
            trial = candidate_of(scores, _moved(current.correlation, step, length))
        gain = trial.loglik - current.loglik
        if not gain > 0.0:
            return current, slope <= 1e3 * rounding
        current = trial
        # The length that would have been best here is a good one for the next step (Barzilai and Borwein).
        length = 0.5 * length / max(1.0 - gain / (length * slope), 0.125)
    return current, False
