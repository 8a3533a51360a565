"""A variance model with a constant mean: the fit, the verdict on it, and the filter."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.numerics.moments import mean_and_deviation, standardised
from duckcop.kernels.volatility.garch_likelihood import INVERSE_DF, SKEW, first_variance, new_window
from duckcop.kernels.volatility.garch_search import Box, highest_peak
from duckcop.kernels.volatility.models import models
from duckcop.kernels.volatility.models.model import MU, OMEGA
from duckcop.kernels.volatility.models.models import model_bound_status, model_coefficients
from duckcop.kernels.volatility.screening import Screening, screen
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Call, OneOf, Vector, status

BACKCAST, SAMPLE = range(2)
NORMAL, STUDENT, SKEWT = range(3)
Distribution: TypeAlias = Annotated[int, OneOf(("normal", "t", "skewt"))]

MIN_DAYS = 20

FEWEST_DF, MOST_DF, MOST_SKEW = 2.05, 500, 0.999

CALMEST = 0.05  # a forecast below this share of the usual return has collapsed

NOT_FINITE = status("failed: a return is infinite")
NOT_CONVERGED = status("GARCH fit did not converge; check the quotes, or use more days")
COLLAPSED = status("collapsed: the forecast is a sliver of the usual volatility; check the last quotes")
ODD_SHAPE = status("GARCH fit has df = 2.05 or |skew| = 0.999, so its quantiles are unsound; use more days")

OMEGA_AT_LIMIT = status("omega is on a bound")
DF_AT_CEILING = status("df = 500")


class Specification(NamedTuple):
    variance_model: int
    dist: int
    has_mean: bool


class Garch(NamedTuple):
    """A fit to returns that were standardised by `centre` and `scale`."""

    variance_model: int
    x: Vector
    centre: float
    scale: float
    start: float  # the variance before the first day
    loglik: float  # NaN if there is no fit
    status: int  # OK, or a warning that the forecast may be unsound
    note: int  # a harmless bound that the fit has reached, or MISSING
    converged: bool
    day: int  # that the status is about, or -1
    still_days: int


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
def box_of(wanted: Specification) -> Box:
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
def is_free(x: Vector, box: Box, coordinate: int) -> bool:
    return bool(box.lower[coordinate] < x[coordinate] < box.upper[coordinate])


@kernel
def _note(x: Vector, variance_model: int, box: Box) -> int:
    own = int(model_bound_status(variance_model, x))
    if own != OK:
        return own
    if not is_free(x, box, OMEGA):
        return OMEGA_AT_LIMIT
    return DF_AT_CEILING if x[INVERSE_DF] == 1 / MOST_DF else MISSING


@kernel
def _verdict(model: Garch, returns: Vector, usual: float) -> int:
    if not model.converged:
        return NOT_CONVERGED
    if model.x[INVERSE_DF] == 1 / FEWEST_DF or abs(model.x[SKEW]) == MOST_SKEW:
        return ODD_SHAPE
    if abs(returns[-1] - mean_of(model)) + abs(returns[-2] - mean_of(model)) > usual / 2:
        return OK
    sigmas = np.empty(len(returns) + 1)
    run_filter(model, returns, sigmas, np.empty(len(returns)))
    return COLLAPSED if sigmas[len(returns)] < CALMEST * usual else OK


@kernel
def _no_fit(model: int, size: int, returns: Vector) -> Garch:
    reason, day = NOT_CONVERGED, -1
    for t in range(len(returns)):
        if math.isinf(returns[t]) and day < 0:
            reason, day = NOT_FINITE, t
    return Garch(
        model, np.full(size, math.nan), math.nan, math.nan, math.nan, math.nan, reason, MISSING, False, day, 0
    )


@kernel
def fit_from(call: Call, returns: Vector, wanted: Specification, first: int) -> Garch:
    """`first` is BACKCAST or SAMPLE: where the variance before the first day comes from."""
    model, box = wanted.variance_model, box_of(wanted)
    mean, deviation = mean_and_deviation(returns)
    centre, scale = (mean, deviation) if wanted.has_mean else (0.0, math.hypot(mean, deviation))
    if len(returns) < MIN_DAYS or not 0 < scale < math.inf:
        return _no_fit(model, len(box.lower), returns)
    seen, scaled = screen(returns, mean, deviation), standardised(returns, centre, scale)
    window = new_window(model, scaled, _backcast(scaled) if first == BACKCAST else math.nan)
    in_scale = Screening(
        seen.status,
        seen.day,
        seen.still_days,
        (seen.centre - centre) / scale,
        seen.usual / scale,
        seen.largest / scale,
    )
    x, value, converged = highest_peak(call, window, box, in_scale)
    loglik = -value - len(returns) * math.log(scale) if value < math.inf else math.nan
    start, note = first_variance(x, window), _note(x, model, box)
    fit = Garch(
        model, x, centre, scale, start, loglik, seen.status, note, converged, seen.day, seen.still_days
    )
    if fit.status != OK:
        return fit
    return Garch(
        model, x, centre, scale, start, loglik, _verdict(fit, returns, seen.usual), note, converged, -1, 0
    )


@kernel
def fit_garch(call: Call, returns: Vector, wanted: Specification) -> Garch:
    return fit_from(call, returns, wanted, BACKCAST)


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
    # Only the middle loop is serial; the others vectorise.
    for t in range(len(returns)):
        residuals[t] = (returns[t] - mu) / model.scale
    for t in range(len(returns)):
        sigmas[t], surprise[0] = variance[0], residuals[t]
        models.model_advance(model.variance_model, coefficients, variance, surprise)
    sigmas[len(returns)] = model.scale * math.sqrt(variance[0])
    for t in range(len(returns)):
        sigmas[t] = model.scale * math.sqrt(sigmas[t])
        residuals[t] = (returns[t] - mu) / sigmas[t]
