"""A variance model with a constant mean: the fit, its standard errors and the filter."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.numerics.linear import cholesky, solve_cholesky
from duckcop.kernels.numerics.normal import norm_cdf
from duckcop.kernels.numerics.optimise import minimise_from
from duckcop.kernels.variance import models
from duckcop.kernels.variance.model import MU, OMEGA
from duckcop.kernels.variance.models import (
    ModelIndex,
    model_bound_status,
    model_coefficients,
    model_jacobian,
)
from duckcop.kernels.volatility.garch_likelihood import INVERSE_DF, SKEW, Window, minus_loglik, new_window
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

FEWEST_DF, MOST_DF, MOST_SKEW = 2.05, 500, 0.999

# Two points are on one peak if each coordinate differs by under this share of its distance from 0 or 1.
SAME_PEAK = 0.2

NOT_CONVERGED = status("GARCH fit did not converge")
DF_AT_FLOOR = status("GARCH fit on a bound: df = 2.05")
SKEW_AT_LIMIT = status("GARCH fit on a bound: |skew| = 0.999")
OMEGA_AT_LIMIT = status("GARCH fit on a bound: omega")
DF_AT_CEILING = status("GARCH fit on a bound: df = 500")


class Specification(NamedTuple):
    variance_model: int
    dist: int
    has_mean: bool


class Box(NamedTuple):
    """The range of each coordinate of the search. One that the specification lacks is held at 0."""

    lower: Vector
    upper: Vector
    finest: Vector


class Garch(NamedTuple):
    """A fit to returns that were standardised by `centre` and `scale`."""

    variance_model: int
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
    gamma: float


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
def _box_of(wanted: Specification) -> Box:
    model, size = wanted.variance_model, models.COEFFICIENT_COUNT[wanted.variance_model] + 3
    lower, upper, finest = np.zeros(size), np.zeros(size), np.full(size, 0.1)
    if wanted.has_mean:
        lower[MU], upper[MU] = -10.0, 10.0
    for slot in range(size - 3):
        lower[OMEGA + slot], upper[OMEGA + slot] = models.LOWEST[model, slot], models.HIGHEST[model, slot]
        finest[OMEGA + slot] = models.FINEST[model, slot]
    if wanted.dist != NORMAL:
        lower[INVERSE_DF], upper[INVERSE_DF] = 1 / MOST_DF, 1 / FEWEST_DF
    if wanted.dist == SKEWT:
        lower[SKEW], upper[SKEW] = -MOST_SKEW, MOST_SKEW
    return Box(lower, upper, finest)


@kernel
def _is_free(x: Vector, box: Box, coordinate: int) -> bool:
    return bool(box.lower[coordinate] < x[coordinate] < box.upper[coordinate])


@kernel
def _bound_status(x: Vector, variance_model: int, box: Box) -> int:
    if x[INVERSE_DF] == 1 / FEWEST_DF:
        return DF_AT_FLOOR
    if abs(x[SKEW]) == MOST_SKEW:
        return SKEW_AT_LIMIT
    own = int(model_bound_status(variance_model, x))
    if own != OK:
        return own
    if not _is_free(x, box, OMEGA):
        return OMEGA_AT_LIMIT
    return DF_AT_CEILING if x[INVERSE_DF] == 1 / MOST_DF else OK


@kernel
def _minus_loglik_until_peak(x: Vector, gradient: Vector, args: tuple[Window, Box, Vector, float]) -> float:
    """Flat beside a peak that an earlier start has found, so that the search stops there."""
    window, box, peak, height = args
    value = minus_loglik(x, gradient, window)
    if value < -height:
        return value
    for i in range(len(x)):
        if not abs(x[i] - peak[i]) <= SAME_PEAK * max(min(abs(peak[i]), 1 - peak[i]), box.finest[i]):
            return value
    for i in range(len(x)):
        gradient[i] = 0.0
    return value


@kernel
def fit_garch(call: Call, returns: Vector, wanted: Specification) -> Garch:
    model, box = wanted.variance_model, _box_of(wanted)
    best = np.zeros(len(box.lower))
    centre, scale = mean_and_deviation(returns)
    if not wanted.has_mean:
        centre, scale = 0.0, math.hypot(centre, scale)
    if len(returns) < MIN_DAYS or not 0 < scale < math.inf:
        return Garch(model, best, centre, scale, math.nan, math.nan, NOT_CONVERGED)
    scaled = standardised(returns, centre, scale)
    start = _backcast(scaled)
    window = new_window(model, scaled, start)
    best[INVERSE_DF] = 0.0 if wanted.dist == NORMAL else 1 / 7
    height, converged = -math.inf, False
    for attempt in range(models.START_COUNT[model]):
        if stopped(call):
            break
        x = best.copy()
        for slot in range(models.COEFFICIENT_COUNT[model]):
            x[OMEGA + slot] = models.STARTS[model, attempt, slot]
        minus_loglik(x, np.empty(len(x)), window)
        args = (window, box, best, height if converged else -math.inf)
        hessian = guess_hessian(window.scores, 1.0)
        found = minimise_from(_minus_loglik_until_peak, args, x, box.lower, box.upper, hessian)
        # The margin keeps rounding from choosing between two runs that found the same peak.
        if -found.value > height + 1e-7:
            best, height, converged = found.x, -found.value, found.converged
    loglik = height - len(returns) * math.log(scale) if height > -math.inf else math.nan
    outcome = _bound_status(best, model, box) if converged else NOT_CONVERGED
    return Garch(model, best, centre, scale, start, loglik, outcome)


@kernel
def mean_of(model: Garch) -> float:
    return float(model.centre + model.scale * model.x[MU])


@kernel
def coefficients_of(model: Garch) -> Vector:
    """omega, alpha, beta and any others, in the units of the returns."""
    coefficients: Vector = model_coefficients(model.variance_model, model.x)
    coefficients[0] *= model.scale**2
    return coefficients


@kernel
def run_filter(model: Garch, returns: Vector, sigmas: Vector, residuals: Vector) -> None:
    """Fill each day's standardised residual and sigma. `sigmas` has one more cell, for the day after."""
    mu, coefficients = mean_of(model), models.model_coefficients(model.variance_model, model.x)
    variance, surprise = (
        np.full(1, models.model_opening(model.variance_model, coefficients, model.start)),
        np.empty(1),
    )
    for t in range(len(returns)):
        sigmas[t] = model.scale * math.sqrt(variance[0])
        residuals[t], surprise[0] = (returns[t] - mu) / sigmas[t], (returns[t] - mu) / model.scale
        models.model_advance(model.variance_model, coefficients, variance, surprise)
    sigmas[len(returns)] = model.scale * math.sqrt(variance[0])


