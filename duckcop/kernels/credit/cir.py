"""The Cox-Ingersoll-Ross process, dx = speed (mean - x) dt + sigma sqrt(x) dW."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.numerics.random import Stream, gamma_variate, new_stream, normal, uniform
from duckcop.kernels.volatility.order import TimedValues, in_time_order
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Positive, Status, Vector, Within, problem, status

MOST_STEPS = 10_000_000
INFINITE_TIME = problem("t must be finite; got {value}")
NOT_POSITIVE = status("a value is zero or negative")
NO_REVERSION = status("no reversion to a positive mean")

Parameter = Annotated[float, Within(1e-12, 1e6)]


class CirFit(NamedTuple):
    speed: float
    mean: float
    sigma: float
    n: int
    status: Status


@kernel
def poisson_variate(stream: Stream, mean: float) -> float:
    """Count unit-rate arrivals before `mean`, skipping in blocks that end ten deviations short of it."""
    count = 0.0
    while mean > 150.0:
        block = mean - 10.0 * math.sqrt(mean)
        block -= block % 1.0
        count += block
        mean -= gamma_variate(stream, block)
    mean += math.log(uniform(stream))
    while mean > 0.0:
        count += 1.0
        mean += math.log(uniform(stream))
    return count


@kernel
def noncentral_chi2_variate(stream: Stream, df: float, centre: float) -> float:
    if df > 1.0:
        return (normal(stream) + math.sqrt(centre)) ** 2 + 2.0 * gamma_variate(stream, 0.5 * (df - 1.0))
    return 2.0 * gamma_variate(stream, 0.5 * df + poisson_variate(stream, 0.5 * centre))


@kernel
def cir_path(
    call: Call,
    x0: Annotated[float, Within(0, 1e6)],
    speed: Parameter,
    mean: Parameter,
    sigma: Parameter,
    n: Annotated[int, Within(0, MOST_STEPS)],
    dt: Parameter,
    seed: int,
    substream: int,
) -> Vector:
    """`x0` and n steps from the exact transition law, which unlike Euler steps never goes negative."""
    stream = new_stream(seed, substream)
    scale = -sigma * sigma * math.expm1(-speed * dt) / (4.0 * speed)
    df = 4.0 * speed * mean / (sigma * sigma)
    decay = math.exp(-speed * dt)
    path = np.full(n + 1, x0)
    for i in range(n):
        if i % 4096 == 0 and stopped(call):
            break
        path[i + 1] = scale * noncentral_chi2_variate(stream, df, path[i] * decay / scale)
    return path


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
    return CirFit(-slope / dt, mean, math.sqrt(squares / ((steps - 2) * dt)), len(x), verdict)


@kernel
def cir_fit(call: Call, rows: TimedValues, dt: Positive) -> CirFit | None:
    for time in rows.t:
        if math.isinf(time):
            refuse(call, INFINITE_TIME, time)
            return None
    x = in_time_order(call, rows.t, rows.tick, rows.x)
    lowest = math.inf
    for value in x:
        lowest = min(lowest, value)
    if len(x) < 4:
        return None
    if lowest <= 0.0:
        return CirFit(math.nan, math.nan, math.nan, len(x), NOT_POSITIVE)
    return least_squares(x, dt)
