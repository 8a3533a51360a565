"""Choosing each tree: the spanning tree of greatest |tau| among the edges that the tree before allows."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.inference.ties import Spans
from duckcop.kernels.dependence.multivariate.tied import TiedSample, spans_in
from duckcop.kernels.dependence.ranks.kendall import tau_b
from duckcop.kernels.dependence.vines.structure import Vine, edges_before, node_of
from duckcop.runtime.calls import parallel_for, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import BoolVector, Call, Matrix, Vector

PRECEDENCE = 2.0  # more than any |tau|


class TreeData(NamedTuple):
    """The pseudo-observations that a tree is fitted to: the slots from `first_slot` on."""

    tree: int
    first_slot: int
    values: TiedSample


@kernel
def spans_at(data: TreeData, slot: int) -> Spans:
    return spans_in(data.values, slot - data.first_slot)


@kernel
def _inputs(vine: Vine, data: TreeData, first: int, second: int) -> tuple[int, int]:
    """The slots that an edge between two nodes of the tree would read, or -1 if they are not neighbours."""
    if data.tree == 0:
        return first, second
    dimension = len(vine.order)
    below = vine.inputs[edges_before(data.tree - 1, dimension) :]
    for i in range(2):
        for j in range(2):
            if node_of(below[first, i], dimension) == node_of(below[second, j], dimension):
                return data.first_slot + 2 * first + 1 - i, data.first_slot + 2 * second + 1 - j
    return -1, -1


@kernel
def _fill_taus(call: Call, index: int, vine: Vine, data: TreeData, taus: Matrix) -> None:
    first = len(taus) - 1 - index  # the longest rows first
    for second in range(first):
        left, right = _inputs(vine, data, first, second)
        if left >= 0 and not stopped(call):
            tau = tau_b(spans_at(data, left).middle, spans_at(data, right).middle)
            taus[first, second] = taus[second, first] = 0.0 if math.isnan(tau) else tau


@kernel
def _variable_in(vine: Vine, slot: int) -> int:
    offset = slot - len(vine.order)
    return slot if offset < 0 else int(vine.variables[offset // 2, offset % 2])


@kernel
def grow_tree(call: Call, vine: Vine, data: TreeData, is_given: BoolVector) -> Vector:
    """Fill in the tree's edges by Prim's method, and return their taus.

    `is_given` marks the nodes that hold only given variables. They are joined first, and so stay a vine.
    """
    dimension = len(vine.order)
    size, first_edge = dimension - data.tree, edges_before(data.tree, dimension)
    marks = is_given[dimension + first_edge - size :] if data.tree else is_given
    taus, chosen = np.full((size, size), math.nan), np.zeros(size - 1)
    parallel_for(call, _fill_taus, size, (vine, data, taus))
    is_joined, nearest, weights = np.zeros(size, np.bool_), np.zeros(size, np.int64), np.full(size, -1.0)
    newest = 0
    for step in range(0 if stopped(call) else size - 1):
        is_joined[newest], best = True, -1
        for node in range(size):
            if not is_joined[node]:
                weight = abs(taus[newest, node]) + PRECEDENCE * (marks[newest] and marks[node])
                if weight > weights[node]:
                    weights[node], nearest[node] = weight, newest
                if best < 0 or weights[node] > weights[best]:
                    best = node
        newest, edge = best, first_edge + step
        vine.inputs[edge, 0], vine.inputs[edge, 1] = _inputs(vine, data, nearest[best], best)
        for side in range(2):
            vine.variables[edge, side] = _variable_in(vine, vine.inputs[edge, side])
        is_given[dimension + edge] = marks[best] and marks[nearest[best]]
        chosen[step] = taus[best, nearest[best]]
    return chosen
