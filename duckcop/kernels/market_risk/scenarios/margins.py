"""One factor on its own: its volatility, and the distribution of its shocks."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.sorting import sorted_copy
from duckcop.kernels.volatility import garch, skewt
from duckcop.kernels.volatility.garch_likelihood import INVERSE_DF, SKEW
from duckcop.kernels.volatility.models import models
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, IntVector, Matrix, Vector

VOLATILITIES = (*models.NAMES, "none")
CONSTANT = VOLATILITIES.index("none")

HALT_DAYS = 5  # a run of this many zeros is a halt or a stale quote, and tells nothing of the volatility
FEWEST_MOVING_DAYS = 100
STALEST_FOR_SKEWT = 0.25  # with a greater share of zeros, a fitted density collapses onto them
FEWEST_DF = 2.2
VARIANCE_CAP = 64.0  # on a path, in the window's mean variances; higher if the window itself was
TRUNCATION = 1e-4
TAIL_POWER = 4.0  # of a factor's own residuals, beyond the most extreme

# A fit as a row of numbers, which its search coordinates follow. A NaN scale stands for constant volatility.
SCALE, START, OUTCOME, COORDINATES = range(4)
FIT_SIZE = COORDINATES + models.MOST_COEFFICIENTS + 3


class Margins(NamedTuple):
    """A change is sigma times a shock. A factor with constant volatility has sigma 1 and no coefficients."""

    sigma: Vector  # tomorrow's
    coefficients: Matrix
    variance_cap: Vector
    df: Vector  # of a skewed t; NULL where the shocks are the residuals themselves
    skew: Vector
    residuals: Matrix


@kernel
def _moving_days(changes: Vector) -> IntVector:
    days, count, run = np.empty(len(changes), np.int64), 0, 0
    for t in range(len(changes) + 1):
        if t < len(changes) and changes[t] == 0:
            run += 1
            continue
        for day in range(t - (run if run < HALT_DAYS else 0), min(t + 1, len(changes))):
            days[count] = day
            count += 1
        run = 0
    return days[:count]


@kernel
def _on_days(changes: Vector, days: IntVector) -> Vector:
    chosen = np.empty(len(days))
    for i in range(len(days)):
        chosen[i] = changes[days[i]]
    return chosen


@kernel
def fit_margin(call: Call, changes: Vector, volatility: int, parametric: bool, fit: Vector) -> None:
    """Fit the volatility with a mean of zero, since a few years cannot tell a mean from noise."""
    fit.fill(math.nan)
    fit[OUTCOME] = OK
    moving = _on_days(changes, _moving_days(changes))
    if volatility == CONSTANT or len(moving) < min(FEWEST_MOVING_DAYS, len(changes)):
        return
    zeros = 0
    for change in changes:
        zeros += change == 0
    dist = garch.SKEWT if parametric and zeros <= STALEST_FOR_SKEWT * len(changes) else garch.NORMAL
    model = garch.fit_garch(call, moving, garch.Specification(volatility, dist, False))
    if model.x[INVERSE_DF] > 1 / FEWEST_DF or abs(model.x[SKEW]) == garch.MOST_SKEW:
        model = garch.fit_garch(call, moving, garch.Specification(volatility, garch.NORMAL, False))
    if math.isfinite(model.loglik):
        fit[SCALE], fit[START], fit[OUTCOME] = model.scale, model.start, model.status
        if not model.converged:
            fit[OUTCOME] = garch.NOT_CONVERGED
        for i in range(len(model.x)):
            fit[COORDINATES + i] = model.x[i]


@kernel
def _filter(volatility: int, fit: Vector, changes: Vector, margins: Margins, factor: int) -> None:
    x = fit[COORDINATES : COORDINATES + models.COEFFICIENT_COUNT[volatility] + 3]
    model = garch.Garch(volatility, x, 0.0, fit[SCALE], fit[START], 0.0, OK, OK, True, -1, 0)
    days = _moving_days(changes)
    sigmas, residuals = np.empty(len(days) + 1), np.empty(len(days))
    garch.run_filter(model, _on_days(changes, days), sigmas, residuals)
    margins.residuals[factor].fill(0.0)
    for i in range(len(days)):
        margins.residuals[factor, days[i]] = residuals[i]
    margins.sigma[factor] = sigmas[len(days)]
    margins.variance_cap[factor] = VARIANCE_CAP * fit[SCALE] ** 2
    for sigma in sigmas:
        margins.variance_cap[factor] = max(margins.variance_cap[factor], sigma * sigma)
    coefficients = garch.coefficients_of(model)
    for i in range(len(coefficients)):
        margins.coefficients[factor, i] = coefficients[i]
    if x[INVERSE_DF] > 0:
        margins.df[factor], margins.skew[factor] = 1 / x[INVERSE_DF], x[SKEW]


@kernel
def filtered_margins(volatility: int, fits: Matrix, changes: Matrix) -> Margins:
    """The fits may come from an earlier window."""
    size, width = len(changes), 0 if volatility == CONSTANT else models.COEFFICIENT_COUNT[volatility]
    unknown = np.full(size, math.nan)
    margins = Margins(
        np.full(size, 1.0),
        np.full((size, width), math.nan),
        unknown,
        unknown.copy(),
        unknown.copy(),
        changes.copy(),
    )
    for factor in range(size):
        if not math.isnan(fits[factor, SCALE]):
            _filter(volatility, fits[factor], changes[factor], margins, factor)
    return margins


@kernel
def _residual_cdf(ordered: Vector, shock: float) -> float:
    """The inverse of `_residual_quantile`; the middle of a run of ties."""
    n, below, not_above = len(ordered), 0, 0
    for residual in ordered:
        below += residual < shock
        not_above += residual <= shock
    if not_above > below:
        return 0.5 * (below + not_above + 1) / (n + 1)
    reach = math.sqrt(dot(ordered, ordered) / n)
    if reach == 0:
        return 0.5
    if below == 0:
        return float((1 + (ordered[0] - shock) / max(-ordered[0], reach)) ** -TAIL_POWER / (n + 1))
    if below == n:
        return float(1 - (1 + (shock - ordered[-1]) / max(ordered[-1], reach)) ** -TAIL_POWER / (n + 1))
    return float((below + (shock - ordered[below - 1]) / (ordered[below] - ordered[below - 1])) / (n + 1))


@kernel
def _residual_quantile(ordered: Vector, reach: float, u: float) -> float:
    n = len(ordered)
    place = u * (n + 1)
    if not place >= 1:
        return float(ordered[0] - max(-ordered[0], reach) * (place ** (-1 / TAIL_POWER) - 1))
    if place >= n:
        return float(ordered[-1] + max(ordered[-1], reach) * ((n + 1 - place) ** (-1 / TAIL_POWER) - 1))
    below = int(place)
    return float(ordered[below - 1] + (place - below) * (ordered[below] - ordered[below - 1]))


@kernel
def change_cdf(margins: Margins, factor: int, change: float) -> float:
    """The chance that tomorrow's change is lower."""
    shock = change / margins.sigma[factor]
    if math.isnan(margins.df[factor]):
        return _residual_cdf(sorted_copy(margins.residuals[factor]), shock)
    return skewt.cdf(skewt.skewed_t(margins.df[factor], margins.skew[factor]), shock)


@kernel
def shocks_at(margins: Margins, factor: int, room: float, uniforms: Vector) -> None:
    """Replace each uniform with its shock, truncated, but never within `room` root mean squares of zero.

    The exponential of a t has no mean, so without truncation a short position's ES would be infinite.
    """
    reach = 1.0
    if math.isnan(margins.df[factor]):
        ordered = sorted_copy(margins.residuals[factor])
        reach, lowest, highest = math.sqrt(dot(ordered, ordered) / len(ordered)), ordered[0], ordered[-1]
        for i in range(len(uniforms)):
            uniforms[i] = _residual_quantile(ordered, reach, uniforms[i])
    else:
        shape = skewt.skewed_t(margins.df[factor], margins.skew[factor])
        lowest, highest = skewt.quantile(shape, TRUNCATION), skewt.quantile(shape, 1 - TRUNCATION)
        skewt.quantiles(shape, uniforms.copy(), uniforms)
    if room > 0:
        lowest, highest = min(lowest, -room * reach), max(highest, room * reach)
    for i in range(len(uniforms)):
        uniforms[i] = min(max(uniforms[i], lowest), highest)
