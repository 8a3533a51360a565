"""The t and Gaussian copulas. Their one parameter is 1 / df; the correlation comes from the sample."""

import math
from dataclasses import replace

import numpy as np

from duckcop.kernels.dependence.multivariate.conditional import BATCH, Given, conditioned, draw_given
from duckcop.kernels.dependence.multivariate.fit import fit_variables
from duckcop.kernels.dependence.multivariate.matrices import (
    as_correlation,
    cross_product,
    flat,
    squared_radii,
    transposed,
)
from duckcop.kernels.dependence.ranks.average import is_constant, pseudo_observations
from duckcop.kernels.market_risk.scenarios.correlation import Dependence, days_ahead, fit_dependence
from duckcop.kernels.market_risk.scenarios.dependence_model import DependenceModel
from duckcop.kernels.numerics.linear import cholesky
from duckcop.kernels.numerics.random import Stream
from duckcop.kernels.numerics.student import t_cdfs, t_quantiles
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, Vector, problem

MOST_FOR_DF = 16  # in more dimensions the fit is slow, and its df too high unless the days are very many
FEWEST_DF = 2.0
WEIGHING_ROUNDS = 4
RIDGE = 1e-9  # lets two factors be the same
DAYS_AGAINST_SHRINKING = 10  # the share shrunk is factors / (factors + this * days)

DAMAGED_COPULA = problem("the model's copula is damaged; fit it again")


@kernel
def ranked_residuals(residuals: Matrix) -> Matrix:
    uniforms = np.empty(residuals.shape)
    for i in range(len(residuals)):
        ranked = pseudo_observations(residuals[i])
        for t in range(len(ranked)):
            uniforms[i, t] = ranked[t]
    return uniforms


@kernel
def _representatives(sample: Matrix) -> Matrix:
    """A few rows that vary, evenly spaced."""
    varying, count = np.empty(len(sample), np.int64), 0
    for i in range(len(sample)):
        varying[count] = i
        count += not is_constant(sample[i])
    chosen = np.empty((min(count, MOST_FOR_DF, sample.shape[1] // 5), sample.shape[1]))
    for i in range(len(chosen)):
        for t in range(sample.shape[1]):
            chosen[i, t] = sample[varying[i * count // len(chosen)], t]
    return chosen


@kernel
def estimate_df(call: Call, residuals: Matrix) -> Vector:
    chosen = _representatives(residuals)
    df = fit_variables(call, ranked_residuals(chosen), True).df if len(chosen) > 1 else math.inf
    return np.full(1, 1 / max(df, FEWEST_DF) if df > 0 else 0.0)


@kernel
def no_df(call: Call, residuals: Matrix) -> Vector:
    return np.zeros(1)


@kernel
def _correlation_of(sample: Matrix, weights: Vector) -> Matrix:
    correlation = as_correlation(cross_product(sample, weights))
    for i in range(len(correlation)):
        correlation[i, i] += RIDGE
    return correlation


@kernel
def _weighted_scores(tail: float, residuals: Matrix) -> Matrix:
    """t scores, each day's divided by its likely common scale, so that their moments give the correlation."""
    scores = ranked_residuals(residuals)
    t_quantiles(flat(scores), 1 / tail, flat(scores))
    chosen, weights = _representatives(scores), np.full(scores.shape[1], 1.0)
    for _ in range(WEIGHING_ROUNDS if tail > 0 else 0):
        factor = _correlation_of(chosen, weights)
        if cholesky(factor, factor):
            radii = squared_radii(factor, chosen)
            for t in range(len(weights)):
                weights[t] = (1 + tail * len(chosen)) / (1 + tail * radii[t])
    for i in range(len(scores)):
        for t in range(len(weights)):
            scores[i, t] *= math.sqrt(weights[t])
    return scores


@kernel
def _shrunk_correlation(days: Matrix, loadings: Matrix) -> Matrix:
    """Towards what the leading components explain, which for a few factors is all of it."""
    size, count = days.shape
    correlation = _correlation_of(days, np.full(count, 1.0))
    if len(loadings) == 0 or len(loadings) >= size:
        return correlation
    target = cross_product(transposed(loadings), np.full(len(loadings), 1.0))
    share = size / (size + DAYS_AGAINST_SHRINKING * count)
    for i in range(size):
        for j in range(i):
            correlation[i, j] = correlation[j, i] = (1 - share) * correlation[i, j] + share * target[i, j]
    return correlation


@kernel
def start(call: Call, parameters: Vector, residuals: Matrix, dynamic: bool) -> Dependence:
    return fit_dependence(call, _weighted_scores(parameters[0], residuals), dynamic, True)


@kernel
def step(
    call: Call, parameters: Vector, state: Dependence, day: int, given: Given, stream: Stream, out: Matrix
) -> None:
    days = days_ahead(call, state, day)
    if len(parameters) != 1 or not 0 <= parameters[0] <= 1 / FEWEST_DF or days.shape[1] == 0:
        refuse(call, DAMAGED_COPULA, math.nan)
        return
    df = 1 / abs(parameters[0])
    law = conditioned(_shrunk_correlation(days, state.loadings), df, given)
    if len(law.factor) == 0:
        refuse(call, DAMAGED_COPULA, math.nan)
    for first in range(0, out.shape[1], BATCH):
        if stopped(call):
            return
        scores = draw_given(call, law, stream, min(BATCH, out.shape[1] - first))
        for i in range(len(out)):
            for k in range(scores.shape[1]):
                out[i, first + k] = scores[i, k]
    for i in range(len(out)):
        if not stopped(call):
            t_cdfs(out[i], df, out[i])


STUDENT = DependenceModel(name="t", parametric=True, estimate=estimate_df, start=start, step=step)
GAUSSIAN = replace(STUDENT, name="gaussian", estimate=no_df)
