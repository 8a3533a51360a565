"""Tests of a record of VaR violations: Kupiec (1995), Christoffersen (1998) and the Basel traffic light."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.numerics.beta import binomial_sf
from duckcop.kernels.numerics.gamma import chi2_sf
from duckcop.kernels.numerics.tail_probability import Confidence, refuse_upper_level, tail_probability
from duckcop.kernels.numerics.time_order import in_time_order
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, Call, OneOf, OpenProbability, Role, Vector, Within, problem

Days: TypeAlias = Annotated[int, Within(0, 10**12)]
Light: TypeAlias = Annotated[int, OneOf(("green", "yellow", "red"))]
GREEN, YELLOW, RED = range(3)

CRITICAL_RATIO = 3.841458820694124  # the 95% point of chi-square with one degree of freedom

NOT_A_FLAG = problem("violation is {value}, but must be true, false, 1 or 0")
TOO_MANY = problem("violations is {value}, but must not exceed days")


class Kupiec(NamedTuple):
    statistic: float
    p_value: float
    n: int
    violations: int
    expected: float


class Violations(NamedTuple):
    violation: Vector


class ViolationColumns(NamedTuple):
    t: Vector
    tick: Vector
    violation: Vector


class Christoffersen(NamedTuple):
    statistic: float
    p_value: float
    n: int
    violations: int
    independence_statistic: float
    independence_p_value: float


class Region(NamedTuple):
    lower: int
    upper: int


@kernel
def _likelihood_ratio(hits: int, trials: int, rate: float) -> float:
    """Twice the log-likelihood that the observed share of hits gains over `rate`."""
    excess = hits - trials * rate
    total = 0.0
    if hits > 0:
        total += hits * math.log1p(excess / (trials * rate))
    if hits < trials:
        total += (trials - hits) * math.log1p(-excess / (trials * (1 - rate)))
    return max(2 * total, 0.0)


@kernel
def _kupiec(call: Call, violation: Vector, alpha: OpenProbability) -> Kupiec | None:
    n, hits = len(violation), 0
    for flag in violation:
        if flag != 0 and flag != 1:
            refuse(call, NOT_A_FLAG, flag)
            return None
        hits += flag == 1
    if n == 0:
        return None
    statistic = _likelihood_ratio(hits, n, alpha)
    return Kupiec(statistic, chi2_sf(statistic, 1.0), n, hits, n * alpha)


@kernel
def kupiec_test(
    call: Call, rows: Annotated[Violations, Role.ROWS], alpha: OpenProbability, confidence: Confidence
) -> Kupiec | None:
    alpha = tail_probability(call, alpha, confidence)
    return _kupiec(call, rows.violation, alpha)


@kernel
def christoffersen_test(
    call: Call, rows: Annotated[ViolationColumns, Role.ROWS], alpha: OpenProbability, confidence: Confidence
) -> Christoffersen | None:
    alpha = tail_probability(call, alpha, confidence)
    violation = in_time_order(call, rows.t, rows.tick, rows.violation)
    coverage = _kupiec(call, violation, alpha)
    n = len(violation)
    if coverage is None or n < 2:
        return None
    # Both by what happened the day before.
    days, hits = np.zeros(2, np.int64), np.zeros(2, np.int64)
    for t in range(1, n):
        days[int(violation[t - 1])] += 1
        hits[int(violation[t - 1])] += int(violation[t])
    rate = (hits[0] + hits[1]) / (n - 1)
    independence = _likelihood_ratio(hits[0], days[0], rate) + _likelihood_ratio(hits[1], days[1], rate)
    statistic = coverage.statistic + independence
    return Christoffersen(
        statistic, chi2_sf(statistic, 2.0), n, coverage.violations, independence, chi2_sf(independence, 1.0)
    )


@kernel
def _last_accepted(accepted: int, rejected: int, days: int, alpha: float) -> int:
    while abs(accepted - rejected) > 1:
        middle = (accepted + rejected) // 2
        if _likelihood_ratio(middle, days, alpha) <= CRITICAL_RATIO:
            accepted = middle
        else:
            rejected = middle
    return accepted


@kernel
def kupiec_region(call: Call, days: Days, alpha: OpenProbability, confidence: Confidence) -> Region | None:
    alpha = tail_probability(call, alpha, confidence)
    if days == 0:
        return None
    nearest = int(days * alpha + 0.5)
    return Region(_last_accepted(nearest, -1, days, alpha), _last_accepted(nearest, days + 1, days, alpha))


@kernel
def traffic_light(
    call: Call, violations: Days, days: Days, alpha: OpenProbability, confidence: Confidence
) -> Light:
    alpha = tail_probability(call, alpha, confidence)
    refuse_upper_level(call, alpha)
    if violations > days:
        refuse(call, TOO_MANY, float(violations))
    if violations > days or days == 0:
        return MISSING
    chance_of_more = binomial_sf(violations + 1.0, float(days), alpha)
    if violations == 0 or chance_of_more > 0.05:
        return GREEN
    return YELLOW if chance_of_more > 0.0001 else RED
