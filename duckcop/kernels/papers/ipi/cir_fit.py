"""Fitting a Cox-Ingersoll-Ross process, by its exact likelihood or by least squares on the Euler step."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.numerics.moments import mean_and_deviation, standardised
from duckcop.kernels.numerics.optimise import Minimum, minimise_from
from duckcop.kernels.numerics.scoring import guess_hessian
from duckcop.kernels.numerics.time_order import in_time_order
from duckcop.kernels.papers.ipi.cir_likelihood import DECAY, INTERCEPT, LOG_SCALE, Path, minus_loglik
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, OneOf, Positive, Role, Status, Vector, problem, status

LIKELIHOOD, LEAST_SQUARES = range(2)

# For a path whose mean is 1.
LOWER = np.array([1e-6, 1e-12, -60.0])
UPPER = np.array([1e3, 1e3, 10.0])
OTHER_DECAYS = (0.99, 0.7, 0.2, 0.001)  # more starts, for a path of at most SHORT steps
SHORT = 5000
FAR_OFF = 0.1  # between the two methods' sigmas

INFINITE_TIME = problem("t must be finite; got {value}")
NOT_POSITIVE = status("a value is zero or negative")
INFINITE = status("a value is infinite")
NO_REVERSION = status("no reversion to a positive mean")
NO_MEMORY = status("no memory from one step to the next, so speed and sigma are unknown; use closer values")
NOT_CONVERGED = status("CIR fit did not converge")
NEAR_ZERO = status("least squares is far off, as with values near zero; use the method mle")


class AnyValues(NamedTuple):
    t: Vector
    tick: Vector
    x: Vector


class CirFit(NamedTuple):
    speed: float
    mean: float
    sigma: float
    n: int
    status: Status
    loglik: float  # given the first value; of the method mle only


@kernel
def least_squares(x: Vector, dt: float) -> CirFit | None:
    """Regress each step on the level before it, weighted by 1 / level (Draijer 2020, equation 3.6)."""
    steps = len(x) - 1
    weight = level = change = 0.0
    for i in range(steps):
        weight += 1.0 / x[i]
        change += (x[i + 1] - x[i]) / x[i]
    level, change = steps / weight, change / weight
    spread = covariation = 0.0
    for i in range(steps):
        spread += (x[i] - level) ** 2 / x[i]
        covariation += (x[i] - level) * (x[i + 1] - x[i] - change) / x[i]
    if not spread > 1e-24 * steps * level:
        return None
    slope = covariation / spread
    squares = 0.0
    for i in range(steps):
        squares += (x[i + 1] - x[i] - change - slope * (x[i] - level)) ** 2 / x[i]
    mean = level - change / slope
    verdict = OK if slope < 0.0 and mean > 0.0 else NO_REVERSION
    return CirFit(-slope / dt, mean, math.sqrt(squares / ((steps - 2) * dt)), len(x), verdict, math.nan)


@kernel
def _autocorrelation(x: Vector) -> float:
    before, after = x[: len(x) - 1], x[1:]
    centre, deviation = mean_and_deviation(before)
    total = 0.0
    for t in range(len(before)):
        total += (before[t] - centre) * (after[t] - centre)
    return total / (len(before) * deviation**2)


@kernel
def _start_at(x: Vector, decay: float) -> Vector:
    """The intercept and scale that match the steps' mean and variance."""
    steps, point = len(x) - 1, np.empty(3)
    intercept = max(1 - decay + (decay * x[steps] - x[0] + 1 - decay) / steps, 0.01 * abs(1 - decay) + 1e-6)
    squares = 0.0
    for t in range(steps):
        squares += (x[t + 1] - decay * x[t] - intercept) ** 2
    scale = squares / (steps * (4 * decay + 2 * intercept))
    point[DECAY], point[INTERCEPT], point[LOG_SCALE] = decay, intercept, math.log(max(scale, 1e-20))
    return point


@kernel
def _climb(path: Path, start: Vector) -> Minimum:
    minus_loglik(start, np.empty(3), path)
    return minimise_from(
        minus_loglik, path, start, LOWER.copy(), UPPER.copy(), guess_hessian(path.scores, 1e-3)
    )


@kernel
def _most_likely(call: Call, values: Vector, dt: float) -> CirFit:
    level = mean_and_deviation(values)[0]
    x = standardised(values, 0.0, level)
    path = Path(call, x, np.empty((3, len(x) - 1)))
    best = _climb(path, _start_at(x, min(max(_autocorrelation(x), 0.01), 100.0)))
    for decay in OTHER_DECAYS:
        if len(x) <= SHORT or not best.converged:
            found = _climb(path, _start_at(x, decay))
            if not found.value > best.value - 1e-7:
                best = found
    best = _climb(path, best.x)  # with fresh curvature, in case the old made a slope look like a peak
    decay, intercept = best.x[DECAY], best.x[INTERCEPT]
    speed = -math.log(decay) / dt
    sigma = math.sqrt(4 * level * math.exp(best.x[LOG_SCALE]) * (speed / (1 - decay) if speed else 1 / dt))
    verdict = OK if best.converged and best.x[LOG_SCALE] > LOWER[LOG_SCALE] else NOT_CONVERGED
    if decay >= 1 or intercept == LOWER[INTERCEPT]:
        verdict = NO_REVERSION
    elif decay == LOWER[DECAY]:
        verdict = NO_MEMORY
    loglik = -best.value - (len(x) - 1) * math.log(level)
    return CirFit(speed, level * intercept / (1 - decay), sigma, len(x), verdict, loglik)


@kernel
def cir_fit(
    call: Call,
    rows: Annotated[AnyValues, Role.ROWS],
    dt: Positive,
    method: Annotated[int, OneOf(("mle", "least_squares"))],
) -> CirFit | None:
    for time in rows.t:
        if math.isinf(time):
            refuse(call, INFINITE_TIME, time)
            return None
    x = in_time_order(call, rows.t, rows.tick, rows.x)
    if len(x) < 4:
        return None
    for value in x:
        if not 0 < value < math.inf:
            return CirFit(
                math.nan, math.nan, math.nan, len(x), INFINITE if value > 0 else NOT_POSITIVE, math.nan
            )
    level, deviation = mean_and_deviation(x[: len(x) - 1])
    if not deviation > 1e-12 * level:
        return None
    exact = _most_likely(call, x, dt)
    if method == LIKELIHOOD:
        return exact
    rough = least_squares(x, dt)
    if rough is None or rough.status != OK or abs(rough.sigma / exact.sigma - 1) <= FAR_OFF:
        return rough
    return CirFit(rough.speed, rough.mean, rough.sigma, len(x), NEAR_ZERO, math.nan)
