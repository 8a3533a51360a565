"""Exact draws from a vine, with some variables fixed or held to ranges.

The fixed variables go first, which needs them to be a vine of their own. If a variable with a range can
follow them, it is drawn inside its range by inversion. Draws that miss another range are rejected.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.pointwise import quick_h1s, quick_hinv1s
from duckcop.kernels.dependence.copulas.sampling import inside
from duckcop.kernels.dependence.multivariate.conditional import MOST_TRIES, TOO_UNLIKELY, Given
from duckcop.kernels.dependence.vines.structure import (
    Peeling,
    Vine,
    copula_from,
    depth_at,
    output_slot,
    peeled,
    read_slots,
    side_of,
    slot_count,
)
from duckcop.kernels.numerics.random import Stream, fill_uniform
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import BoolVector, Call, IntVector, Matrix, Vector, problem

LARGEST_BATCH = 2048  # as in sql/macros/vines.sql
MOST_HELD = 4_000_000  # slots times rows
FEWEST_STEPS = 1e3  # of a double, between a conditional probability and 1, or across a range
SMALLEST = 1e-300

NOT_A_SUB_VINE = problem(
    "the fixed variables must form a vine of their own within this one; "
    "name them in vine_fit's given, and fit again"
)
RANGES_TOO_UNLIKELY = problem(
    f"the ranges in given hold in under 1 of {MOST_TRIES:,} tries; widen them, or name the variable of the "
    "narrowest in vine_fit's given, beside any fixed ones"
)
BEYOND_DOUBLES = problem("given is too unlikely under this vine to be drawn exactly; make it less extreme")


class Sampler(NamedTuple):
    """Variables are drawn from the last place of the peeling to the first."""

    vine: Vine
    peeling: Peeling
    is_read: BoolVector
    low: Vector  # by variable
    high: Vector
    first_fixed: int  # places
    first_given: int


@kernel
def sampler_of(vine: Vine, given: Given) -> Sampler:
    dimension = len(vine.order)
    low, high, reluctance = np.zeros(dimension), np.full(dimension, 1.0), np.zeros(dimension)
    fixed = 0
    for i in range(len(given.variable)):
        variable, width = given.variable[i], given.high[i] - given.low[i]
        low[variable], high[variable] = given.low[i], given.high[i]
        reluctance[variable] = 1.0 / width if width < 1.0 else 0.0
        fixed += width == 0.0
    peeling, first_given = peeled(vine, reluctance), 0
    while first_given < dimension and reluctance[peeling.order[first_given]] == 0.0:
        first_given += 1
    return Sampler(vine, peeling, read_slots(vine), low, high, dimension - fixed, first_given)


@kernel
def is_exact(sampler: Sampler) -> bool:
    """Whether the fixed variables do come first."""
    for variable in sampler.peeling.order[sampler.first_fixed :]:
        if sampler.low[variable] < sampler.high[variable]:
            return False
    return True


@kernel
def _keep_inside(values: Vector) -> None:
    for i in range(len(values)):
        values[i] = inside(values[i])


@kernel
def _pass_on(sampler: Sampler, edge: int, side: int, slots: Matrix) -> None:
    """Fill the edge's output on this side from its two inputs."""
    vine = sampler.vine
    out = slots[output_slot(vine, edge, side)]
    quick_h1s(
        copula_from(vine, edge, 1 - side),
        slots[vine.inputs[edge, 1 - side]],
        slots[vine.inputs[edge, side]],
        out,
    )
    _keep_inside(out)


@kernel
def _fix(sampler: Sampler, place: int, value: float, slots: Matrix) -> float:
    """Set a variable in a single column of slots. Returns its cdf given those drawn before it."""
    variable = sampler.peeling.order[place]
    slots[variable, 0] = value
    for edge in sampler.peeling.edges[place, : depth_at(sampler.vine, place)]:
        _pass_on(sampler, edge, 0, slots)
        _pass_on(sampler, edge, 1, slots)
        value = slots[output_slot(sampler.vine, edge, side_of(sampler.vine, edge, variable)), 0]
    return value


@kernel
def _invert(sampler: Sampler, place: int, stream: Stream, low: float, high: float, slots: Matrix) -> None:
    """Draw a variable whose cdf, given those before it, lies between these limits."""
    vine, variable, depth = sampler.vine, sampler.peeling.order[place], depth_at(sampler.vine, place)
    edges = sampler.peeling.edges[place]
    top = (
        output_slot(vine, edges[depth - 1], side_of(vine, edges[depth - 1], variable)) if depth else variable
    )
    uniforms = slots[top]
    fill_uniform(stream, uniforms)
    for i in range(len(uniforms)):
        uniforms[i] = inside(low + (high - low) * uniforms[i])
    for tree in range(depth - 1, -1, -1):
        edge = edges[tree]
        side = side_of(vine, edge, variable)
        own, other = slots[vine.inputs[edge, side]], slots[vine.inputs[edge, 1 - side]]
        quick_hinv1s(copula_from(vine, edge, 1 - side), other, slots[output_slot(vine, edge, side)], own)
        _keep_inside(own)
        if sampler.is_read[output_slot(vine, edge, 1 - side)]:
            _pass_on(sampler, edge, 1 - side, slots)


