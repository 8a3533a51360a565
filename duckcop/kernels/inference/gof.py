"""Goodness of fit: S_n^(B) of Genest, Rémillard and Beaudoin (2009), by parametric bootstrap."""

import math

import numpy as np

from duckcop.kernels.copulas.engine import h1s, sample
from duckcop.kernels.copulas.families import HAS_DENSITY, NAMES
from duckcop.kernels.copulas.value import Copula, FamilyIndex, check_rotation
from duckcop.kernels.inference.bootstrap import Replicates, allows_bootstrap, bootstrap_p_value
from duckcop.kernels.inference.counting import tree_add, tree_sum
from duckcop.kernels.inference.fit import fit_uniforms
from duckcop.kernels.inference.likelihood import total_of
from duckcop.kernels.inference.sample import (
    gather,
    inverse_permutation,
    is_informative,
    largest_tie,
    ranked_observations,
)
from duckcop.kernels.inference.scales import LOWER, UPPER, copula_at, point_of
from duckcop.kernels.numerics.random import Stream, new_stream
from duckcop.kernels.numerics.sorting import argsort, sorted_copy
from duckcop.kernels.ranks.results import TestResult
from duckcop.runtime.calls import parallel_for, refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, Pairs, Vector, problem

PILOTS, PILOT_ROUNDS = 16, 3

UNTESTABLE = np.array([problem(f"family must have a density, which {name} has not") for name in NAMES])


@kernel
def distance_from_independence(u: Vector, e: Vector) -> float:
    """n times the integral of (empirical cdf - u e)^2 over the square. u must be sorted."""
    n = len(u)
    place = inverse_permutation(argsort(e))
    counts, gaps = np.zeros(n + 1), np.zeros(n + 1)
    total, all_gaps = 0.0, 0.0
    for i in range(n):
        gap = 1.0 - e[i]
        # The sum of 1 - max(e[i], e[j]) over the points j before i.
        earlier = gap * tree_sum(counts, place[i]) + all_gaps - tree_sum(gaps, place[i])
        pair_terms = (1.0 - u[i]) * (gap + 2.0 * earlier) / n
        total += 1.0 / 9.0 - 0.5 * (1.0 - u[i] * u[i]) * (1.0 - e[i] * e[i]) + pair_terms
        tree_add(counts, place[i], 1.0)
        tree_add(gaps, place[i], gap)
        all_gaps += gap
    return total


@kernel
def _statistic(c: Copula, u: Vector, v: Vector) -> float:
    transformed = np.empty(len(u))
    h1s(c, u, v, transformed)
    return distance_from_independence(u, transformed)


@kernel
def _redrawn(c: Copula, stream: Stream, sorted_v: Vector) -> Vector:
    """The data's own values of v, paired with increasing u as in a new draw. So the ties stay the data's."""
    u, v = np.empty(len(sorted_v)), np.empty(len(sorted_v))
    sample(c, stream, u, v)
    return gather(sorted_v, inverse_permutation(argsort(gather(v, argsort(u)))))


@kernel
def _replicate(
    call: Call, index: int, c: Copula, u: Vector, sorted_v: Vector, seed: int, out: Vector
) -> None:
    v = _redrawn(c, new_stream(seed, index), sorted_v)
    out[index] = _statistic(fit_uniforms(call, c.family, c.rotation, u, v).copula, u, v)


@kernel
def _pilot(call: Call, index: int, c: Copula, u: Vector, sorted_v: Vector, seed: int, out: Matrix) -> None:
    v = _redrawn(c, new_stream(seed, -1 - index), sorted_v)
    point = point_of(fit_uniforms(call, c.family, c.rotation, u, v).copula)
    for slot in range(len(point)):
        out[slot, index] = point[slot]


@kernel
def _before_ties(call: Call, fitted: Copula, u: Vector, sorted_v: Vector, seed: int) -> Copula:
    """The copula whose draws, once tied like the data, are fitted on average as the data were.

    Large ties bias a fit, and replicates drawn from the biased fit would miss the test's level.
    """
    family, target, point = fitted.family, point_of(fitted), point_of(fitted)
    refits = np.zeros((len(point), PILOTS))
    for _ in range(PILOT_ROUNDS):
        parallel_for(
            call, _pilot, PILOTS, (copula_at(family, fitted.rotation, point), u, sorted_v, seed, refits)
        )
        for slot in range(len(point)):
            moved = point[slot] + target[slot] - total_of(refits[slot]) / PILOTS
            point[slot] = min(max(moved, LOWER[family, slot]), UPPER[family, slot])
    return copula_at(family, fitted.rotation, point)


@kernel
def copula_gof(
    call: Call, pairs: Pairs, family: FamilyIndex, rotation: int, n_boot: Replicates, seed: int
) -> TestResult | None:
    n = len(pairs.x)
    if not HAS_DENSITY[family]:
        refuse(call, UNTESTABLE[family], math.nan)
        return None
    if not (check_rotation(call, rotation) and allows_bootstrap(call, n, n_boot)):
        return None
    seen = ranked_observations(pairs.x, pairs.y)
    if not is_informative(seen.sample):
        return None
    c = fit_uniforms(call, family, rotation, seen.u, seen.v).copula
    statistic = _statistic(c, seen.u, seen.v)
    sorted_v, replicates = sorted_copy(seen.v), np.zeros(n_boot)
    if max(largest_tie(seen.sample.x), largest_tie(seen.sample.y)) > math.sqrt(n):
        c = _before_ties(call, c, seen.u, sorted_v, seed)
    parallel_for(call, _replicate, n_boot, (c, seen.u, sorted_v, seed, replicates))
    return TestResult(statistic, bootstrap_p_value(statistic, replicates), n)
