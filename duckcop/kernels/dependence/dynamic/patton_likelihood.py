"""Patton's (2006) time-varying copulas: the recursion, its log-likelihood and its scores.

Each coefficient follows logit[t] = w + b * coefficient[t - 1] + a * forcing[t]. The Gaussian copula has one,
rho = tanh(logit / 2); the SJC has two, upper and lower = logistic(logit). Parameters are (w, b, a) for each.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.dynamic.sjc_likelihood import (
    LOG_ONE_MINUS_U,
    LOG_ONE_MINUS_V,
    LOG_U,
    LOG_V,
    NO_TAIL,
    sjc_loglik,
)
from duckcop.kernels.numerics.elementary import exp, log
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.normal import norm_quantile
from duckcop.kernels.numerics.scoring import downhill_gradient
from duckcop.kernels.numerics.unguarded import TANH_REACH, half_tanh_ratio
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
    slopes: Matrix  # of each day's log-likelihood, by its logits
    effects: Matrix  # of each parameter on each day's logit


class State(NamedTuple):
    """One day's logit before any limit, and its derivatives."""

    logit: float
    by_w: float
    by_b: float
    by_a: float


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
    logits, slopes, effects = np.empty((count, n)), np.empty((count, n)), np.empty((3 * count, n))
    return Days(family, terms, forcing, np.zeros(count), logits, slopes, effects)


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
    return sjc_loglik(days.terms, days.logits, days.slopes)


@inline
def _limited(family: int, logit: float) -> float:
    return min(max(logit, LOWEST_LOGIT[family]), HIGHEST_LOGIT[family])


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
            logit = fma(x[3 * j + 1], path[t - 1, j], x[3 * j] + x[3 * j + 2] * forcing[t])
            coefficient = link(family, _limited(family, logit))[0]
            if t <= fitted_days:
                low, high = min(low, coefficient), max(high, coefficient)
            path[t, j] = min(max(coefficient, low), high)
    return path


@kernel
def minus_static_loglik(x: Vector, gradient: Vector, days: Days) -> float:
    """Minus the log-likelihood, with the same logits `x` on every day."""
    for j in range(len(x)):
        days.logits[j].fill(x[j])
    total = _loglik_of_logits(days)
    downhill_gradient(days.slopes, gradient)
    return -total


@inline
def _advance(family: int, x: Vector, j: int, today: State, t: int, days: Days) -> State:
    """Record coefficient j on day t, and move it on to the next."""
    logit, by_w, by_b, by_a = today
    b, forcing = x[3 * j + 1], days.forcing[t + 1]
    driven = fma(x[3 * j + 2], forcing, x[3 * j])
    if abs(logit) < TANH_REACH:  # the same link, written so that the next day waits less for it
        middle, reach = (0.0, 1.0) if family == GAUSSIAN else (0.5, 0.5)
        ratio = half_tanh_ratio(logit)
        following, tanh = fma(reach * b * logit, ratio, fma(middle, b, driven)), logit * ratio
        coefficient, slope = fma(reach, tanh, middle), 0.5 * reach * fma(-tanh, tanh, 1.0)
    else:
        logit = _limited(family, logit)
        if logit != today.logit:
            by_w = by_b = by_a = 0.0
        coefficient, slope = link(family, logit)
        following = fma(b, coefficient, driven)
    days.logits[j, t] = logit
    days.effects[3 * j, t], days.effects[3 * j + 1, t], days.effects[3 * j + 2, t] = by_w, by_b, by_a
    memory = b * slope
    return State(
        following, fma(memory, by_w, 1.0), fma(memory, by_b, coefficient), fma(memory, by_a, forcing)
    )


@kernel
def _run_recursion(x: Vector, days: Days) -> None:
    first, last = State(days.first[0], 0.0, 0.0, 0.0), State(days.first[-1], 0.0, 0.0, 0.0)
    if days.family == GAUSSIAN:
        for t in range(days.logits.shape[1]):
            first = _advance(GAUSSIAN, x, 0, first, t, days)
    else:
        # In one loop, so that the processor overlaps the two tails' chains.
        for t in range(days.logits.shape[1]):
            first, last = _advance(SJC, x, 0, first, t, days), _advance(SJC, x, 1, last, t, days)


@kernel
def minus_dynamic_loglik(x: Vector, gradient: Vector, days: Days) -> float:
    _run_recursion(x, days)
    total = _loglik_of_logits(days)
    for i in range(len(x)):
        gradient[i] = -dot(days.effects[i], days.slopes[i // 3])
    return -total


@kernel
def dynamic_scores(x: Vector, days: Days) -> Matrix:
    """Each day's derivatives, a row for each parameter. The next evaluation overwrites them."""
    _run_recursion(x, days)
    _loglik_of_logits(days)
    scores = days.effects
    for i in range(len(scores)):
        for t in range(scores.shape[1]):
            scores[i, t] *= days.slopes[i // 3, t]
    return scores
