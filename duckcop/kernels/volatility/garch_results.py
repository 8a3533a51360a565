"""What SQL gets of a variance model: its parameters with their standard errors, and its filter."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.numerics.linear import cholesky, dot, solve_cholesky
from duckcop.kernels.numerics.moments import standardised
from duckcop.kernels.numerics.normal import norm_cdf
from duckcop.kernels.numerics.sorting import in_order
from duckcop.kernels.numerics.time_order import time_order
from duckcop.kernels.volatility.garch import (
    BACKCAST,
    NORMAL,
    NOT_FINITE,
    SKEWT,
    Distribution,
    Garch,
    Specification,
    box_of,
    coefficients_of,
    fit_from,
    is_free,
    mean_of,
    run_filter,
)
from duckcop.kernels.volatility.garch_likelihood import (
    INVERSE_DF,
    SKEW,
    Window,
    minus_loglik,
    new_window,
    scores_at,
)
from duckcop.kernels.volatility.garch_search import Box
from duckcop.kernels.volatility.models.model import MU, OMEGA
from duckcop.kernels.volatility.models.models import ModelIndex, model_jacobian
from duckcop.kernels.volatility.screening import HALT
from duckcop.kernels.volatility.skewt import cdfs, skewed_t
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, Call, Matrix, OneOf, Role, Status, Vector

FirstVariance: TypeAlias = Annotated[int, OneOf(("backcast", "sample"))]


class AnyReturns(NamedTuple):
    t: Vector
    tick: Vector
    r: Vector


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
    note: Status


class PlacedFit(NamedTuple):
    """A fit, with the time that its status refers to."""

    fit: GarchFit
    t: float
    tick: float
    halted_days: int
    outlier: float


class Filtered(NamedTuple):
    sigma: Vector
    z: Vector
    u: Vector


@kernel
def _information(x: Vector, box: Box, window: Window) -> Matrix:
    """Minus the Hessian, by differencing the analytic gradient. A coordinate on a bound counts as known.

    The slope by df has the most rounding error. So it is differenced only over its own, longer step.
    """
    information = np.zeros((len(x), len(x)))
    above, below = np.empty(len(x)), np.empty(len(x))
    df = len(x) + INVERSE_DF
    for i in range(len(x)):
        if not is_free(x, box, i):
            information[i, i] = 1.0
            continue
        step = 1e-4 * (x[i] if i == OMEGA else 0.5 - x[i] if i == df else 0.1)
        moved = x.copy()
        moved[i] = x[i] + step
        minus_loglik(moved, above, window)
        moved[i] = x[i] - step
        minus_loglik(moved, below, window)
        for j in range(len(x)):
            if is_free(x, box, j) and (i == df or (j <= i and j != df)):
                information[i, j] = information[j, i] = (above[j] - below[j]) / (2 * step)
    return information


@kernel
def _reported_slopes(model: Garch, box: Box, parameter: int) -> Vector:
    """The gradient of a reported parameter by the free coordinates, before the units are applied."""
    x, slopes = model.x, np.zeros(len(model.x))
    if OMEGA <= parameter < len(x) + INVERSE_DF:
        own = model_jacobian(model.variance_model, x)[parameter - OMEGA]
        for slot in range(len(own)):
            slopes[OMEGA + slot] = own[slot] if is_free(x, box, OMEGA + slot) else 0.0
    else:
        slopes[parameter] = -1 / x[parameter] ** 2 if parameter == len(x) + INVERSE_DF else 1.0
    return slopes


@kernel
def _std_errors(model: Garch, returns: Vector, wanted: Specification, start: int) -> Vector:
    """Sandwich errors (Bollerslev and Wooldridge 1992), which hold even if the distribution is wrong.

    They are in the order of the result's fields: mu, omega, alpha, beta, df and skew, and then the rest.
    """
    x, box = model.x, box_of(wanted)
    shared, shape = OMEGA + 3, len(x) + INVERSE_DF
    errors = np.full(shape + wanted.dist, math.nan)
    scaled = standardised(returns, model.centre, model.scale)
    window = new_window(model.variance_model, scaled, model.start if start == BACKCAST else math.nan)
    factor = np.zeros((len(x), len(x)))
    if not model.converged or not cholesky(_information(x, box, window), factor):
        return errors
    scores = scores_at(x, window)
    for i in range(len(errors)):
        if not is_free(x, box, i):
            continue
        weights = _reported_slopes(model, box, i)
        solve_cholesky(factor, weights)
        influences = np.zeros(len(returns))
        for j in range(len(x)):
            weight, row = weights[j], scores[j]
            for t in range(len(row)):
                influences[t] += weight * row[t]
        place = i if i < shared else i + wanted.dist if i < shape else shared + i - shape
        errors[place] = math.sqrt(dot(influences, influences))
    errors[MU] *= model.scale
    errors[OMEGA] *= model.scale**2
    return errors


@kernel
def _reported(model: Garch, r: Vector, wanted: Specification, start: int) -> GarchFit:
    x, sigmas = model.x, np.empty(len(r) + 1)
    run_filter(model, r, sigmas, np.empty(len(r)))
    errors, coefficients = _std_errors(model, r, wanted, start), coefficients_of(model)
    return GarchFit(
        mean_of(model),
        coefficients[0],
        coefficients[1],
        coefficients[2],
        math.nan if wanted.dist == NORMAL else 1 / x[INVERSE_DF],
        x[SKEW] if wanted.dist == SKEWT else math.nan,
        model.loglik,
        2 * len(errors) - 2 * model.loglik,
        errors,
        sigmas[len(r)],
        len(r),
        model.status,
        coefficients[3] if len(coefficients) > 3 else math.nan,
        model.note,
    )


@kernel
def garch_fit(
    call: Call,
    rows: Annotated[AnyReturns, Role.ROWS],
    dist: Distribution,
    volatility: ModelIndex,
    first_variance: FirstVariance,
) -> PlacedFit | None:
    order = time_order(call, rows.t, rows.tick)
    r, wanted = in_order(rows.r, order), Specification(volatility, dist, True)
    model = fit_from(call, r, wanted, first_variance)
    if math.isnan(model.loglik) and model.status != NOT_FINITE:
        return None
    fit = _reported(model, r, wanted, first_variance)
    if model.day < 0:
        return PlacedFit(fit, math.nan, math.nan, MISSING, math.nan)
    row = order[model.day]
    if model.status == HALT:
        return PlacedFit(fit, rows.t[row], rows.tick[row], model.still_days, math.nan)
    return PlacedFit(fit, rows.t[row], rows.tick[row], MISSING, r[model.day])


@kernel
def garch_filter(
    call: Call, r: Vector, dist: Distribution, volatility: ModelIndex, first_variance: FirstVariance
) -> Filtered | None:
    model = fit_from(call, r, Specification(volatility, dist, True), first_variance)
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
