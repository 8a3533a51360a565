"""Maximum likelihood for one family and rotation, on uniforms."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.families import PARAMETER_COUNT, SIGNED, STUDENT
from duckcop.kernels.dependence.copulas.measures import family_from_strength, tails
from duckcop.kernels.dependence.copulas.parameters import NO_PARAMS, TAIL, negated, params_of, with_first
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.dependence.inference.likelihood import (
    Likelihood,
    is_tied,
    log_likelihood,
    loss_at,
    new_likelihood,
    total_of,
)
from duckcop.kernels.dependence.inference.newton import newton_estimate
from duckcop.kernels.dependence.inference.peaks import HAS_RIDGES, ROUGH_ABOVE, other_hills
from duckcop.kernels.dependence.inference.scales import (
    LOWER,
    SCALE,
    UPPER,
    any_on_bound,
    copula_at,
    parameter_at,
    point_of,
)
from duckcop.kernels.dependence.inference.student_profile import search_student
from duckcop.kernels.dependence.inference.ties import points
from duckcop.kernels.numerics.optimise import minimise, minimise_scalar
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.types import OK, Call, Vector, status

ON_BOUND = status("on a bound")
NOT_CONVERGED = status("not converged")

MANY_PEAKS = status("not sure to be the best: on such data this family has many narrow peaks")

STARTING_DF = 8.0
WEAKEST_START, STRONGEST_START = 0.05, 0.999
GRADIENT_STEP = 1e-5

FEW_ROWS, WEAK_EVIDENCE = 200, 30.0
NEARLY_ROUGH = 0.15
HIGHER = 1e-4  # a peak that gains less is the same one, found again


class Estimate(NamedTuple):
    copula: Copula
    loglik: float
    status: int


@summing_kernel
def _correlation(u: Vector, v: Vector) -> float:
    u_mean, v_mean = total_of(u) / len(u), total_of(v) / len(v)
    cross, u_square, v_square = 0.0, 0.0, 0.0
    for i in range(len(u)):
        cross += (u[i] - u_mean) * (v[i] - v_mean)
        u_square += (u[i] - u_mean) ** 2
        v_square += (v[i] - v_mean) ** 2
    return cross / math.sqrt(u_square * v_square) if u_square * v_square > 0.0 else 0.0


@kernel
def starting_point(data: Likelihood) -> Vector:
    """Where tau is about that of a Gaussian copula with the data's Spearman's rho."""
    rho = min(max(2.0 * math.sin(math.pi / 6.0 * _correlation(data.u.middle, data.v.middle)), -1.0), 1.0)
    tau = 2.0 / math.pi * math.asin(-rho if data.rotation % 180 == 90 else rho)
    signed = SIGNED[data.family]
    strength = min(abs(tau) if signed else max(tau, WEAKEST_START), STRONGEST_START)
    params = family_from_strength(data.family, strength, STARTING_DF)
    return point_of(Copula(data.family, data.rotation, negated(params) if signed and tau < 0.0 else params))


@kernel
def _loss_along(coordinate: float, args: tuple[Call, Likelihood, Vector, int]) -> float:
    call, data, point, slot = args
    point[slot] = coordinate
    return loss_at(call, data, point)


@kernel
def search_one(call: Call, data: Likelihood, point: Vector, slot: int) -> None:
    """Move one coordinate of `point` to the maximum of the likelihood."""
    low, high = LOWER[data.family, slot], UPPER[data.family, slot]
    point[slot] = minimise_scalar(_loss_along, (call, data, point, slot), low, high, point[slot])[0]


@kernel
def _loss_and_gradient(point: Vector, gradient: Vector, args: tuple[Call, Likelihood]) -> float:
    call, data = args
    for slot in range(len(point)):
        below = max(point[slot] - GRADIENT_STEP, LOWER[data.family, slot])
        above = min(point[slot] + GRADIENT_STEP, UPPER[data.family, slot])
        along = (call, data, point.copy(), slot)
        gradient[slot] = (_loss_along(above, along) - _loss_along(below, along)) / (above - below)
    return loss_at(call, data, point)


@kernel
def search_within(call: Call, data: Likelihood, point: Vector, lower: Vector, upper: Vector) -> bool:
    """Move `point` to the maximum of the likelihood in a box, and say whether that converged."""
    found = minimise(_loss_and_gradient, (call, data), point, lower, upper)
    for slot in range(len(point)):
        point[slot] = found.x[slot]
    return found.converged


@kernel
def _fitted_copula(data: Likelihood, point: Vector) -> Copula:
    """A tail coefficient that has sunk to the end of the doubles becomes 0."""
    family, values = data.family, np.empty(len(point))
    for slot in range(len(point)):
        has_sunk = SCALE[family, slot] == TAIL and point[slot] <= LOWER[family, slot]
        values[slot] = 0.0 if has_sunk else parameter_at(family, slot, point[slot])
    return Copula(family, data.rotation, params_of(values))


@kernel
def _climbed(call: Call, data: Likelihood, point: Vector) -> Estimate:
    family, converged = data.family, True
    if family == STUDENT and not is_tied(data):
        search_student(call, data, point)
    elif PARAMETER_COUNT[family] > 1:
        lower, upper = LOWER[family, : len(point)].copy(), UPPER[family, : len(point)].copy()
        converged = search_within(call, data, point, lower, upper)
    elif PARAMETER_COUNT[family] == 1:
        search_one(call, data, point, 0)
    c = _fitted_copula(data, point)
    loglik = log_likelihood(c, data)
    if not (converged and math.isfinite(loglik)):
        return Estimate(c, loglik, NOT_CONVERGED)
    return Estimate(c, loglik, ON_BOUND if any_on_bound(family, point) else OK)


@kernel
def nearest_peak(call: Call, data: Likelihood) -> Estimate:
    """The peak uphill from where the rank correlation points. The copula is always valid."""
    point = starting_point(data)
    if not is_tied(data):
        theta = newton_estimate(
            call, copula_at(data.family, data.rotation, point), data.u.middle, data.v.middle
        )
        if not math.isnan(theta):
            c = Copula(data.family, data.rotation, with_first(NO_PARAMS, theta))
            return Estimate(c, log_likelihood(c, data), OK)
    return _climbed(call, data, point)


@kernel
def _gaussian_limit(call: Call, data: Likelihood) -> Estimate:
    point = starting_point(data)
    point[1] = LOWER[STUDENT, 1]
    search_one(call, data, point, 0)
    c = _fitted_copula(data, point)
    return Estimate(c, log_likelihood(c, data), ON_BOUND)


@kernel
def _room_before_rough(c: Copula) -> float:
    low_low, low_high, high_low, high_high = tails(c)
    return float(ROUGH_ABOVE[c.family] - max(low_low, low_high, high_low, high_high))


@kernel
def _is_clear(data: Likelihood, peak: Estimate) -> bool:
    """Whether many rows give strong evidence for this peak, or against the rotation's sign."""
    n, family = len(data.scratch), data.family
    if n < FEW_ROWS or peak.status == NOT_CONVERGED or (family == STUDENT and peak.copula.params[1] < 2.0):
        return False
    if peak.loglik > WEAK_EVIDENCE:
        return not HAS_RIDGES[family] and _room_before_rough(peak.copula) > NEARLY_ROUGH
    rho = _correlation(data.u.middle, data.v.middle)
    is_opposed = (rho > 0.0) == (data.rotation % 180 == 90) and not SIGNED[family]
    return is_opposed and peak.status == ON_BOUND and 0.5 * n * rho * rho > WEAK_EVIDENCE


@kernel
def highest_peak(call: Call, data: Likelihood) -> Estimate:
    best, count = nearest_peak(call, data), PARAMETER_COUNT[data.family]
    if data.family == STUDENT and is_tied(data):
        # Few cells cannot tell df from rho, and then the fit should not make up tails.
        limit = _gaussian_limit(call, data)
        best = best if best.loglik > limit.loglik + HIGHER else limit
    if count == 0 or _is_clear(data, best):
        return best
    starts = other_hills(call, data, point_of(best.copula))
    for hill in range(len(starts)):
        other = _climbed(call, data, starts[hill])
        if other.loglik > best.loglik + HIGHER:
            best = other
    room = _room_before_rough(best.copula)
    is_rough = room < 0.0 or (
        best.loglik < WEAK_EVIDENCE and (HAS_RIDGES[data.family] or room < NEARLY_ROUGH)
    )
    if is_rough and best.status == OK:
        return Estimate(best.copula, best.loglik, MANY_PEAKS)
    return best


@kernel
def fit_uniforms(call: Call, family: int, rotation: int, u: Vector, v: Vector) -> Estimate:
    """The family must have a density, and u and v lie strictly inside (0, 1)."""
    return highest_peak(call, new_likelihood(family, rotation, points(u), points(v)))
