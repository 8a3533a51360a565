"""A Gaussian or t copula one variable after another, each held to a point or an interval of its own."""

import math

import numpy as np

from duckcop.kernels.dependence.inference.ties import SMALLEST_MASS
from duckcop.kernels.dependence.multivariate.matrices import add_rows, flat
from duckcop.kernels.numerics.elementary import log, log1p
from duckcop.kernels.numerics.linear import cholesky
from duckcop.kernels.numerics.random import fill_uniform, new_stream
from duckcop.kernels.numerics.sorting import argsort
from duckcop.kernels.numerics.student import t_cdfs, t_logpdf, t_peak, t_quantiles
from duckcop.runtime.calls import parallel_for
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Matrix, Vector

PATHS = 256
AS_GAUSSIAN = 1e30  # a df at which every formula gives the normal's digits


@kernel
def _strata(row: int, variable: int) -> Vector:
    """A uniform from each of PATHS equal slices, in an order that depends only on these two numbers."""
    keys, out = np.empty(PATHS), np.empty(PATHS)
    fill_uniform(new_stream(row, variable), keys)
    order = argsort(keys)
    for path in range(PATHS):
        out[path] = (order[path] + 0.5) / PATHS
    return out


@kernel
def _draw_between(
    low: Vector, high: Vector, df: float, uniforms: Vector, out: Vector, weights: Vector
) -> None:
    """Standard t variates inside their limits. Adds the log of each interval's probability to its weight."""
    tails, signs = np.empty((2, PATHS)), np.empty(PATHS)
    for path in range(PATHS):  # mirrored into the lower tail, which has the digits
        signs[path] = -1.0 if low[path] + high[path] > 0.0 else 1.0
        ends = signs[path] * low[path], signs[path] * high[path]
        tails[0, path], tails[1, path] = min(ends), max(ends)
    t_cdfs(flat(tails), df, flat(tails))
    for path in range(PATHS):
        mass = max(tails[1, path] - tails[0, path], SMALLEST_MASS)
        weights[path] += log(mass)
        out[path] = tails[0, path] + uniforms[path] * mass
    t_quantiles(out, df, out)
    for path in range(PATHS):
        out[path] *= signs[path]


@kernel
def _mean_density(
    call: Call, row: int, factor: Matrix, df: float, low: Matrix, high: Matrix, widths: Matrix, out: Vector
) -> None:
    """`low` and `high` hold scores."""
    dimension = len(factor)
    white, squares, weights = np.empty((dimension, PATHS)), np.zeros(PATHS), np.zeros(PATHS)
    scales, below, above = np.empty(PATHS), np.empty(PATHS), np.empty(PATHS)
    margins = 0.0
    for i in range(dimension):
        means, z = np.zeros(PATHS), white[i]
        add_rows(means, factor[i, :i], white, 1.0)
        for path in range(PATHS):
            scales[path] = math.sqrt((df + squares[path]) / (df + i))
            below[path] = (low[i, row] - means[path]) / (factor[i, i] * scales[path])
            above[path] = (high[i, row] - means[path]) / (factor[i, i] * scales[path])
        if widths[i, row] > 0.0:
            _draw_between(below, above, df + i, _strata(row, i), z, weights)
            margins += math.log(widths[i, row])
        else:
            for path in range(PATHS):
                z[path] = below[path]
                weights[path] -= 0.5 * (df + i + 1.0) * log1p(z[path] * z[path] / (df + i)) + log(
                    scales[path]
                )
            margins += t_logpdf(low[i, row], df) + math.log(factor[i, i] / t_peak(df + i))
        for path in range(PATHS):
            z[path] *= scales[path]
            squares[path] += z[path] * z[path]
    top, total = -math.inf, 0.0
    for weight in weights:
        top = max(top, weight)
    for weight in weights:
        total += math.exp(weight - top)
    out[row] = top + math.log(total / PATHS) - margins


@kernel
def _narrowest_first(low: Matrix, high: Matrix) -> IntVector:
    """Points add no noise while they come before every interval."""
    totals = np.zeros(len(low))
    for i in range(len(low)):
        for row in range(low.shape[1]):
            totals[i] += high[i, row] - low[i, row]
    return argsort(totals)


@kernel
def log_mean_densities(call: Call, correlation: Matrix, df: float, low: Matrix, high: Matrix) -> Vector:
    """For each column of ends, the log of the mean density over that box. Exact if the box is a point."""
    order, factor, df = _narrowest_first(low, high), np.empty(correlation.shape), min(df, AS_GAUSSIAN)
    low_scores, high_scores, widths = np.empty(low.shape), np.empty(low.shape), np.empty(low.shape)
    for i in range(len(low)):
        t_quantiles(low[order[i]], df, low_scores[i])
        t_quantiles(high[order[i]], df, high_scores[i])
        for row in range(low.shape[1]):
            widths[i, row] = high[order[i], row] - low[order[i], row]
        for j in range(i + 1):
            factor[i, j] = correlation[order[i], order[j]]
    cholesky(factor, factor)
    out = np.zeros(low.shape[1])
    parallel_for(call, _mean_density, len(out), (factor, df, low_scores, high_scores, widths, out))
    return out
