"""Kendall's tau-b in O(n log n), from exact integer counts."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.ranks.exact import kendall_p_value
from duckcop.kernels.dependence.ranks.inversions import inversions_of
from duckcop.kernels.numerics.hypotheses import CorrelationTest
from duckcop.kernels.numerics.sorting import sort_by_key, sort_key, sorted_with, tie_end
from duckcop.runtime.language import kernel
from duckcop.runtime.types import IntVector, Pairs, Vector


class Ties(NamedTuple):
    """Sums over the groups of tied values, t being a group's size."""

    pairs: int  # t (t - 1) / 2
    triples: float  # t (t - 1) (t - 2)


class Concordance(NamedTuple):
    score: int  # concordant less discordant pairs
    x_ties: Ties
    y_ties: Ties


@kernel
def _ties(keys: IntVector) -> Ties:
    pairs, triples = 0, 0.0
    run = repeats = 0
    later = keys[1:]
    for i in range(len(later)):
        repeats += later[i] == keys[i]
    for i in range(1, len(keys) if repeats else 0):
        run = run + 1 if keys[i] == keys[i - 1] else 0
        pairs += run
        triples += 3.0 * run * (run - 1)
    return Ties(pairs, triples)


@kernel
def concordance(x: Vector, y: Vector) -> Concordance:
    n = len(x)
    x_keys, y_bits = sorted_with(x, np.frombuffer(y, np.int64))
    y_by_x = np.frombuffer(y_bits, np.float64)
    x_ties = _ties(x_keys)
    joint_ties = 0
    start = 0 if x_ties.pairs else n
    while start < n:
        end = tie_end(x_keys, start)
        if end - start > 1:
            for i in range(start, end):
                x_keys[i] = sort_key(y_by_x[i])
            sort_by_key(x_keys[start:end], y_bits[start:end])
            joint_ties += _ties(x_keys[start:end]).pairs
        start = end
    # In the order by x and then y, a stable sort on y inverts exactly the discordant pairs.
    for i in range(n):
        x_keys[i] = i
    y_keys, positions = sorted_with(y_by_x, x_keys)
    y_ties = _ties(y_keys)
    untied = n * (n - 1) // 2 - x_ties.pairs - y_ties.pairs + joint_ties
    return Concordance(untied - 2 * inversions_of(positions, n), x_ties, y_ties)


@kernel
def _tau(counts: Concordance, n: int) -> float:
    pairs = n * (n - 1) // 2
    scale = math.sqrt(float(pairs - counts.x_ties.pairs) * float(pairs - counts.y_ties.pairs))
    return min(1.0, max(-1.0, counts.score / scale)) if scale > 0 else math.nan


@kernel
def tau_b(x: Vector, y: Vector) -> float:
    """NaN for constant data or fewer than two points."""
    return _tau(concordance(x, y), len(x))


@kernel
def kendall_tau(pairs: Pairs) -> float:
    return tau_b(pairs.x, pairs.y)


@kernel
def kendall_test(pairs: Pairs) -> CorrelationTest | None:
    """Exact on few rows. Otherwise normal, with the permutation variance of the score under ties."""
    n = len(pairs.x)
    counts = concordance(pairs.x, pairs.y)
    tau = _tau(counts, n)
    if n < 3 or math.isnan(tau):
        return None
    all_pairs, all_triples = n * (n - 1) // 2, float(n) * (n - 1) * (n - 2)
    untied = float(all_pairs - counts.x_ties.pairs) * float(all_pairs - counts.y_ties.pairs)
    untied_triples = (all_triples - counts.x_ties.triples) * (all_triples - counts.y_ties.triples)
    std_error = math.sqrt(1.0 / all_pairs + untied_triples / (9.0 * all_triples * untied))
    p_value = kendall_p_value(
        pairs.x, pairs.y, counts.score, all_pairs - counts.x_ties.pairs - counts.y_ties.pairs
    )
    if math.isnan(p_value):
        p_value = math.erfc(abs(tau) / (std_error * math.sqrt(2.0)))
    return CorrelationTest(tau, p_value, std_error, n)
