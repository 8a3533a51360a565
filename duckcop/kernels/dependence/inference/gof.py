"""Goodness of fit: S_n^(B) of Genest, Rémillard and Beaudoin (2009), by parametric bootstrap."""

import math

import numpy as np

from duckcop.kernels.dependence.copulas.engine import h1s, sample
from duckcop.kernels.dependence.copulas.families import HAS_DENSITY, NAMES
from duckcop.kernels.dependence.copulas.value import Copula, FamilyIndex, check_rotation
from duckcop.kernels.dependence.inference.bootstrap import Replicates, allows_bootstrap, bootstrap_p_value
from duckcop.kernels.dependence.inference.counting import tree_add, tree_sum
from duckcop.kernels.dependence.inference.fit import highest_peak, nearest_peak
from duckcop.kernels.dependence.inference.likelihood import is_tied, new_likelihood
from duckcop.kernels.dependence.inference.sample import (
    gather,
    inverse_permutation,
    is_informative,
    ranked_observations,
)
from duckcop.kernels.dependence.inference.ties import points
from duckcop.kernels.numerics.hypotheses import TestResult
from duckcop.kernels.numerics.random import Stream, new_stream
from duckcop.kernels.numerics.sorting import argsort, sorted_copy
from duckcop.runtime.calls import parallel_for, refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Pairs, Vector, problem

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
def _fitted(call: Call, family: int, rotation: int, u: Vector, v: Vector) -> Copula:
    """The quick fit that the statistic rests on. Its bias under ties is the same in data and replicates."""
    return nearest_peak(call, new_likelihood(family, rotation, points(u), points(v))).copula


@kernel
def _replicate(
    call: Call, index: int, c: Copula, u: Vector, sorted_v: Vector, seed: int, out: Vector
) -> None:
    v = _redrawn(c, new_stream(seed, index), sorted_v)
    out[index] = _statistic(_fitted(call, c.family, c.rotation, u, v), u, v)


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
    u, v = seen.u.middle, seen.v.middle
    c = _fitted(call, family, rotation, u, v)
    statistic, replicates = _statistic(c, u, v), np.zeros(n_boot)
    data = new_likelihood(family, rotation, seen.u, seen.v)
    if is_tied(data):  # replicates drawn from a biased fit would miss the test's level
        c = highest_peak(call, data).copula
    parallel_for(call, _replicate, n_boot, (c, u, sorted_copy(v), seed, replicates))
    return TestResult(statistic, bootstrap_p_value(statistic, replicates), n)
