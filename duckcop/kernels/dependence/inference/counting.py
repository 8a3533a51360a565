"""Counts and sums over the points below a corner, in O(n log n)."""

import numpy as np

from duckcop.kernels.dependence.inference.sample import Sample, inverse_permutation
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import IntVector, Vector


@inline
def tree_add(tree: Vector, place: int, amount: float) -> None:
    """Add to one place of a Fenwick tree, which has one cell more than it has places."""
    cell = place + 1
    while cell < len(tree):
        tree[cell] += amount
        cell += cell & -cell


@inline
def tree_sum(tree: Vector, end: int) -> float:
    """The total at the places before `end`."""
    total = 0.0
    while end > 0:
        total += tree[end]
        end &= end - 1
    return total


@kernel
def counting_order(keys: IntVector, largest: int) -> IntVector:
    """The stable order of keys from 0 to `largest`."""
    next_place = np.zeros(largest + 2, np.int64)
    for key in keys:
        next_place[key + 1] += 1
    for key in range(largest):
        next_place[key + 1] += next_place[key]
    order = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        order[next_place[keys[i]]] = i
        next_place[keys[i]] += 1
    return order


@kernel
def count_below(x_place: IntVector, y_place: IntVector, x_ends: IntVector, y_ends: IntVector) -> Vector:
    """For each corner k, the number of points with x_place < x_ends[k] and y_place < y_ends[k]."""
    n = len(x_place)
    point_at = inverse_permutation(x_place)
    tree = np.zeros(n + 1)
    counts = np.empty(len(x_ends))
    swept = 0
    for corner in counting_order(x_ends, n):
        while swept < x_ends[corner]:
            tree_add(tree, y_place[point_at[swept]], 1.0)
            swept += 1
        counts[corner] = tree_sum(tree, y_ends[corner])
    return counts


@kernel
def count_at_points(sample: Sample, x_ends: IntVector, y_ends: IntVector) -> Vector:
    """`count_below` at each point, whose corner is looked up by its places in `x_ends` and `y_ends`."""
    corners = np.empty(len(y_ends), np.int64)
    for i in range(len(corners)):
        corners[i] = y_ends[sample.y.place[i]]
    return count_below(sample.x.place, sample.y.place, x_ends, corners)


@kernel
def strictly_below(sample: Sample) -> Vector:
    """For each point, the number of points that are lower in both variables."""
    return count_at_points(sample, sample.x.block_start, sample.y.block_start)


@kernel
def concordance(sample: Sample) -> Vector:
    """For each point, the number of points concordant with it less the number discordant."""
    x, y = sample.x, sample.y
    n = len(x.place)
    total = strictly_below(sample)
    open_x = count_at_points(sample, x.block_start, y.block_end)
    open_y = count_at_points(sample, x.block_end, y.block_start)
    closed = count_at_points(sample, x.block_end, y.block_end)
    for i in range(n):
        x_sides = x.block_start[i] + x.block_end[i]
        y_sides = y.block_start[y.place[i]] + y.block_end[y.place[i]]
        total[i] += open_x[i] + open_y[i] + closed[i] + n - x_sides - y_sides
    return total
