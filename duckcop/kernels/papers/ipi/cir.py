"""The Cox-Ingersoll-Ross process, dx = speed (mean - x) dt + sigma sqrt(x) dW."""

import math
from typing import Annotated

import numpy as np

from duckcop.kernels.numerics.random import Stream, gamma_variate, new_stream, normal, uniform
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Size, Vector, Within

MOST_STEPS = 10_000_000

Parameter = Annotated[float, Within(1e-12, 1e6)]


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
    n: Annotated[int, Size(0, MOST_STEPS)],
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
