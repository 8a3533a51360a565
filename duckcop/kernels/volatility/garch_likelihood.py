"""The log-likelihood of a variance model, and its scores.

The last two coordinates of x are 1 / df and the skew. 1 / df = 0 stands for normal errors.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.elementary import log
from duckcop.kernels.numerics.gamma import digamma
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.scoring import sum_of_logs
from duckcop.kernels.volatility.models import models
from duckcop.kernels.volatility.models.model import MU
from duckcop.kernels.volatility.skewt import SkewT, skewed_t
from duckcop.runtime.language import inline, kernel, summing_kernel
from duckcop.runtime.primitives import fma, where
from duckcop.runtime.types import Matrix, Vector

INVERSE_DF, SKEW = -2, -1

LOG_TWO_PI = math.log(2 * math.pi)


class Window(NamedTuple):
    model: int
    returns: Vector
    start: float  # the variance before the first day; NaN for the returns' mean square about mu
    # The rest belongs to the latest evaluation.
    variances: Vector
    by_variance: Vector  # the derivative of minus each day's log-likelihood
    bases: Vector  # the skewed t's density is a power of these
    scores: Matrix


class Shape(NamedTuple):
    """The skewed t, and the derivatives of its constants. The peak is the log density at the mode."""

    t: SkewT
    spread: float
    left: float  # the reciprocals of the stretch on each side
    right: float
    a_by_df: float
    b_by_df: float
    peak_by_df: float
    a_by_skew: float
    b_by_skew: float
    peak_by_skew: float


class Pulls(NamedTuple):
    """Minus the log density's derivative by b z + a, times each of these. For a day, or summed over days."""

    one: float
    z: float
    distance: float  # from the mode, without the stretch
    inverse_sigma: float


@kernel
def new_window(model: int, returns: Vector, start: float) -> Window:
    days = len(returns)
    scores = np.zeros((models.COEFFICIENT_COUNT[model] + 3, days))
    return Window(model, returns, start, np.empty(days), np.empty(days), np.empty(days), scores)


@kernel
def _shape_at(df: float, skew: float) -> Shape:
    t, spread = skewed_t(df, skew), 1 / (df - 2)
    log_c_by_df = 0.5 * (digamma(0.5 * (df + 1)) - digamma(0.5 * df) - spread)
    a_by_df, a_by_skew = t.a * (log_c_by_df + spread - 1 / (df - 1)), 4 * t.c * (df - 2) / (df - 1)
    b_by_df, b_by_skew = -t.a * a_by_df / t.b, (3 * skew - t.a * a_by_skew) / t.b
    return Shape(
        t, spread, 1 / (1 - skew), 1 / (1 + skew),
        a_by_df, b_by_df, b_by_df / t.b + log_c_by_df, a_by_skew, b_by_skew, b_by_skew / t.b,
    )  # fmt: skip


@inline
def _skewt_day(shape: Shape, residual: float, variance: float) -> tuple[float, float, Pulls]:
    """The day's base, its `by_variance` and its pulls, with one division."""
    sigma = math.sqrt(variance)
    centred = fma(shape.t.b, residual, shape.t.a * sigma)
    squeeze = where(centred < 0, shape.left, shape.right)
    squeezed = centred * squeeze
    narrowed = squeezed * shape.spread
    widened = fma(squeezed, narrowed, variance)  # the base times the variance
    reciprocal = 1 / (sigma * widened)
    inverse_sigma = reciprocal * widened
    pull = (shape.t.df + 1) * narrowed * squeeze * variance * reciprocal
    pull_z, precision = pull * inverse_sigma * residual, inverse_sigma * inverse_sigma
    pulls = Pulls(pull, pull_z, pull * inverse_sigma * abs(squeezed), pull * inverse_sigma)
    return fma(squeezed * narrowed, precision, 1.0), fma(-0.5 * shape.t.b, pull_z, 0.5) * precision, pulls


@inline
def _skewt_scores(shape: Shape, days: int, pulls: Pulls, log_bases: float) -> tuple[float, float, float]:
    """The log density's derivatives by mu (variances held), by 1 / df and by the skew."""
    centred = shape.t.b * pulls.z + shape.t.a * pulls.one
    by_df = 0.5 * (shape.spread * centred - log_bases) - shape.b_by_df * pulls.z - shape.a_by_df * pulls.one
    by_skew = pulls.distance - shape.b_by_skew * pulls.z - shape.a_by_skew * pulls.one
    by_inverse_df = -(shape.t.df**2) * (days * shape.peak_by_df + by_df)
    return shape.t.b * pulls.inverse_sigma, by_inverse_df, days * shape.peak_by_skew + by_skew


@summing_kernel
def _normal_loglik(mu: float, window: Window) -> tuple[float, float, float, float]:
    total = by_mean = 0.0
    for t in range(len(window.returns)):
        precision, residual = 1 / window.variances[t], window.returns[t] - mu
        square = residual * residual * precision
        total += square
        by_mean += residual * precision
        window.by_variance[t] = 0.5 * (1 - square) * precision
    return -0.5 * (total + len(window.returns) * LOG_TWO_PI), by_mean, 0.0, 0.0


