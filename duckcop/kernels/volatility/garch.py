"""GARCH(1,1) with a constant mean: the fit, its standard errors and the filter."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.numerics.linear import cholesky, solve_cholesky
from duckcop.kernels.numerics.normal import norm_cdf
from duckcop.kernels.numerics.optimise import minimise_from
from duckcop.kernels.volatility.garch_likelihood import (
    ALPHA,
    CARRY,
    INVERSE_DF,
    MU,
    OMEGA,
    PARAMETERS,
    SKEW,
    Window,
    minus_loglik,
    new_window,
)
from duckcop.kernels.volatility.moments import Series, mean_and_deviation, standardised
from duckcop.kernels.volatility.order import TimedReturns, in_time_order
from duckcop.kernels.volatility.scoring import guess_hessian
from duckcop.kernels.volatility.skewt import cdfs, skewed_t
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Matrix, OneOf, Status, Vector, status

NORMAL, STUDENT, SKEWT = range(3)
Distribution: TypeAlias = Annotated[int, OneOf(("normal", "t", "skewt"))]

MIN_DAYS = 20

# One row per distribution, for returns scaled to variance 1.
LOWER = np.array([[-10, 1e-8, 0, 0, 0, 0], [-10, 1e-8, 0, 0, 1 / 500, 0], [-10, 1e-8, 0, 0, 1 / 500, -0.999]])
UPPER = np.array([[10, 10, 1, 1, 0, 0], [10, 10, 1, 1, 1 / 2.05, 0], [10, 10, 1, 1, 1 / 2.05, 0.999]])

# (alpha, beta). A few hundred days often have separate peaks at short, long and nearly endless memory.
STARTS = np.array([[0.08, 0.88], [0.15, 0.35], [0.01, 0.985]])

# Two points are on one peak if each parameter differs by under this share of its distance from 0 or 1,
# that distance counting as at least FINEST.
SAME_PEAK = 0.2
FINEST = np.array([0.1, 0.0, 0.0, 0.0, 0.1, 0.1])

NOT_CONVERGED = status("GARCH fit did not converge")
DF_AT_FLOOR = status("GARCH fit on a bound: df = 2.05")
SKEW_AT_LIMIT = status("GARCH fit on a bound: |skew| = 0.999")
NO_ALPHA = status("GARCH fit on a bound: alpha = 0")
INTEGRATED = status("GARCH fit on a bound: alpha + beta = 1")
NO_BETA = status("GARCH fit on a bound: beta = 0")
OMEGA_AT_LIMIT = status("GARCH fit on a bound: omega")
DF_AT_CEILING = status("GARCH fit on a bound: df = 500")


class Garch(NamedTuple):
    """A fit to returns that were standardised by `centre` and `scale`."""

    x: Vector
    centre: float
    scale: float
    start: float  # the variance before the first day
    loglik: float  # NaN if there is no fit
    status: Status


class GarchFit(NamedTuple):
    mu: float
    omega: float
    alpha: float
    beta: float
    df: float
    skew: float
    loglik: float
    aic: float
    std_errors: Vector
    next_sigma: float
    n: int
    status: Status


class Filtered(NamedTuple):
    sigma: Vector
    z: Vector
    u: Vector


@kernel
def _backcast(returns: Vector) -> float:
    """The mean square of the first 75 days, with weights that fall by 6% a day, as in the arch package."""
    total = weights = 0.0
    weight = 1.0
    for t in range(min(75, len(returns))):
        total += weight * returns[t] * returns[t]
        weights += weight
        weight *= 0.94
    return total / weights


@kernel
def _bound_status(x: Vector, dist: int) -> int:
    lower, upper = LOWER[dist], UPPER[dist]
    if dist != NORMAL and x[INVERSE_DF] == upper[INVERSE_DF]:
        return DF_AT_FLOOR
    if dist == SKEWT and abs(x[SKEW]) == upper[SKEW]:
        return SKEW_AT_LIMIT
    if x[ALPHA] == 0:
        return NO_ALPHA
    if x[CARRY] == 1 or x[ALPHA] == 1:
        return INTEGRATED
    if x[CARRY] == 0:
        return NO_BETA
    if x[OMEGA] == lower[OMEGA] or x[OMEGA] == upper[OMEGA]:
        return OMEGA_AT_LIMIT
    if dist != NORMAL and x[INVERSE_DF] == lower[INVERSE_DF]:
        return DF_AT_CEILING
    return OK


@kernel
def _minus_loglik_until_peak(x: Vector, gradient: Vector, args: tuple[Window, Vector, float]) -> float:
    """Flat beside a peak that an earlier start has found, so that the search stops there."""
    window, peak, height = args
    value = minus_loglik(x, gradient, window)
    if value < -height:
        return value
    for i in range(PARAMETERS):
        if not abs(x[i] - peak[i]) <= SAME_PEAK * max(min(abs(peak[i]), 1 - peak[i]), FINEST[i]):
            return value
    for i in range(PARAMETERS):
        gradient[i] = 0.0
    return value


@kernel
def fit_garch(call: Call, returns: Vector, dist: int) -> Garch:
    best = np.zeros(PARAMETERS)
    centre, scale = mean_and_deviation(returns)
    if len(returns) < MIN_DAYS or not 0 < scale < math.inf:
        return Garch(best, centre, scale, math.nan, math.nan, NOT_CONVERGED)
    scaled = standardised(returns, centre, scale)
    start = _backcast(scaled)
    window = new_window(scaled, start)
    lower, upper = LOWER[dist].copy(), UPPER[dist].copy()
    best[INVERSE_DF] = 0.0 if dist == NORMAL else 1 / 7
    height, converged = -math.inf, False
    for attempt in range(len(STARTS)):
        if stopped(call):
            break
        alpha, beta = STARTS[attempt, 0], STARTS[attempt, 1]
        x = best.copy()
        x[OMEGA], x[ALPHA], x[CARRY] = 1 - alpha - beta, alpha, beta / (1 - alpha)
        minus_loglik(x, np.empty(PARAMETERS), window)
        args = (window, best, height if converged else -math.inf)
        hessian = guess_hessian(window.scores, 1.0)
        found = minimise_from(_minus_loglik_until_peak, args, x, lower, upper, hessian)
        # The margin keeps rounding from choosing between two runs that found the same peak.
        if -found.value > height + 1e-7:
            best, height, converged = found.x, -found.value, found.converged
    loglik = height - len(returns) * math.log(scale) if height > -math.inf else math.nan
    return Garch(
        best, centre, scale, start, loglik, _bound_status(best, dist) if converged else NOT_CONVERGED
    )


@kernel
def mean_of(model: Garch) -> float:
    return float(model.centre + model.scale * model.x[MU])


@kernel
def run_filter(model: Garch, returns: Vector, sigmas: Vector, residuals: Vector) -> None:
    """Fill each day's standardised residual and sigma. `sigmas` has one more cell, for the day after."""
    omega, alpha = model.x[OMEGA], model.x[ALPHA]
    beta = (1 - alpha) * model.x[CARRY]
    mu = mean_of(model)
    variance = omega + (alpha + beta) * model.start
    for t in range(len(returns)):
        sigmas[t] = model.scale * math.sqrt(variance)
        residuals[t] = (returns[t] - mu) / sigmas[t]
        variance = omega + alpha * ((returns[t] - mu) / model.scale) ** 2 + beta * variance
    sigmas[len(returns)] = model.scale * math.sqrt(variance)


