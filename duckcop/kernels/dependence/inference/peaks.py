"""Scouting a likelihood for more than one peak, on a coarse grid over the whole search range."""

import numpy as np

from duckcop.kernels.dependence.copulas.families import FAMILIES, SLOTS
from duckcop.kernels.dependence.copulas.parameters import (
    CORRELATION,
    DEGREES,
    JOE_TAIL,
    PLAIN,
    SHARE,
    TAIL,
    UNBOUNDED,
    Parameter,
)
from duckcop.kernels.dependence.inference.likelihood import Likelihood, loss_at
from duckcop.kernels.dependence.inference.scales import LOWER, UPPER
from duckcop.kernels.numerics.sorting import argsort
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, Vector

LINES = 9
HILLS_PER_PARAMETER = 2
ROUGH_ABOVE = np.array([family.rough_above for family in FAMILIES])
HAS_RIDGES = np.array([any(parameter.searched_up_to < np.inf for parameter in row) for row in SLOTS])


def _lines(parameter: Parameter, lowest: float, highest: float) -> Vector:
    """The coordinates that the grid tries, closest together where samples usually put their peaks."""
    both_ways = [-4.5, -2.5, -1.3, -0.5, 0.0, 0.5, 1.3, 2.5, 4.5]
    one_way = [0.0, 0.04, 0.15, 0.4, 0.8, 1.4, 2.2, 3.3, 4.8]
    lines = {
        PLAIN: np.linspace(lowest, highest, LINES),
        UNBOUNDED: both_ways if lowest < 0.0 else one_way,
        CORRELATION: both_ways,
        DEGREES: [0.0, 0.1, 0.2, 0.35, 0.55, 0.8, 1.2, 1.6, 2.1],
        TAIL: one_way,
        JOE_TAIL: one_way,
        SHARE: [-5.0, -3.0, -1.8, -0.8, 0.2, 1.2, 2.4, 4.0, highest],
    }[parameter.scale]
    return np.array(np.clip(np.array(lines), lowest, highest))


GRID = np.array(
    [
        [_lines(p, LOWER[family, slot], UPPER[family, slot]) for slot, p in enumerate(row)]
        for family, row in enumerate(SLOTS)
    ]
)


@kernel
def _node(family: int, index: int, point: Vector) -> Vector:
    """The digits of the index, in base LINES, pick each coordinate."""
    for slot in range(len(point)):
        point[slot] = GRID[family, slot, index % LINES]
        index //= LINES
    return point


@kernel
def _is_hill(losses: Vector, index: int) -> bool:
    """Whether no neighbour along an axis is better. Of equal nodes, only the first counts."""
    stride = 1
    while stride < len(losses):
        line = index // stride % LINES
        if line > 0 and losses[index - stride] <= losses[index]:
            return False
        if line < LINES - 1 and losses[index + stride] < losses[index]:
            return False
        stride *= LINES
    return True


@kernel
def _is_beside(family: int, index: int, peak: Vector) -> bool:
    """Whether a known peak lies between this node's neighbours."""
    for slot in range(len(peak)):
        line = index % LINES
        if line > 0 and peak[slot] <= GRID[family, slot, line - 1]:
            return False
        if line < LINES - 1 and peak[slot] >= GRID[family, slot, line + 1]:
            return False
        index //= LINES
    return True


@kernel
def other_hills(call: Call, data: Likelihood, peak: Vector) -> Matrix:
    """The best few nodes that are higher than their neighbours, one to a row, as starts for a climb."""
    count = len(peak)
    losses, point = np.empty(LINES**count), np.empty(count)
    for index in range(len(losses)):
        loss = loss_at(call, data, _node(data.family, index, point))
        losses[index] = loss if loss < np.inf else np.inf
    starts, found = np.empty((HILLS_PER_PARAMETER * count, count)), 0
    for index in argsort(losses):
        if found < len(starts) and _is_hill(losses, index):
            if count > 1 or not _is_beside(data.family, index, peak):
                _node(data.family, index, starts[found])
                found += 1
    return starts[:found]
