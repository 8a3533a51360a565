"""A vine's density and Rosenblatt transform at one point. Each value keeps its complement throughout."""

import math

import numpy as np

from duckcop.kernels.dependence.copulas.rotated import conditional, log_density, simplest, transposed
from duckcop.kernels.dependence.copulas.unit import Unit, unit
from duckcop.kernels.dependence.vines.structure import (
    Vine,
    copula_from,
    depth_at,
    edges_before,
    output_slot,
    read_slots,
    slot_count,
)
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Matrix, Vector

SMALLEST = 1e-305
"""A conditional probability that underflows is held here, so that an inner point never lands on an edge."""


@inline
def _load(slots: Matrix, slot: int) -> Unit:
    return Unit(slots[slot, 0], slots[slot, 1])


@inline
def _store(slots: Matrix, slot: int, value: Unit, of: Unit) -> None:
    slots[slot, 0] = max(value.p, min(of.p, SMALLEST))
    slots[slot, 1] = max(value.q, min(of.q, SMALLEST))


@kernel
def _through_the_trees(vine: Vine, us: Vector, with_density: bool) -> tuple[Matrix, float]:
    slots, is_read, total = np.zeros((slot_count(vine), 2)), read_slots(vine), 0.0
    for i in range(len(us)):
        slots[i, 0], slots[i, 1] = unit(us[i])
    for edge in range(len(vine.family)):
        c = simplest(copula_from(vine, edge, 0))
        u, v = _load(slots, vine.inputs[edge, 0]), _load(slots, vine.inputs[edge, 1])
        if with_density:
            total += log_density(c, u, v)
        if is_read[output_slot(vine, edge, 0)] or not with_density:
            _store(slots, output_slot(vine, edge, 0), conditional(simplest(transposed(c)), v, u), u)
        if is_read[output_slot(vine, edge, 1)]:
            _store(slots, output_slot(vine, edge, 1), conditional(c, u, v), v)
    return slots, total


@kernel
def log_pdf(vine: Vine, us: Vector) -> float:
    total = _through_the_trees(vine, us, True)[1]
    # On the cube's surface one edge's density can be 0 where another's is infinite.
    return -math.inf if math.isnan(total) else total


@kernel
def rosenblatt(vine: Vine, us: Vector) -> Vector:
    """Each variable's cdf given those after it in the order. The vine must be in columns."""
    slots, out = _through_the_trees(vine, us, False)[0], us.copy()
    for place in range(len(us)):
        depth = depth_at(vine, place)
        if depth > 0:
            out[vine.order[place]] = slots[output_slot(vine, edges_before(depth - 1, len(us)) + place, 0), 0]
    return out