@kernel
def _is_free(x: Vector, dist: int, parameter: int) -> bool:
    return bool(LOWER[dist, parameter] < x[parameter] < UPPER[dist, parameter])


@kernel
def _information(x: Vector, dist: int, window: Window) -> Matrix:
    """Minus the Hessian, by differencing the analytic gradient. A parameter on a bound counts as known."""
    information = np.zeros((PARAMETERS, PARAMETERS))
    above, below = np.empty(PARAMETERS), np.empty(PARAMETERS)
    for i in range(PARAMETERS):
        if not _is_free(x, dist, i):
            information[i, i] = 1.0
            continue
        step = 1e-5 * (x[i] if i == OMEGA else 0.1)
        moved = x.copy()
        moved[i] = x[i] + step
        minus_loglik(moved, above, window)
        moved[i] = x[i] - step
        minus_loglik(moved, below, window)
        for j in range(i + 1):
            if _is_free(x, dist, j):
                information[i, j] = information[j, i] = (above[j] - below[j]) / (2 * step)
    return information


@kernel
def _std_errors(model: Garch, returns: Vector, dist: int) -> Vector:
    """Sandwich errors (Bollerslev and Wooldridge 1992), which hold even if the distribution is wrong."""
    x, days = model.x, len(returns)
    errors = np.full(CARRY + 1 + dist, math.nan)
    window = new_window(standardised(returns, model.centre, model.scale), model.start)
    factor = np.zeros((PARAMETERS, PARAMETERS))
    if model.status == NOT_CONVERGED or not cholesky(_information(x, dist, window), factor):
        return errors
    minus_loglik(x, np.empty(PARAMETERS), window)
    for i in range(len(errors)):
        if not _is_free(x, dist, i):
            continue
        # The gradient of the reported parameter by the searched ones; omega's units are applied last.
        weights = np.zeros(PARAMETERS)
        weights[i] = -1 / x[i] ** 2 if i == INVERSE_DF else 1.0
        if i == CARRY:
            weights[CARRY] = 1 - x[ALPHA]
            weights[ALPHA] = -x[CARRY] if _is_free(x, dist, ALPHA) else 0.0
        solve_cholesky(factor, weights)
        variance = 0.0
        for t in range(days):
            influence = 0.0
            for j in range(PARAMETERS):
                influence += weights[j] * window.scores[j, t]
            variance += influence * influence
        errors[i] = math.sqrt(variance)
    errors[MU] *= model.scale
    errors[OMEGA] *= model.scale**2
    return errors


