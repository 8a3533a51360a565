"""Exact two-sided p-values of rank correlations: the share of all pairings whose score is as far from 0."""

import math

import numpy as np

from duckcop.kernels.dependence.ranks.average import average_ranks
from duckcop.runtime.language import kernel
from duckcop.runtime.types import IntVector, Vector

MOST_ROWS = 49
MOST_CELLS = 2_500_000  # of the table of partial pairings: enough for any 10 rows, and 12 without ties


@kernel
def tie_sizes(ranks: Vector) -> IntVector:
    """How many rows share each value, from the lowest value up."""
    counts = np.zeros(len(ranks), np.int64)
    for rank in ranks:
        counts[int(rank) - 1] += 1
    kept = 0
    for i in range(len(counts)):
        counts[kept] = counts[i]
        kept += counts[i] > 0
    return counts[:kept]


@kernel
def _steps(sizes: IntVector) -> IntVector:
    """The groups' average ranks, shifted and scaled to the smallest whole numbers."""
    steps, divisor = np.zeros(len(sizes), np.int64), 0
    for j in range(1, len(sizes)):
        steps[j] = steps[j - 1] + sizes[j - 1] + sizes[j]
        divisor = math.gcd(divisor, steps[j])
    for j in range(len(sizes)):
        steps[j] //= divisor
    return steps


@kernel
def _moment(sizes: IntVector, steps: IntVector, power: int) -> int:
    total = 0
    for j in range(len(sizes)):
        total += sizes[j] * steps[j] ** power
    return total


@kernel
def _states(sizes: IntVector) -> float:
    count = 1.0
    for size in sizes:
        count *= size + 1
    return count


@kernel
def _pairings(rows: IntVector, columns: IntVector, width: int, is_kendall: bool) -> Vector:
    """Weights in proportion to the chance of each score, which for Kendall's counts from -(width // 2).

    The groups of `rows` draw their partners in turn. A state says how many of each column have been taken.
    """
    states, row_steps, column_steps = int(_states(columns)), _steps(rows), _steps(columns)
    taken, weights = np.zeros(states, np.int64), np.zeros((states, width))
    stride = 1
    for size in columns:
        for state in range(stride, stride * (size + 1)):
            taken[state] = taken[state - stride] + 1
        stride *= size + 1
    weights[0, width // 2 if is_kendall else 0] = 1.0
    start = 0
    for i in range(len(rows)):
        end, stride = start + rows[i], 1
        for j in range(len(columns)):
            for state in range(states - 1, -1, -1):
                if not start <= taken[state] < end:
                    continue
                used, below = state // stride % (columns[j] + 1), taken[state % stride]
                # Partners that this group has already drawn are all below, and tie with the new ones.
                concordant = below - (taken[state] - below - used) - (taken[state] - start)
                gain, ways = concordant if is_kendall else row_steps[i] * column_steps[j], 1.0
                for k in range(1, min(columns[j] - used, end - taken[state]) + 1):
                    ways *= (columns[j] - used - k + 1) / k
                    source = weights[state][max(-k * gain, 0) :]
                    target = weights[state + k * stride][max(k * gain, 0) :]
                    for score in range(width - abs(k * gain)):
                        target[score] += ways * source[score]
            stride *= columns[j] + 1
        start = end
    last: Vector = weights[states - 1]
    return last


@kernel
def _two_sided(
    a: IntVector, b: IntVector, width: int, is_kendall: bool, mean: float, distance: float
) -> float:
    rows, columns = (a, b) if _states(b) <= _states(a) else (b, a)
    if _states(columns) * width > MOST_CELLS:
        return math.nan
    weights = _pairings(rows, columns, width, is_kendall)
    beyond = total = 0.0
    for score in range(width):
        total += weights[score]
        beyond += weights[score] * (abs(score - mean) > distance - 1e-6)
    return beyond / total


@kernel
def _inversions_cdf(sizes: IntVector, most: int) -> float:
    """The chance that a shuffle of these groups has at most this many inversions (Harding 1984)."""
    chances, placed = np.zeros(most + 1), 0
    chances[0] = 1.0
    for size in sizes:
        for k in range(1, size + 1):
            placed += 1
            for i in range(most, -1, -1):
                chances[i] = (chances[i] - (chances[i - placed] if i >= placed else 0.0)) * k / placed
            for i in range(k, most + 1):
                chances[i] += chances[i - k]
    total = 0.0
    for chance in chances:
        total += chance
    return total


@kernel
def kendall_p_value(x: Vector, y: Vector, score: int, untied_pairs: int) -> float:
    """NaN where it would be costly."""
    n = len(x)
    if n > MOST_ROWS:
        return math.nan
    a, b = tie_sizes(average_ranks(x)), tie_sizes(average_ranks(y))
    if len(a) == n or len(b) == n:
        return min(2 * _inversions_cdf(b if len(a) == n else a, (untied_pairs - abs(score)) // 2), 1.0)
    pairs = n * (n - 1) // 2
    return _two_sided(a, b, 2 * pairs + 1, True, float(pairs), float(abs(score)))


@kernel
def spearman_p_value(a: IntVector, b: IntVector, n: int, rho: float) -> float:
    """The exact p-value, given the sizes of both columns' ties. NaN where it would be costly."""
    if n > MOST_ROWS:
        return math.nan
    a_steps, b_steps = _steps(a), _steps(b)
    a_sum, a_squares = _moment(a, a_steps, 1), _moment(a, a_steps, 2)
    b_sum, b_squares = _moment(b, b_steps, 1), _moment(b, b_steps, 2)
    distance = abs(rho) * math.sqrt((a_squares - a_sum**2 / n) * (b_squares - b_sum**2 / n))
    width = int(math.sqrt(a_squares * b_squares)) + 1
    return _two_sided(a, b, width, False, a_sum * b_sum / n, distance)


@kernel
def least_p_value(a: IntVector, b: IntVector, n: int) -> float:
    """The chance of the pairing that was seen, with its mirror image if it must have one."""
    a_ways = b_ways = 0.0
    for size in a:
        a_ways += math.lgamma(size + 1.0) if size > 1 else 0.0
    for size in b:
        b_ways += math.lgamma(size + 1.0) if size > 1 else 0.0
    return (2 if min(a_ways, b_ways) == 0 else 1) * math.exp(max(a_ways, b_ways) - math.lgamma(n + 1.0))