@summing_kernel
def _skewt_loglik(mu: float, shape: Shape, window: Window) -> tuple[float, float, float, float]:
    days = len(window.returns)
    one = z = distance = inverse_sigma = 0.0
    for t in range(days):
        base, by_variance, pulls = _skewt_day(shape, window.returns[t] - mu, window.variances[t])
        window.bases[t], window.by_variance[t] = base, by_variance
        one += pulls.one
        z += pulls.z
        distance += pulls.distance
        inverse_sigma += pulls.inverse_sigma
    log_bases = sum_of_logs(window.bases)
    by_mean, by_inverse_df, by_skew = _skewt_scores(
        shape, days, Pulls(one, z, distance, inverse_sigma), log_bases
    )
    loglik = days * math.log(shape.t.b * shape.t.c) - 0.5 * (shape.t.df + 1) * log_bases
    return loglik, by_mean, by_inverse_df, by_skew


@kernel
def _loglik_of_variances(x: Vector, window: Window) -> tuple[float, float, float, float]:
    """The log-likelihood, and with the variances held its derivatives by mu, 1 / df and the skew."""
    if x[INVERSE_DF] == 0:
        total, by_mean, by_inverse_df, by_skew = _normal_loglik(x[MU], window)
    else:
        shape = _shape_at(1 / x[INVERSE_DF], x[SKEW])
        total, by_mean, by_inverse_df, by_skew = _skewt_loglik(x[MU], shape, window)
    return total - 0.5 * sum_of_logs(window.variances), by_mean, by_inverse_df, by_skew


@kernel
def first_variance(x: Vector, window: Window) -> float:
    """The returns have mean 0 and variance 1, unless mu is held at 0."""
    return float(1 + x[MU] ** 2) if math.isnan(window.start) else window.start


@kernel
def _run_recursion(x: Vector, window: Window) -> None:
    """Fill the variances, and put their slopes in the rows of the scores."""
    model, returns, _, variances, raised, _, slopes = window
    start = first_variance(x, window)
    if math.isnan(window.start):
        models.model_recursion(model, x, returns, start + 1, raised, slopes)
    models.model_recursion(model, x, returns, start, variances, slopes)
    # The variances are linear in the first, which here moves with mu.
    for t in range(len(returns) if math.isnan(window.start) else 0):
        slopes[MU, t] += 2 * x[MU] * (raised[t] - variances[t])


@kernel
def minus_loglik(x: Vector, gradient: Vector, window: Window) -> float:
    model, returns, start, variances, by_variance, _, slopes = window
    needs_slopes = math.isnan(start) or not models.HAS_GRADIENT[model]
    if needs_slopes:
        _run_recursion(x, window)
    else:
        models.model_variances(model, x, returns, start, variances)
    loglik, by_mean, by_inverse_df, by_skew = _loglik_of_variances(x, window)
    if needs_slopes:
        for parameter in range(len(x) + INVERSE_DF):
            gradient[parameter] = dot(slopes[parameter], by_variance)
    else:
        models.model_gradient(model, x, returns, start, variances, by_variance, gradient)
    gradient[MU] -= by_mean
    gradient[INVERSE_DF], gradient[SKEW] = -by_inverse_df, -by_skew
    return -loglik


@kernel
def scores_at(x: Vector, window: Window) -> Matrix:
    """Each day's derivatives, a row for each coordinate. The next evaluation may overwrite them."""
    _run_recursion(x, window)
    _, returns, _, variances, by_variance, _, scores = window
    by_mean = np.empty(len(returns))
    mu, by_inverse_df, by_skew = x[MU], scores[INVERSE_DF], scores[SKEW]
    if x[INVERSE_DF] == 0:
        _normal_loglik(mu, window)
        for t in range(len(returns)):
            by_mean[t] = (returns[t] - mu) / variances[t]
    else:
        shape = _shape_at(1 / x[INVERSE_DF], x[SKEW])
        for t in range(len(returns)):
            base, by_variance[t], pulls = _skewt_day(shape, returns[t] - mu, variances[t])
            by_mean[t], by_inverse_df[t], by_skew[t] = _skewt_scores(shape, 1, pulls, log(base))
    for parameter in range(len(x) + INVERSE_DF):
        row = scores[parameter]
        for t in range(len(row)):
            row[t] = where(parameter == MU, by_mean[t], 0.0) - row[t] * by_variance[t]
    return scores


@kernel
def minus_loglik_unclustered(x: Vector, window: Window) -> float:
    """With every day's variance at the geometric mean of those that x gives."""
    _run_recursion(x, window)
    variances = window.variances
    variances.fill(math.exp(sum_of_logs(variances) / len(variances)) if x[INVERSE_DF] else 1.0)
    return -_loglik_of_variances(x, window)[0]
