"""The log-likelihood of a sample, in a part that depends on the correlations and a part that does not."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.multivariate.matrices import flat, squared_radii
from duckcop.kernels.numerics.elementary import log1p
from duckcop.kernels.numerics.linear import log_determinant
from duckcop.kernels.numerics.normal import NORMAL_PEAK
from duckcop.kernels.numerics.student import NORMAL_FROM, t_peak, t_quantiles
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.types import Matrix, Vector


class Scores(NamedTuple):
    """A sample's t quantiles, one variable to a row, and the log-likelihood that they alone contribute."""

    values: Matrix
    df: float
    offset: float


@kernel
def log_constant(dimension: int, df: float) -> float:
    """The joint density's constant over those of its margins, as a product that is stable for huge df."""
    if df > NORMAL_FROM:
        return 0.0
    total = -dimension * math.log(t_peak(df) / NORMAL_PEAK)
    for k in range(dimension):
        total += math.log(t_peak(df + k) / NORMAL_PEAK) + 0.5 * math.log1p(k / df)
    return total


@summing_kernel
def _total(values: Vector) -> float:
    total = 0.0
    for k in range(len(values)):
        total += values[k]
    return total


@kernel
def _log_kernel(squares: Vector, dimension: int, df: float) -> float:
    """The sum of the log densities at these squared radii, without their constants."""
    if df > NORMAL_FROM:
        return -0.5 * _total(squares)
    logs = np.empty(len(squares))
    scale = 1.0 / df
    for k in range(len(squares)):
        logs[k] = log1p(squares[k] * scale)
    return -0.5 * (df + dimension) * _total(logs)


@kernel
def scores_of(uniforms: Matrix, df: float) -> Scores:
    dimension, n = uniforms.shape
    values, squares = np.empty((dimension, n)), np.empty(n)
    t_quantiles(flat(uniforms), df, flat(values))
    offset = n * log_constant(dimension, df)
    for i in range(dimension):
        for k in range(n):
            squares[k] = values[i, k] * values[i, k]
        offset -= _log_kernel(squares, 1, df)
    return Scores(values, df, offset)


@kernel
def loglik_from_radii(scores: Scores, factor: Matrix, radii: Vector) -> float:
    joint = _log_kernel(radii, len(factor), scores.df) - 0.5 * len(radii) * log_determinant(factor)
    return scores.offset + joint


@kernel
def loglik_of(scores: Scores, factor: Matrix) -> float:
    return loglik_from_radii(scores, factor, squared_radii(factor, scores.values))
