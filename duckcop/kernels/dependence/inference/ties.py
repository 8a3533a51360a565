"""Heavy ties. Such a value says only that its uniform lies in the interval that the tied rows cover.

The row then counts with the copula's mean density over that interval, in place of the density at its middle.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.pointwise import quick_h1s
from duckcop.kernels.dependence.copulas.rotated import (
    conditional,
    corner_mass,
    reflected,
    simplest,
    transposed,
)
from duckcop.kernels.dependence.copulas.unit import difference, flipped, unit
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector

SHARE_OF_DISTANCE = 0.1
NARROW = 1e-4  # a difference of h-functions below this is taken again, with their complements
SMALLEST_MASS = 1e-300


class Spans(NamedTuple):
    """The interval of each row of one variable. Its ends are equal if the row is a point."""

    middle: Vector
    low: Vector
    high: Vector
    has_intervals: bool


@kernel
def is_heavy(start: int, end: int, n: int) -> bool:
    """Whether the tie at these places is too wide for its middle to stand for it.

    That takes sqrt(n) rows, and also a twentieth of all at the centre, where densities change slowly.
    """
    size, distance = end - start, 0.5 * min(start + end, 2 * n - start - end)
    return size * size >= n and size > SHARE_OF_DISTANCE * distance


@kernel
def points(u: Vector) -> Spans:
    return Spans(u, u, u, False)


@kernel
def strip_mass(c: Copula, u: float, low: float, high: float) -> float:
    """P(low < V <= high | U = u), for a copula in its simplest form."""
    return difference(conditional(c, unit(u), unit(high)), conditional(c, unit(u), unit(low)))


@kernel
def cell_mass(c: Copula, u_low: float, u_high: float, v_low: float, v_high: float) -> float:
    """The probability of a rectangle, from the masses of the corner that it leans to, which cancel least."""
    simple = simplest(c)
    u, v = unit(0.5 * (u_low + u_high)), unit(0.5 * (v_low + v_high))
    above = conditional(simple, u, v).p > 0.5
    outer_v, inner_v = (unit(v_low), unit(v_high)) if above else (unit(v_high), unit(v_low))
    outer_u, inner_u = unit(u_high), unit(u_low)
    if conditional(transposed(simple), v, u).p > 0.5:
        simple, outer_u, inner_u = simplest(reflected(simple)), flipped(inner_u), flipped(outer_u)
    outer = corner_mass(simple, outer_u, outer_v, above) - corner_mass(simple, inner_u, outer_v, above)
    return outer - (
        corner_mass(simple, outer_u, inner_v, above) - corner_mass(simple, inner_u, inner_v, above)
    )


@kernel
def _fill_strips(c: Copula, x: Spans, y: Spans, out: Vector) -> None:
    """The rows where x is a point and y an interval."""
    rows, count = np.empty(len(out), np.int64), 0
    for i in range(len(out)):
        rows[count] = i
        count += x.low[i] == x.high[i] and y.low[i] < y.high[i]
    given, ends, masses = np.empty(2 * count), np.empty(2 * count), np.empty(2 * count)
    for k in range(count):
        given[k] = given[count + k] = x.low[rows[k]]
        ends[k], ends[count + k] = y.low[rows[k]], y.high[rows[k]]
    quick_h1s(c, given, ends, masses)
    for k in range(count):
        mass = masses[count + k] - masses[k]
        if mass < NARROW:
            mass = strip_mass(simplest(c), given[k], ends[k], ends[count + k])
        out[rows[k]] = math.log(max(mass, SMALLEST_MASS) / (ends[count + k] - ends[k]))


@kernel
def average_over_ties(c: Copula, x: Spans, y: Spans, out: Vector) -> None:
    """Replace the log density of each row that holds an interval with the log of its mean density."""
    if y.has_intervals:
        _fill_strips(c, x, y, out)
    if x.has_intervals:
        _fill_strips(transposed(c), y, x, out)
    cell, log_mean = (0.0, 0.0, 0.0, 0.0), 0.0
    for i in range(len(out) if x.has_intervals and y.has_intervals else 0):
        if x.low[i] < x.high[i] and y.low[i] < y.high[i]:
            # Sorted rows of one cell follow each other.
            if cell != (x.low[i], x.high[i], y.low[i], y.high[i]):
                cell = (x.low[i], x.high[i], y.low[i], y.high[i])
                mass = max(cell_mass(c, cell[0], cell[1], cell[2], cell[3]), SMALLEST_MASS)
                log_mean = math.log(mass / ((cell[1] - cell[0]) * (cell[3] - cell[2])))
            out[i] = log_mean
