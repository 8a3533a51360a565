"""A goodness-of-fit test on the squared Mahalanobis radii (Malevergne and Sornette 2003), by bootstrap."""

import math

import numpy as np

from duckcop.kernels.dependence.multivariate.fit import MatrixFit, fit_variables
from duckcop.kernels.dependence.multivariate.likelihood import scores_of
from duckcop.kernels.dependence.multivariate.matrices import squared_radii
from duckcop.kernels.dependence.multivariate.sample import draw_scores
from duckcop.kernels.dependence.multivariate.tied import count_tied, fit_tied, tied_sample
from duckcop.kernels.numerics.beta import beta_cdf
from duckcop.kernels.numerics.gamma import gamma_cdf
from duckcop.kernels.numerics.linear import cholesky
from duckcop.kernels.numerics.random import new_stream
from duckcop.kernels.numerics.sorting import argsort, sorted_copy
from duckcop.runtime.calls import cap, over_cap, parallel_for
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, Vector

FIRST_SUBSTREAM = 1 << 40  # clear of the samplers' substreams, since data and test may share a seed
MOST_RESAMPLED_VALUES = 5_000_000_000
TOO_MUCH_WORK = cap(
    f"n_boot times n times the dimension is {{value}}, but must be at most {MOST_RESAMPLED_VALUES:,}"
)


@kernel
def _factor_of(fit: MatrixFit) -> Matrix:
    factor = np.empty(fit.correlation.shape)
    cholesky(fit.correlation, factor)
    return factor


@kernel
def radial_distance(uniforms: Matrix, fit: MatrixFit) -> float:
    """The Kolmogorov-Smirnov distance of the squared radii from their chi-square or scaled F law."""
    dimension, n = uniforms.shape
    radii = sorted_copy(squared_radii(_factor_of(fit), scores_of(uniforms, fit.df).values))
    distance = 0.0
    for k in range(n):
        if fit.df == math.inf:
            p = gamma_cdf(0.5 * radii[k], 0.5 * dimension)
        else:
            p = beta_cdf(radii[k] / (radii[k] + fit.df), 0.5 * dimension, 0.5 * fit.df)
        distance = max(distance, p - k / n, (k + 1) / n - p)
    return distance


@kernel
def _replicate(
    call: Call, index: int, margins: Matrix, factor: Matrix, df: float, student: bool, seed: int, out: Vector
) -> None:
    dimension, n = margins.shape
    sample = draw_scores(factor, df, new_stream(seed, FIRST_SUBSTREAM + index), n)
    for i in range(dimension):
        # Dealing out the data's own sorted uniforms ranks the replicate and gives it the data's ties.
        order = argsort(sample[i])
        for k in range(n):
            sample[i, order[k]] = margins[i, k]
    out[index] = radial_distance(sample, fit_variables(call, sample, student))


@kernel
def radial_test(call: Call, uniforms: Matrix, student: bool, n_boot: int, seed: int) -> tuple[float, float]:
    """The distance and its p-value, for pseudo-observations with more rows than dimensions."""
    if over_cap(call, TOO_MUCH_WORK, float(n_boot) * uniforms.size, MOST_RESAMPLED_VALUES):
        return math.nan, math.nan
    fit = fit_variables(call, uniforms, student)
    observed = radial_distance(uniforms, fit)
    margins = np.empty(uniforms.shape)
    for i in range(len(uniforms)):
        ordered = sorted_copy(uniforms[i])
        for k in range(len(ordered)):
            margins[i, k] = ordered[k]
    distances, sample = np.zeros(n_boot), tied_sample(uniforms)
    if count_tied(sample):  # replicates drawn from a fit that ties have biased would miss the test's level
        fit = fit_tied(call, sample, student)
    parallel_for(call, _replicate, n_boot, (margins, _factor_of(fit), fit.df, student, seed, distances))
    exceedances = 0
    for k in range(n_boot):
        exceedances += distances[k] >= observed - 1e-9  # tiny samples repeat the data, up to rounding
    return observed, (1.0 + exceedances) / (n_boot + 1.0)
