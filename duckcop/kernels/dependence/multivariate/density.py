"""The log density at one point, however far into the tails."""

import math

import numpy as np

from duckcop.kernels.dependence.multivariate.likelihood import log_constant
from duckcop.kernels.numerics.linear import dot, log_determinant, solve_lower
from duckcop.kernels.numerics.normal import norm_quantiles
from duckcop.kernels.numerics.student import NORMAL_FROM, log_spread, t_peak, t_quantiles
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Matrix, Vector

HUGE_SCORE = 1e100


@kernel
def _is_unrelated(factor: Matrix, i: int) -> bool:
    for j in range(len(factor)):
        if j != i and (factor[i, j] != 0.0 or factor[j, i] != 0.0):
            return False
    return True


@kernel
def _gaussian_log_density(factor: Matrix, us: Vector) -> float:
    scores = np.empty(len(us))
    norm_quantiles(us, scores)
    heading = np.zeros(len(us))
    for i in range(len(us)):
        if math.isinf(scores[i]):
            heading[i] = 0.0 if _is_unrelated(factor, i) else math.copysign(1.0, scores[i])
            scores[i] = 0.0
    edges = dot(heading, heading)
    if edges > 0.0:
        solve_lower(factor, heading)
        return math.inf if edges > max(dot(heading, heading), 1.0) else -math.inf
    margins = dot(scores, scores)
    solve_lower(factor, scores)
    return 0.5 * (margins - dot(scores, scores) - log_determinant(factor))


@kernel
def _log_size(u: float, score: float, df: float) -> float:
    """log |score|, from the power law of the tail if the score has overflowed."""
    if math.isinf(score):
        return 0.5 * math.log(df) - (math.log(min(u, 1.0 - u)) + math.log(math.sqrt(df) / t_peak(df))) / df
    return math.log(abs(score))


@kernel
def log_density(factor: Matrix, df: float, us: Vector) -> float:
    """On the cube's surface, the limit as all the values at 0 or 1 get there at one pace."""
    for u in us:
        if math.isnan(u):
            return math.nan
    if df > NORMAL_FROM:
        return _gaussian_log_density(factor, us)
    dimension = len(us)
    scores = np.empty(dimension)
    t_quantiles(us, df, scores)
    edges = 0
    for i in range(dimension):
        if us[i] == 0.0 or us[i] == 1.0:
            scores[i] = math.copysign(0.1 * HUGE_SCORE, scores[i])
            edges += 1
    growth = (edges - 1) * df + (edges - dimension)
    if edges > 0 and growth != 0.0:
        return math.copysign(math.inf, growth)
    total, log_scale = log_constant(dimension, df) - 0.5 * log_determinant(factor), 0.0
    for i in range(dimension):
        if abs(scores[i]) < HUGE_SCORE:
            total += 0.5 * (df + 1.0) * log_spread(scores[i], df)
        else:
            log_size = _log_size(us[i], scores[i], df)
            total += (df + 1.0) * (log_size - 0.5 * math.log(df))
            log_scale = max(log_scale, log_size)
    if log_scale > 0.0:
        for i in range(dimension):
            scores[i] = math.copysign(math.exp(_log_size(us[i], scores[i], df) - log_scale), scores[i])
    solve_lower(factor, scores)
    square = dot(scores, scores)
    spread = 2.0 * log_scale + math.log(square / df) if log_scale > 0.0 else math.log1p(square / df)
    return total - 0.5 * (df + dimension) * spread
