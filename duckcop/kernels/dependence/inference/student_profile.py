"""The t copula's fast fit: quantiles are taken once per df, and rho is then searched on them."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.families import STUDENT
from duckcop.kernels.dependence.copulas.student import log_scale
from duckcop.kernels.dependence.inference.levels import Levels, shared_levels, spread_quantiles
from duckcop.kernels.dependence.inference.likelihood import Likelihood
from duckcop.kernels.dependence.inference.scales import LOWER, UPPER, parameter_at
from duckcop.kernels.numerics.elementary import log1p
from duckcop.kernels.numerics.optimise import minimise_scalar
from duckcop.kernels.numerics.student import t_quantiles
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.types import Call, Vector


class Profile(NamedTuple):
    shared: Levels
    scores: Vector  # the t quantiles of all of u, then all of v
    last: Vector  # the coordinates of the best rho at the last df tried, and of that df


@summing_kernel
def _joint_sum(x: Vector, y: Vector, rho: float, df: float) -> float:
    precision, inverse_df = 1.0 / ((1.0 - rho) * (1.0 + rho)), 1.0 / df
    total = 0.0
    for i in range(len(x)):
        residual = y[i] - rho * x[i]
        total += log1p((x[i] * x[i] + residual * residual * precision) * inverse_df)
    return total


@summing_kernel
def _margin_sum(scores: Vector, df: float) -> float:
    inverse_df = 1.0 / df
    total = 0.0
    for i in range(len(scores)):
        total += log1p(scores[i] * scores[i] * inverse_df)
    return total


@kernel
def _joint_loss(coordinate: float, args: tuple[Vector, float]) -> float:
    scores, df = args
    n, rho = len(scores) // 2, math.tanh(coordinate)
    joint = (0.5 * df + 1.0) * _joint_sum(scores[:n], scores[n:], rho, df) / n
    return joint + 0.5 * math.log((1.0 - rho) * (1.0 + rho))


@kernel
def _profile_loss(coordinate: float, args: tuple[Call, Profile]) -> float:
    call, (shared, scores, last) = args
    if stopped(call):
        return math.nan
    df = parameter_at(STUDENT, 1, coordinate)
    quantiles = np.empty(len(shared.levels))
    t_quantiles(shared.levels, df, quantiles)
    spread_quantiles(shared, quantiles, scores)
    last[0], loss = minimise_scalar(_joint_loss, (scores, df), LOWER[STUDENT, 0], UPPER[STUDENT, 0], last[0])
    last[1] = coordinate
    return loss - log_scale(0.0, df) - (df + 1.0) * _margin_sum(scores, df) / len(scores)


@kernel
def search_student(call: Call, data: Likelihood, point: Vector) -> None:
    """Move `point` to the maximum of the likelihood."""
    # A quarter turn only negates rho.
    sign = -1.0 if data.rotation % 180 == 90 else 1.0
    profile = Profile(
        shared_levels(data.u.middle, data.v.middle), np.empty(2 * len(data.scratch)), np.full(2, math.inf)
    )
    profile.last[0] = sign * point[0]
    low, high = LOWER[STUDENT, 1], UPPER[STUDENT, 1]
    point[1] = minimise_scalar(_profile_loss, (call, profile), low, high, point[1])[0]
    if profile.last[1] != point[1]:
        _profile_loss(point[1], (call, profile))
    point[0] = sign * profile.last[0]
