"""The loss distribution: the trapezoid rule over the factors' normal scores, halved until it settles."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.credit_risk.loss.pool import (
    LOSS,
    PD,
    Model,
    Names,
    Pool,
    fill_conditional_pds,
    has_second_factor,
    pool_of,
    threshold_scale,
)
from duckcop.kernels.credit_risk.loss.recursion import NEGLIGIBLE, add_all_names, at, new_workspace, origin_of
from duckcop.kernels.numerics.normal import norm_pdf
from duckcop.runtime.calls import parallel_for, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Matrix, Status, Vector, status

REACH = 8.5  # the scores lie in a disc of this radius
DEEPEST = 12  # a depth's step is 2^-depth
LANES = 8  # fixed, so that the order of the sums does not depend on the threads
WORTH_THREADS = 1e6  # names times grid points

# How far a halving may move a tail probability. Each at least squares the error, which ends far smaller.
SETTLED = 3e-5
SETTLED_ON_SPLIT_GRID = 3e-3
SETTLED_ABSOLUTELY = 1e-10

SCALE, DENSITY, LEVEL = range(3)  # the columns of Integral.lines

NO_NAMES = status("no names")
NAMES_LEFT_OUT = status("names with a NULL pd, loss or rho are left out")
UNSETTLED = status("the integral over the factors did not settle: rho is too near 1")


class Line(NamedTuple):
    """The common factor's range at one value of the second factor."""

    scale: float
    density: float  # the second factor's, which says how much this line matters


class Integral(NamedTuple):
    probabilities: Vector
    lines: Matrix
    spacing: float  # of the lines
    has_settled: bool


class Distribution(NamedTuple):
    unit: float
    probabilities: Vector
    status: Status
    expected_loss: float
    n: int
    exact: bool


@kernel
def scores_of(depth: int, density: float, only_new: bool) -> Vector:
    """The quadrature nodes at this depth of refinement, or only those that are new at it."""
    reach = math.sqrt(max(REACH * REACH + 2.0 * math.log(density), 0.0))
    last = int(reach * 2**depth)
    scores, count = np.empty(2 * last + 1), 0
    for k in range(-last, last + 1):
        if k % 2 != 0 or depth == 0 or not only_new:
            scores[count] = k / 2**depth
            count += 1
    return scores[:count]


@kernel
def floor_at(score: float, line: Line) -> float:
    return min(NEGLIGIBLE / (norm_pdf(score) * line.density), 1e-7)


@kernel
def lanes_for(pool: Pool) -> int:
    return LANES if len(pool.steps) * pool.points > WORTH_THREADS else 1


@kernel
def _add_lane(call: Call, lane: int, pool: Pool, line: Line, scores: Vector, sums: Matrix) -> None:
    space, pds, origin, total = new_workspace(pool), np.empty(len(pool.steps)), origin_of(pool), sums[lane]
    for node in range(lane, len(scores), len(sums)):
        if stopped(call):
            return
        fill_conditional_pds(pool, scores[node], line.scale, pds)
        floor, weight = floor_at(scores[node], line), norm_pdf(scores[node])
        window = add_all_names(call, pool, pds, floor, space)
        given = space[window.row]
        for k in range(window.low, window.high):
            total[at(k - origin)] += weight * given[at(k)]


@kernel
def _refine(estimate: Vector, sums: Matrix, depth: int, pool: Pool, density: float) -> bool:
    """Replace the estimate by this depth's. True once the tail probabilities have converged."""
    tolerance, step = SETTLED if pool.is_exact else SETTLED_ON_SPLIT_GRID, 1.0 / 2**depth
    tail = moved = 0.0
    has_settled, slack = depth > 0, SETTLED_ABSOLUTELY / density
    for k in range(len(estimate) - 1, -1, -1):
        value = 0.0
        for lane in range(len(sums)):
            value += step * sums[lane, k]
        tail, moved = tail + value, moved + value - estimate[k]
        has_settled &= abs(moved) <= tolerance * tail + slack
        estimate[k] = value
    return has_settled


@kernel
def _along(call: Call, pool: Pool, line: Line, out: Vector) -> int:
    """Fill `out` with the distribution on a line, and give the depth at which it settled."""
    sums = np.zeros((lanes_for(pool), pool.points))
    for depth in range(DEEPEST + 1):
        parallel_for(call, _add_lane, len(sums), (pool, line, scores_of(depth, line.density, True), sums))
        if _refine(out, sums, depth, pool, line.density) or stopped(call):
            return depth
    return DEEPEST


@kernel
def integrated(call: Call, pool: Pool) -> Integral:
    estimate = np.zeros(pool.points)
    if not has_second_factor(pool):
        lines = np.full((1, 3), 1.0)
        lines[0, LEVEL] = _along(call, pool, Line(1.0, 1.0), estimate)
        return Integral(estimate, lines, 1.0, lines[0, LEVEL] < DEEPEST)
    lines, sums = np.empty((int(2 * REACH * 2**DEEPEST) + 1, 3)), np.zeros((1, pool.points))
    on_line, count, has_settled = np.zeros(pool.points), 0, True
    for depth in range(DEEPEST + 1):
        for score in scores_of(depth, 1.0, True):
            line = Line(threshold_scale(pool, score), norm_pdf(score))
            lines[count, SCALE], lines[count, DENSITY] = line.scale, line.density
            lines[count, LEVEL] = _along(call, pool, line, on_line)
            has_settled &= lines[count, LEVEL] < DEEPEST
            count += 1
            for k in range(pool.points):
                sums[0, k] += line.density * on_line[k]
            if stopped(call):
                return Integral(estimate, lines[:0], 0.0, False)
        if _refine(estimate, sums, depth, pool, 1.0):
            return Integral(estimate, lines[:count], 1.0 / 2**depth, has_settled)
    return Integral(estimate, lines[:count], 1.0 / 2**DEEPEST, False)


@kernel
def loss_distribution(call: Call, names: Names, model: Model) -> Distribution:
    pool = pool_of(call, names, model)
    if len(pool.rows) == 0 or stopped(call):
        return Distribution(math.nan, np.empty(0), NO_NAMES, math.nan, 0, False)
    integral, mean = integrated(call, pool), 0.0
    for row in pool.rows:
        mean += names[row, PD] * names[row, LOSS]
    code = UNSETTLED if not integral.has_settled else NAMES_LEFT_OUT if len(pool.rows) < len(names) else OK
    return Distribution(pool.unit, integral.probabilities, code, mean, len(pool.rows), pool.is_exact)