@kernel
def _has_digits(low: float, high: float) -> bool:
    return high - low > FEWEST_STEPS * max(high * 2.0**-53, SMALLEST)


@kernel
def _fixed_column(call: Call, sampler: Sampler) -> tuple[Matrix, float, float]:
    """The slots that the fixed variables set, and the limits on the cdf of the variable that follows them."""
    dimension, column = len(sampler.low), np.full((slot_count(sampler.vine), 1), math.nan)
    for place in range(dimension - 1, sampler.first_fixed - 1, -1):
        _fix(sampler, place, sampler.low[sampler.peeling.order[place]], column)
    for slot in range(dimension, len(column)):
        uniform = column[slot, 0]
        if (
            sampler.is_read[slot]
            and not math.isnan(uniform)
            and not (_has_digits(0.0, uniform) and _has_digits(uniform, 1.0))
        ):
            refuse(call, BEYOND_DOUBLES, math.nan)
    low, high = 0.0, 1.0
    if sampler.first_fixed > 0:
        place = sampler.first_fixed - 1
        variable = sampler.peeling.order[place]
        if sampler.low[variable] > 0.0:
            low = _fix(sampler, place, sampler.low[variable], column.copy())
        if sampler.high[variable] < 1.0:
            high = _fix(sampler, place, sampler.high[variable], column.copy())
    if not _has_digits(low, high):
        refuse(call, BEYOND_DOUBLES, math.nan)
    return column, low, high


@kernel
def _known_slots(sampler: Sampler) -> IntVector:
    """The slots that are set once the last variable of `given` is drawn."""
    vine = sampler.vine
    slots, count = np.empty(slot_count(vine), np.int64), 0
    for place in range(sampler.first_given, len(sampler.low)):
        slots[count] = sampler.peeling.order[place]
        count += 1
        for edge in sampler.peeling.edges[place, : depth_at(vine, place)]:
            for side in range(2):
                slots[count] = output_slot(vine, edge, side)
                count += sampler.is_read[slots[count]]
    return slots[:count]


@kernel
def _draw_given_part(call: Call, sampler: Sampler, stream: Stream, slots: Matrix) -> None:
    column, low, high = _fixed_column(call, sampler)
    trial, known, batch = np.empty(slots.shape), _known_slots(sampler), slots.shape[1]
    for slot in known:
        trial[slot].fill(column[slot, 0])
    kept = tries = 0
    while kept < batch and not stopped(call):
        if tries > MOST_TRIES * (kept + 20):
            is_direct = high - low < 1.0
            refuse(call, TOO_UNLIKELY if is_direct else RANGES_TOO_UNLIKELY, math.nan)
        tries += batch
        holds = np.full(batch, True)
        for place in range(sampler.first_fixed - 1, sampler.first_given - 1, -1):
            variable, is_next = sampler.peeling.order[place], place == sampler.first_fixed - 1
            _invert(sampler, place, stream, low if is_next else 0.0, high if is_next else 1.0, trial)
            for k in range(batch):
                if is_next:  # only rounding can take it outside
                    trial[variable, k] = min(
                        max(trial[variable, k], sampler.low[variable]), sampler.high[variable]
                    )
                holds[k] &= sampler.low[variable] <= trial[variable, k] <= sampler.high[variable]
        for k in range(batch):
            if holds[k] and kept < batch:
                for slot in known:
                    slots[slot, kept] = trial[slot, k]
                kept += 1


@kernel
def draw(call: Call, sampler: Sampler, stream: Stream, out: Matrix) -> None:
    """Fill `out`, one variable to a row."""
    if not is_exact(sampler):
        refuse(call, NOT_A_SUB_VINE, math.nan)
    dimension, count = out.shape
    batch = LARGEST_BATCH
    while batch > 1 and batch * slot_count(sampler.vine) > MOST_HELD:
        batch //= 2
    slots = np.empty((slot_count(sampler.vine), min(batch, count)))
    for first in range(0, count, batch):
        if sampler.first_given < dimension and not stopped(call):
            _draw_given_part(call, sampler, stream, slots)
        for place in range(sampler.first_given - 1, -1, -1):
            if stopped(call):
                return
            _invert(sampler, place, stream, 0.0, 1.0, slots)
        for i in range(dimension):
            for k in range(min(batch, count - first)):
                out[i, first + k] = slots[i, k]
