"""The log-likelihood of a variance model, and its scores.

The last two coordinates of x are 1 / df and the skew. 1 / df = 0 stands for normal errors.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.elementary import log
from duckcop.kernels.numerics.gamma import digamma
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.variance.model import MU
from duckcop.kernels.variance.models import COEFFICIENT_COUNT, model_recursion
from duckcop.kernels.volatility.skewt import skewed_t
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Matrix, Vector

INVERSE_DF, SKEW = -2, -1

VARIANCE, BY_VARIANCE, BY_MEAN, BASE = range(4)

LOG_TWO_PI = math.log(2 * math.pi)


class Window(NamedTuple):
    model: int
    returns: Vector
    start: float  # the variance before the first day; NaN for the returns' mean square about mu
    slopes: Matrix  # at the latest point: of each day's variance, and in the last two rows of its likelihood
    work: Matrix


@kernel
def new_window(model: int, returns: Vector, start: float) -> Window:
    slopes = np.zeros((COEFFICIENT_COUNT[model] + 3, len(returns)))
    return Window(model, returns, start, slopes, np.empty((BASE + 1, len(returns))))


@summing_kernel
def _sum_of_logs(values: Vector) -> float:
    """One logarithm for every four values, which are near enough to 1 that their product is safe."""
    quarter = len(values) // 4
    second, third, fourth = values[quarter:], values[2 * quarter :], values[3 * quarter :]
    total = 0.0
    for t in range(quarter):
        total += log(values[t] * second[t] * third[t] * fourth[t])
    for t in range(4 * quarter, len(values)):
        total += math.log(values[t])
    return total


@summing_kernel
def _normal_terms(mu: float, returns: Vector, work: Matrix) -> float:
    variances, by_variance, by_mean = work[VARIANCE], work[BY_VARIANCE], work[BY_MEAN]
    total = 0.0
    for t in range(len(returns)):
        precision = 1 / variances[t]
        residual = returns[t] - mu
        square = residual * residual * precision
        total += square
        by_variance[t] = 0.5 * (square - 1) * precision
        by_mean[t] = residual * precision
    return -0.5 * (total + len(returns) * LOG_TWO_PI)


@summing_kernel
def _skewt_terms(x: Vector, returns: Vector, work: Matrix, by_inverse_df: Vector, by_skew: Vector) -> float:
    """To spare each day a logarithm, the part of `by_inverse_df` that needs one is all on day 0."""
    mu, df, skew = x[MU], 1 / x[INVERSE_DF], x[SKEW]
    shape = skewed_t(df, skew)
    a, b = shape.a, shape.b
    spread = 1 / (df - 2)
    log_c_by_df = 0.5 * (digamma(0.5 * (df + 1)) - digamma(0.5 * df) - spread)
    a_by_df = a * (log_c_by_df + spread - 1 / (df - 1))
    a_by_skew = 4 * shape.c * (df - 2) / (df - 1)
    b_by_df = -a * a_by_df / b
    b_by_skew = (3 * skew - a * a_by_skew) / b
    peak_by_df, peak_by_skew = b_by_df / b + log_c_by_df, b_by_skew / b
    left, right = 1 / (1 - skew), 1 / (1 + skew)

    variances, by_variance, by_mean = work[VARIANCE], work[BY_VARIANCE], work[BY_MEAN]
    bases = work[BASE]
    for t in range(len(returns)):
        inverse_sigma = 1 / math.sqrt(variances[t])
        z = (returns[t] - mu) * inverse_sigma
        centred = b * z + a
        squeeze = where(centred < 0, left, right)
        y = centred * squeeze
        base = 1 + y * y * spread
        bases[t] = base
        pull = (df + 1) * spread * y * squeeze / base  # minus the derivative by `centred`
        by_variance[t] = 0.5 * (pull * b * z - 1) * inverse_sigma * inverse_sigma
        by_mean[t] = pull * b * inverse_sigma
        by_df = peak_by_df + pull * (0.5 * centred * spread - b_by_df * z - a_by_df)
        by_inverse_df[t] = -df * df * by_df
        by_skew[t] = peak_by_skew - pull * (b_by_skew * z + a_by_skew - abs(y))
    total = _sum_of_logs(bases)
    by_inverse_df[0] += 0.5 * df * df * total
    return float(len(returns) * math.log(b * shape.c) - 0.5 * (df + 1) * total)


@summing_kernel
def _total(values: Vector) -> float:
    total = 0.0
    for t in range(len(values)):
        total += values[t]
    return total


@kernel
def first_variance(x: Vector, window: Window) -> float:
    """The returns have mean 0 and variance 1, unless mu is held at 0."""
    return float(1 + x[MU] ** 2) if math.isnan(window.start) else window.start


@kernel
def _run_recursion(x: Vector, window: Window) -> None:
    model, returns, _, slopes, work = window
    start = first_variance(x, window)
    if math.isnan(window.start):
        model_recursion(model, x, returns, start + 1, work[BY_VARIANCE], slopes)
    model_recursion(model, x, returns, start, work[VARIANCE], slopes)
    # The variances are linear in the first, which here moves with mu.
    for t in range(len(returns) if math.isnan(window.start) else 0):
        slopes[MU, t] += 2 * x[MU] * (work[BY_VARIANCE, t] - work[VARIANCE, t])


@kernel
def _minus_loglik_of_variances(x: Vector, window: Window) -> float:
    if x[INVERSE_DF] == 0:
        total = _normal_terms(x[MU], window.returns, window.work)
    else:
        total = _skewt_terms(x, window.returns, window.work, window.slopes[INVERSE_DF], window.slopes[SKEW])
    return 0.5 * _sum_of_logs(window.work[VARIANCE]) - total


@kernel
def minus_loglik(x: Vector, gradient: Vector, window: Window) -> float:
    _run_recursion(x, window)
    value = _minus_loglik_of_variances(x, window)
    for parameter in range(len(x) + INVERSE_DF):
        gradient[parameter] = -dot(window.slopes[parameter], window.work[BY_VARIANCE])
    gradient[MU] -= _total(window.work[BY_MEAN])
    gradient[INVERSE_DF], gradient[SKEW] = -_total(window.slopes[INVERSE_DF]), -_total(window.slopes[SKEW])
    return value


@kernel
def scores_at(x: Vector, window: Window) -> Matrix:
    """Each day's derivatives, a row for each coordinate. The next evaluation overwrites them."""
    _run_recursion(x, window)
    _minus_loglik_of_variances(x, window)
    by_variance, by_mean = window.work[BY_VARIANCE], window.work[BY_MEAN]
    for parameter in range(len(x) + INVERSE_DF):
        row = window.slopes[parameter]
        for t in range(len(row)):
            row[t] *= by_variance[t]
    row = window.slopes[MU]
    for t in range(len(row)):
        row[t] += by_mean[t]
    if x[INVERSE_DF] > 0:
        row, bases, weight = window.slopes[INVERSE_DF], window.work[BASE], 0.5 / x[INVERSE_DF] ** 2
        row[0] -= weight * _sum_of_logs(bases)
        for t in range(len(row)):
            row[t] += weight * log(bases[t])
    return window.slopes


@kernel
def minus_loglik_unclustered(x: Vector, window: Window) -> float:
    """With every day's variance at the geometric mean of those that x gives."""
    _run_recursion(x, window)
    variances = window.work[VARIANCE]
    variances.fill(math.exp(_sum_of_logs(variances) / len(variances)) if x[INVERSE_DF] else 1.0)
    return _minus_loglik_of_variances(x, window)