@kernel
def _information(x: Vector, box: Box, window: Window) -> Matrix:
    """Minus the Hessian, by differencing the analytic gradient. A coordinate on a bound counts as known."""
    information = np.zeros((len(x), len(x)))
    above, below = np.empty(len(x)), np.empty(len(x))
    for i in range(len(x)):
        if not _is_free(x, box, i):
            information[i, i] = 1.0
            continue
        step = 1e-5 * (x[i] if i == OMEGA else 0.1)
        moved = x.copy()
        moved[i] = x[i] + step
        minus_loglik(moved, above, window)
        moved[i] = x[i] - step
        minus_loglik(moved, below, window)
        for j in range(i + 1):
            if _is_free(x, box, j):
                information[i, j] = information[j, i] = (above[j] - below[j]) / (2 * step)
    return information


@kernel
def _reported_slopes(model: Garch, box: Box, parameter: int) -> Vector:
    """The gradient of a reported parameter by the free coordinates, before the units are applied."""
    x, slopes = model.x, np.zeros(len(model.x))
    if OMEGA <= parameter < len(x) + INVERSE_DF:
        own = model_jacobian(model.variance_model, x)[parameter - OMEGA]
        for slot in range(len(own)):
            slopes[OMEGA + slot] = own[slot] if _is_free(x, box, OMEGA + slot) else 0.0
    else:
        slopes[parameter] = -1 / x[parameter] ** 2 if parameter == len(x) + INVERSE_DF else 1.0
    return slopes


@kernel
def _std_errors(model: Garch, returns: Vector, wanted: Specification) -> Vector:
    """Sandwich errors (Bollerslev and Wooldridge 1992), which hold even if the distribution is wrong.

    They are in the order of the result's fields: mu, omega, alpha, beta, df and skew, and then the rest.
    """
    x, box = model.x, _box_of(wanted)
    shared, shape = OMEGA + 3, len(x) + INVERSE_DF
    errors = np.full(shape + wanted.dist, math.nan)
    window = new_window(model.variance_model, standardised(returns, model.centre, model.scale), model.start)
    factor = np.zeros((len(x), len(x)))
    if model.status == NOT_CONVERGED or not cholesky(_information(x, box, window), factor):
        return errors
    minus_loglik(x, np.empty(len(x)), window)
    for i in range(len(errors)):
        if not _is_free(x, box, i):
            continue
        weights = _reported_slopes(model, box, i)
        solve_cholesky(factor, weights)
        variance = 0.0
        for t in range(len(returns)):
            influence = 0.0
            for j in range(len(x)):
                influence += weights[j] * window.scores[j, t]
            variance += influence * influence
        place = i if i < shared else i + wanted.dist if i < shape else shared + i - shape
        errors[place] = math.sqrt(variance)
    errors[MU] *= model.scale
    errors[OMEGA] *= model.scale**2
    return errors


@kernel
def garch_fit(call: Call, rows: TimedReturns, dist: Distribution, volatility: ModelIndex) -> GarchFit | None:
    r = in_time_order(call, rows.t, rows.tick, rows.r)
    wanted = Specification(volatility, dist, True)
    model = fit_garch(call, r, wanted)
    if math.isnan(model.loglik):
        return None
    x = model.x
    sigmas = np.empty(len(r) + 1)
    run_filter(model, r, sigmas, np.empty(len(r)))
    errors, coefficients = _std_errors(model, r, wanted), coefficients_of(model)
    return GarchFit(
        mean_of(model),
        coefficients[0],
        coefficients[1],
        coefficients[2],
        math.nan if dist == NORMAL else 1 / x[INVERSE_DF],
        x[SKEW] if dist == SKEWT else math.nan,
        model.loglik,
        2 * len(errors) - 2 * model.loglik,
        errors,
        sigmas[len(r)],
        len(r),
        model.status,
        coefficients[3] if len(coefficients) > 3 else math.nan,
    )


@kernel
def garch_filter(call: Call, r: Series, dist: Distribution, volatility: ModelIndex) -> Filtered | None:
    model = fit_garch(call, r, Specification(volatility, dist, True))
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