@kernel
def garch_fit(call: Call, rows: TimedReturns, dist: Distribution) -> GarchFit | None:
    r = in_time_order(call, rows.t, rows.tick, rows.r)
    model = fit_garch(call, r, dist)
    if math.isnan(model.loglik):
        return None
    x = model.x
    sigmas = np.empty(len(r) + 1)
    run_filter(model, r, sigmas, np.empty(len(r)))
    errors = _std_errors(model, r, dist)
    return GarchFit(
        mean_of(model),
        x[OMEGA] * model.scale**2,
        x[ALPHA],
        (1 - x[ALPHA]) * x[CARRY],
        math.nan if dist == NORMAL else 1 / x[INVERSE_DF],
        x[SKEW] if dist == SKEWT else math.nan,
        model.loglik,
        2 * len(errors) - 2 * model.loglik,
        errors,
        sigmas[len(r)],
        len(r),
        model.status,
    )


@kernel
def garch_filter(call: Call, r: Series, dist: Distribution) -> Filtered | None:
    model = fit_garch(call, r, dist)
    if math.isnan(model.loglik):
        return None
    sigmas, residuals, uniforms = np.empty(len(r) + 1), np.empty(len(r)), np.empty(len(r))
    run_filter(model, r, sigmas, residuals)
    if dist == NORMAL:
        for t in range(len(r)):
            uniforms[t] = norm_cdf(residuals[t])
    else:
        cdfs(skewed_t(1 / model.x[INVERSE_DF], model.x[SKEW]), residuals, uniforms)
    return Filtered(sigmas[: len(r)], residuals, uniforms)
