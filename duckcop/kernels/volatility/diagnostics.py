"""Tests of a model's residuals: Ljung-Box, Jarque-Bera, and Kolmogorov-Smirnov against the uniform."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.numerics.gamma import chi2_sf
from duckcop.kernels.numerics.hypotheses import TestResult
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.moments import Series, mean_and_deviation, standardised
from duckcop.kernels.numerics.sorting import sorted_copy
from duckcop.kernels.numerics.time_order import TimedValues, in_time_order
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Role, Size, Vector, Within

MOST_LAGS = 10_000
MOST_EXACT = 10_000  # above this n, the Kolmogorov-Smirnov series is good to 1e-6
FAR_TAIL = 4.0  # beyond this n D^2, a path crosses both barriers with under 1e-10 of the p-value
MOST_JUMPS = 20  # 1 / 20! is below rounding error


class Values(NamedTuple):
    x: Series


class Uniforms(NamedTuple):
    u: Annotated[Vector, Within(0, 1)]


@kernel
def ljung_box_test(
    call: Call, rows: TimedValues, lags: Annotated[int, Size(1, MOST_LAGS)]
) -> TestResult | None:
    x = in_time_order(call, rows.t, rows.tick, rows.x)
    n = len(x)
    mean, deviation = mean_and_deviation(x)
    if n <= lags or not deviation > 0:
        return None
    z = standardised(x, mean, deviation)
    total = 0.0
    for lag in range(1, lags + 1):
        if stopped(call):
            return None
        total += (dot(z[lag:], z) / n) ** 2 / (n - lag)
    statistic = total * n * (n + 2)
    return TestResult(statistic, chi2_sf(statistic, float(lags)), n)


@kernel
def jarque_bera_test(rows: Annotated[Values, Role.ROWS]) -> TestResult | None:
    n = len(rows.x)
    ordered = sorted_copy(rows.x)  # so that the order of the rows cannot move the last digit
    mean, deviation = mean_and_deviation(ordered)
    if n < 3 or not deviation > 0:
        return None
    skewness = kurtosis = 0.0
    for z in standardised(ordered, mean, deviation):
        skewness += z**3 / n
        kurtosis += z**4 / n
    statistic = n / 6 * (skewness**2 + (kurtosis - 3) ** 2 / 4)
    return TestResult(statistic, math.exp(-statistic / 2), n)


@kernel
def _one_sided_tail(n: int, distance: float) -> float:
    """P(D+ >= distance), by the sum of Birnbaum and Tingey (1951)."""
    total = 0.0
    for j in range(n):
        reach = distance + j / n
        if reach >= 1:
            break
        log_ways = math.lgamma(n + 1.0) - math.lgamma(j + 1.0) - math.lgamma(n - j + 1.0)
        total += math.exp(log_ways + (n - j) * math.log1p(-reach) + (j - 1) * math.log(reach))
    return distance * total


@kernel
def _exact_cdf(n: int, distance: float) -> float:
    """P(D < distance): the middle entry of the nth power of Durbin's (1973) banded matrix."""
    middle = int(n * distance)
    size, short = 2 * middle + 1, middle + 1 - n * distance
    matrix = np.zeros((size, size))
    for i in range(size):
        for j in range(max(i + 1 - MOST_JUMPS, 0), min(i + 2, size)):
            jumps = i - j + 1
            weight = 1 - ((j == 0) + (i == size - 1)) * short**jumps
            if jumps == size:
                weight += max(2 * short - 1, 0.0) ** size
            matrix[i, j] = weight / math.gamma(jumps + 1.0)
    state, following = np.zeros(size), np.empty(size)
    state[middle] = 1.0
    for _ in range(n):
        for i in range(size):
            first, end = max(i + 1 - MOST_JUMPS, 0), min(i + 2, size)
            following[i] = dot(state[first:end], matrix[i, first:end]) / math.e
        state, following = following, state
    return float(state[middle] * math.exp(math.lgamma(n + 1.0) + n - n * math.log(n)))


@kernel
def _large_sample_cdf(n: int, distance: float) -> float:
    """Kolmogorov's limit, at the point that Vrbik (2018) corrects for n."""
    x = distance * math.sqrt(n)
    x += 1 / (6 * math.sqrt(n)) + (x - 1) / (4 * n)
    total = 0.0
    for odd in range(1, 25, 2):
        total += math.exp(-((odd * math.pi / x) ** 2) / 8)
    return total * math.sqrt(2 * math.pi) / x


@kernel
def ks_uniform_test(rows: Annotated[Uniforms, Role.ROWS]) -> TestResult | None:
    n = len(rows.u)
    ordered = sorted_copy(rows.u)
    if n < 2 or not ordered[0] < ordered[n - 1]:
        return None
    distance = 0.0
    for i in range(n):
        distance = max(distance, (i + 1) / n - ordered[i], ordered[i] - i / n)
    if distance >= 0.5 or n * distance**2 >= FAR_TAIL:
        p_value = 2 * _one_sided_tail(n, distance)
    else:
        p_value = 1 - (_exact_cdf(n, distance) if n <= MOST_EXACT else _large_sample_cdf(n, distance))
    return TestResult(distance, min(max(p_value, 0.0), 1.0), n)
