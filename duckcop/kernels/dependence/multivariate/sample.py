"""Drawing from a Gaussian or t copula."""

import math

import numpy as np

from duckcop.kernels.dependence.multivariate.matrices import add_rows, flat
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.random import Stream, fill_normal, fill_uniform, gamma_variate
from duckcop.kernels.numerics.student import NORMAL_FROM, t_cdfs, t_quantiles
from duckcop.runtime.calls import heed_stop
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Matrix

SMALLEST_SAMPLED_DF = 0.1  # below it the t variates overflow
SMALLEST_UNIFORM = 2.0**-1022
LARGEST_UNIFORM = 1.0 - 2.0**-53


@kernel
def draw_scores(factor: Matrix, df: float, stream: Stream, n: int) -> Matrix:
    """Multivariate t variates, one variable to a row: correlated normals over one chi variate."""
    dimension = len(factor)
    normals, scores = np.empty((dimension, n)), np.zeros((dimension, n))
    fill_normal(stream, flat(normals))
    for i in range(dimension):
        heed_stop()
        add_rows(scores[i], factor[i, : i + 1], normals, 1.0)
    if df <= NORMAL_FROM:
        scales = np.empty(n)
        for k in range(n):
            scales[k] = math.sqrt(0.5 * df / gamma_variate(stream, 0.5 * df))
        for i in range(dimension):
            for k in range(n):
                scores[i, k] *= scales[k]
    return scores


@kernel
def vine_scores(factor: Matrix, df: float, uniforms: Matrix) -> Matrix:
    """Turn independent uniforms into t variates through the inverse h-functions of a C-vine.

    Level j, from 0, joins variable j to each later one, with their partial correlation and df + j. Each
    h-function ends in the t cdf whose quantile begins the next, so the values stay on the t scale throughout.
    """
    dimension, n = uniforms.shape
    scores, spreads = np.empty((dimension, n)), np.empty(n)
    for j in range(dimension - 1, -1, -1):
        given, level_df = scores[j], min(df + j, 1e30)
        t_quantiles(uniforms[j], level_df, given)
        for k in range(n):
            spreads[k] = math.hypot(math.sqrt(level_df), given[k]) / math.sqrt(level_df + 1.0)
        for i in range(j + 1, dimension):
            later = dot(factor[i, j + 1 : i + 1], factor[i, j + 1 : i + 1])
            remaining = later + factor[i, j] * factor[i, j]
            partial, unexplained = factor[i, j] / math.sqrt(remaining), math.sqrt(later / remaining)
            for k in range(n):
                scores[i, k] = partial * given[k] + unexplained * spreads[k] * scores[i, k]
    return scores


@kernel
def draw_vine_scores(factor: Matrix, df: float, stream: Stream, n: int) -> Matrix:
    uniforms = np.empty((len(factor), n))
    fill_uniform(stream, flat(uniforms))
    return vine_scores(factor, df, uniforms)


@kernel
def store_uniforms(scores: Matrix, df: float, out: Matrix) -> None:
    """Fill `out`, one observation to a row, from the first scores; those are overwritten."""
    t_cdfs(flat(scores), df, flat(scores))
    for k in range(out.shape[0]):
        for i in range(out.shape[1]):
            out[k, i] = min(max(scores[i, k], SMALLEST_UNIFORM), LARGEST_UNIFORM)
