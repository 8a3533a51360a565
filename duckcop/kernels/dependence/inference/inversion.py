"""Fits that match Kendall's tau or Spearman's rho."""

import math

import numpy as np

from duckcop.kernels.dependence.copulas.engine import from_rho, from_tau, rho, tau
from duckcop.kernels.dependence.copulas.families import HAS_DENSITY, PARAMETER_COUNT, STUDENT
from duckcop.kernels.dependence.copulas.measures import family_from_strength
from duckcop.kernels.dependence.copulas.parameters import with_first
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.dependence.inference.fit import ON_BOUND, STARTING_DF, Estimate, search_one
from duckcop.kernels.dependence.inference.influence import rho_influence, tau_influence
from duckcop.kernels.dependence.inference.likelihood import log_likelihood, new_likelihood
from duckcop.kernels.dependence.inference.sample import Observations, uniforms
from duckcop.kernels.dependence.inference.sandwich import (
    STEP,
    combined,
    cross_curvature,
    inner_point,
    parameter_error,
    score_influence,
    stepped,
)
from duckcop.kernels.dependence.inference.scales import (
    LOWER,
    UPPER,
    any_on_bound,
    copula_at,
    parameter_at,
    point_of,
)
from duckcop.kernels.dependence.ranks.kendall import tau_b
from duckcop.kernels.dependence.ranks.spearman import rank_correlation
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Vector, status

OUT_OF_REACH = status("on a bound: the family cannot reach this rank correlation")


@kernel
def sample_correlation(seen: Observations, by_tau: bool) -> float:
    u, v = uniforms(seen.sample.x), uniforms(seen.sample.y)
    return tau_b(u, v) if by_tau else rank_correlation(u, v)


@kernel
def fit_by_inversion(call: Call, seen: Observations, family: int, rotation: int, by_tau: bool) -> Estimate:
    """Sets the first parameter. The t's df, which does not affect tau, goes by likelihood."""
    target = sample_correlation(seen, by_tau)
    matched = (
        from_tau(family, rotation, target, STARTING_DF) if by_tau else from_rho(family, rotation, target, 0.0)
    )
    first, reached = matched.params[0], not math.isnan(matched.params[0])
    if not reached:
        rising = (target > 0.0) == (rotation % 180 == 0)
        first = parameter_at(family, 0, UPPER[family, 0] if rising else LOWER[family, 0])
    data = new_likelihood(family, rotation, seen.u, seen.v)
    params = with_first(family_from_strength(family, 0.0, STARTING_DF), first)
    if family == STUDENT:
        point = point_of(Copula(family, rotation, params))
        search_one(call, data, point, 1)
        params = with_first(copula_at(family, rotation, point).params, first)
    c = Copula(family, rotation, params)
    loglik = log_likelihood(c, data) if HAS_DENSITY[family] else math.nan
    if not reached:
        return Estimate(c, loglik, OUT_OF_REACH)
    return Estimate(c, loglik, ON_BOUND if any_on_bound(family, point_of(c)) else OK)


@kernel
def inversion_errors(call: Call, seen: Observations, c: Copula, by_tau: bool) -> Vector:
    target = sample_correlation(seen, by_tau)
    influence = tau_influence(seen.sample, target) if by_tau else rho_influence(seen.sample, target)
    point = inner_point(c)
    above = copula_at(c.family, c.rotation, stepped(point, 0, 1.0))
    below = copula_at(c.family, c.rotation, stepped(point, 0, -1.0))
    slope = (tau(above) - tau(below) if by_tau else rho(above) - rho(below)) / (2.0 * STEP)
    errors = np.full(PARAMETER_COUNT[c.family], math.nan)
    errors[0] = parameter_error(c, 0, influence, slope)
    if c.family == STUDENT:
        data = new_likelihood(c.family, c.rotation, seen.u, seen.v)
        scores, curvature = score_influence(call, seen, data, point, 1)
        carried = -cross_curvature(call, data, point, 0, 1) / slope
        if curvature > 0.0:
            errors[1] = parameter_error(c, 1, combined(scores, 1.0, influence, carried), curvature)
    return errors
