"""Patton's (2006) time-varying copulas: the recursion, its log-likelihood and its scores.

Each coefficient follows logit[t] = w + b * coefficient[t - 1] + a * forcing[t]. The Gaussian copula has one,
rho = tanh(logit / 2); the SJC has two, upper and lower = logistic(logit). Parameters are (w, b, a) for each.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.elementary import exp, log
from duckcop.kernels.numerics.normal import norm_quantile
from duckcop.kernels.volatility.scoring import downhill_gradient
from duckcop.kernels.volatility.sjc_likelihood import (
    LOG_ONE_MINUS_U,
    LOG_ONE_MINUS_V,
    LOG_U,
    LOG_V,
    NO_TAIL,
    WORK_ROWS,
    sjc_loglik,
)
from duckcop.runtime.language import inline, kernel, summing_kernel
from duckcop.runtime.primitives import fma
from duckcop.runtime.types import Matrix, Vector

GAUSSIAN, SJC = range(2)
SUM_SQUARED, GAP_SQUARED = range(2)

LAGS = 10
EDGE = 1e-15  # uniforms are kept this far from 0 and 1
# By family. Within these logits a coefficient cannot round to 1 or -1.
LOWEST_LOGIT = (-30.0, NO_TAIL)
HIGHEST_LOGIT = (30.0, 16.0)


class Days(NamedTuple):
    family: int
    terms: Matrix  # what the density needs of each day's u and v
    forcing: Vector  # from the days before each day, with one more cell for the day after the last
    first: Vector  # the logits of the first day, which has no past
    logits: Matrix  # the rest belongs to the latest evaluation
    slopes: Matrix
    scores: Matrix
    work: Matrix


@inline
def coefficient_count(family: int) -> int:
    return 1 if family == GAUSSIAN else 2


@inline
def link(family: int, logit: float) -> tuple[float, float]:
    """The coefficient, and its derivative by the logit."""
    odds_against = math.exp(-logit)
    p = 1 / (1 + odds_against) if logit > NO_TAIL else 0.0
    slope = p * p * odds_against
    return (2 * p - 1, 2 * slope) if family == GAUSSIAN else (p, slope)


@kernel
def prepare_days(family: int, u: Vector, v: Vector, rotation: int) -> Days:
    n, count = len(u), coefficient_count(family)
    terms, signals = np.empty((2 * count, n)), np.empty(n)
    for t in range(n):
        x = min(max(1 - u[t] if rotation == 90 or rotation == 180 else u[t], EDGE), 1 - EDGE)
        y = min(max(1 - v[t] if rotation >= 180 else v[t], EDGE), 1 - EDGE)
        if family == GAUSSIAN:
            x, y = norm_quantile(x), norm_quantile(y)
            terms[SUM_SQUARED, t], terms[GAP_SQUARED, t] = (x + y) ** 2, (x - y) ** 2
            signals[t] = x * y
        else:
            terms[LOG_U, t], terms[LOG_V, t] = math.log(x), math.log(y)
            terms[LOG_ONE_MINUS_U, t], terms[LOG_ONE_MINUS_V, t] = math.log1p(-x), math.log1p(-y)
            signals[t] = abs(x - y)
    forcing = np.zeros(n + 1)
    for t in range(1, n + 1):
        for before in range(max(t - LAGS, 0), t):
            forcing[t] += signals[before]
        forcing[t] /= min(t, LAGS)
    logits, slopes, scores = np.empty((count, n)), np.empty((count, n)), np.empty((3 * count, n))
    work = np.empty((0 if family == GAUSSIAN else WORK_ROWS, n))
    return Days(family, terms, forcing, np.zeros(count), logits, slopes, scores, work)


@summing_kernel
def _gaussian_loglik(terms: Matrix, logits: Vector, slopes: Vector) -> float:
    total = 0.0
    for t in range(len(logits)):
        odds = exp(logits[t])  # (1 + rho) / (1 - rho)
        together, apart = terms[SUM_SQUARED, t], terms[GAP_SQUARED, t]
        total += log(0.5 + 0.5 * odds) - 0.5 * logits[t] - (together / odds - apart) * (1 - odds) / 8
        slopes[t] = 0.5 * (odds - 1) / (odds + 1) + (together / odds - apart * odds) / 8
    return total


@kernel
def _loglik_of_logits(days: Days) -> float:
    if days.family == GAUSSIAN:
        return _gaussian_loglik(days.terms, days.logits[0], days.slopes[0])
    return sjc_loglik(days.terms, days.logits, days.slopes, days.work)


@inline
def _next_logit(family: int, x: Vector, j: int, previous: float, forcing: float) -> tuple[float, bool]:
    """The logit of coefficient j, and whether it is inside its limits."""
    logit = fma(x[3 * j + 1], previous, x[3 * j] + x[3 * j + 2] * forcing)
    limited = min(max(logit, LOWEST_LOGIT[family]), HIGHEST_LOGIT[family])
    return limited, limited == logit


@kernel
def coefficient_path(family: int, x: Vector, first: Vector, forcing: Vector, fitted_days: int) -> Matrix:
    """A row of coefficients per cell of `forcing`.

    Beyond the day after the fit, a coefficient is held within the range that it has covered. A large b gives
    the recursion a second resting point, such as rho = -1, from which it would never return.
    """
    path = np.empty((len(forcing), len(first)))
    for j in range(len(first)):
        path[0, j] = low = high = link(family, first[j])[0]
        for t in range(1, len(forcing)):
            coefficient = link(family, _next_logit(family, x, j, path[t - 1, j], forcing[t])[0])[0]
            if t <= fitted_days:
                low, high = min(low, coefficient), max(high, coefficient)
            path[t, j] = min(max(coefficient, low), high)
    return path


@kernel
def minus_static_loglik(x: Vector, gradient: Vector, days: Days) -> float:
    """With the same logits `x` on every day."""
    for j in range(len(x)):
        for t in range(days.logits.shape[1]):
            days.logits[j, t] = x[j]
    total = _loglik_of_logits(days)
    downhill_gradient(days.slopes, gradient)
    return -total


@kernel
def minus_dynamic_loglik(x: Vector, gradient: Vector, days: Days) -> float:
    family, forcing, logits, scores = days.family, days.forcing, days.logits, days.scores
    count, n = logits.shape
    for j in range(count):
        logits[j, 0] = days.first[j]
        scores[3 * j, 0] = scores[3 * j + 1, 0] = scores[3 * j + 2, 0] = 0.0
    # Days outermost, so that the processor overlaps the two tails' chains of exponentials.
    for t in range(1, n):
        for j in range(count):
            previous, slope = link(family, logits[j, t - 1])
            logits[j, t], inside = _next_logit(family, x, j, previous, forcing[t])
            memory = x[3 * j + 1] * slope
            scores[3 * j, t] = inside * fma(memory, scores[3 * j, t - 1], 1.0)
            scores[3 * j + 1, t] = inside * fma(memory, scores[3 * j + 1, t - 1], previous)
            scores[3 * j + 2, t] = inside * fma(memory, scores[3 * j + 2, t - 1], forcing[t])
    total = _loglik_of_logits(days)
    for i in range(3 * count):
        row, slopes = scores[i], days.slopes[i // 3]
        for t in range(n):
            row[t] *= slopes[t]
    downhill_gradient(scores, gradient)
    return -total
