"""Standard errors of likelihood estimates, which allow for ranks and hold if the family is wrong.

Derivatives are differences in the search coordinates.
"""

import math

import numpy as np

from duckcop.kernels.dependence.copulas.families import PARAMETER_COUNT, STUDENT
from duckcop.kernels.dependence.copulas.parameters import DEGREES
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.dependence.inference.influence import add_rank_effect, standard_error
from duckcop.kernels.dependence.inference.likelihood import Likelihood, is_tied, loss_at, new_likelihood
from duckcop.kernels.dependence.inference.newton import exact_standard_error, has_exact_derivatives
from duckcop.kernels.dependence.inference.sample import Observations
from duckcop.kernels.dependence.inference.scales import (
    LOWER,
    SCALE,
    UPPER,
    on_bound,
    parameter_at,
    parameter_slope,
    point_of,
)
from duckcop.kernels.dependence.inference.student_errors import has_room, student_sandwich
from duckcop.kernels.dependence.inference.ties import Spans
from duckcop.kernels.numerics.linear import cholesky
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, Vector

STEP = 1e-4
LONGEST_STRIDE = 20.0
NUDGE = 1e-4  # of a uniform, relative to its distance from the edges


@kernel
def inner_point(c: Copula) -> Vector:
    """The copula's coordinates, moved in from the bounds far enough to take a step each way."""
    point = point_of(c)
    for slot in range(PARAMETER_COUNT[c.family]):
        point[slot] = min(max(point[slot], LOWER[c.family, slot] + STEP), UPPER[c.family, slot] - STEP)
    return point


@kernel
def stepped(point: Vector, slot: int, steps: float) -> Vector:
    moved = point.copy()
    moved[slot] += steps * STEP
    return moved


@kernel
def parameter_error(c: Copula, slot: int, influence: Vector, divisor: float) -> float:
    """A parameter's standard error, if influence / divisor acts on its coordinate. NaN on a bound."""
    coordinate = point_of(c)[slot]
    if on_bound(c.family, slot, coordinate):
        return math.nan
    error = abs(parameter_slope(c.family, slot, coordinate) / divisor) * standard_error(influence)
    if SCALE[c.family, slot] == DEGREES:
        # It is 1 / df that is near normal. This is the next term in the variance of a normal's reciprocal.
        error *= math.sqrt(1.0 + 8.0 * (error / parameter_at(c.family, slot, coordinate)) ** 2)
    return error if 0.0 < error < math.inf else math.nan


@kernel
def _stride(family: int, point: Vector, slot: int) -> float:
    """How many steps a difference takes: many, so that rounding does not show, but fewer near a bound."""
    room = min(point[slot] - LOWER[family, slot], UPPER[family, slot] - point[slot])
    return float(min(max(room / (32.0 * STEP), 0.5), LONGEST_STRIDE))


@kernel
def _extrapolated(near: float, far: float) -> float:
    """Richardson extrapolation of central differences over one step and over two."""
    return near + (near - far) / 3.0


@kernel
def _scores(call: Call, data: Likelihood, point: Vector, slot: int, steps: float) -> tuple[Vector, float]:
    """Each point's derivative of the log density, and the mean loss at the two ends."""
    out = np.zeros(len(data.scratch))
    above = loss_at(
        call, Likelihood(data.family, data.rotation, data.u, data.v, out), stepped(point, slot, steps)
    )
    below = loss_at(call, data, stepped(point, slot, -steps))
    for i in range(len(out)):
        out[i] = (out[i] - data.scratch[i]) * (0.5 / (steps * STEP))
    return out, 0.5 * (above + below)


@kernel
def _nudged(values: Vector, nudge: float) -> Vector:
    out = np.empty(len(values))
    for i in range(len(values)):
        out[i] = values[i] + nudge * values[i] * (1.0 - values[i])
    return out


@kernel
def _moved_end(spans: Spans, high: bool, nudge: float) -> tuple[Spans, Vector]:
    """The spans with one end of each interval nudged, and those ends. Points move with the high ends."""
    end = spans.high if high else spans.low
    moved, other = _nudged(end, nudge), (spans.low if high else spans.high).copy()
    for i in range(len(end)):
        if spans.low[i] == spans.high[i]:
            moved[i] = other[i] = moved[i] if high else end[i]
    if high:
        return Spans(_nudged(spans.middle, nudge), other, moved, spans.has_intervals), moved
    return Spans(spans.middle, moved, other, spans.has_intervals), moved


@kernel
def _nudged_scores(
    call: Call, data: Likelihood, point: Vector, slot: int, in_u: bool, high: bool, nudge: float
) -> tuple[Vector, Vector]:
    nudged, ends = _moved_end(data.u if in_u else data.v, high, nudge)
    u, v = (nudged, data.v) if in_u else (data.u, nudged)
    moved = Likelihood(data.family, data.rotation, u, v, data.scratch)
    return _scores(call, moved, point, slot, _stride(data.family, point, slot))[0], ends


@kernel
def _score_slopes(call: Call, data: Likelihood, point: Vector, slot: int, in_u: bool, high: bool) -> Vector:
    """The derivative of each score in one end of that point's u or v."""
    slopes, above = _nudged_scores(call, data, point, slot, in_u, high, NUDGE)
    scores, below = _nudged_scores(call, data, point, slot, in_u, high, -NUDGE)
    for i in range(len(slopes)):
        slopes[i] = (slopes[i] - scores[i]) / (above[i] - below[i]) if above[i] > below[i] else 0.0
    return slopes


@kernel
def score_influence(
    call: Call, seen: Observations, data: Likelihood, point: Vector, slot: int
) -> tuple[Vector, float]:
    """Each point's influence on the mean score of one coordinate, and the loss's curvature along it."""
    steps, loss = _stride(data.family, point, slot), loss_at(call, data, point)
    influence, near = _scores(call, data, point, slot, steps)
    far_scores, far = _scores(call, data, point, slot, 2.0 * steps)
    for i in range(len(influence)):
        influence[i] = _extrapolated(influence[i], far_scores[i])
    for in_u in (True, False):
        margin, spans = (seen.sample.x, seen.u) if in_u else (seen.sample.y, seen.v)
        if spans.has_intervals:
            add_rank_effect(margin, _score_slopes(call, data, point, slot, in_u, False), influence, 0.0)
        if seen.ranked or spans.has_intervals:
            slopes = _score_slopes(call, data, point, slot, in_u, True)
            add_rank_effect(margin, slopes, influence, 1.0 if spans.has_intervals else 0.5)
    return influence, _extrapolated(2.0 * (near - loss), 0.5 * (far - loss)) / (steps * STEP) ** 2


@kernel
def _twist(call: Call, data: Likelihood, point: Vector, slot: int, other: int, strides: float) -> float:
    steps, other_steps = (
        strides * _stride(data.family, point, slot),
        strides * _stride(data.family, point, other),
    )
    total = 0.0
    for first in (-1.0, 1.0):
        for second in (-1.0, 1.0):
            corner = stepped(stepped(point, slot, first * steps), other, second * other_steps)
            total += first * second * loss_at(call, data, corner)
    return total / (4.0 * steps * other_steps * STEP**2)


@kernel
def cross_curvature(call: Call, data: Likelihood, point: Vector, slot: int, other: int) -> float:
    near, far = _twist(call, data, point, slot, other, 1.0), _twist(call, data, point, slot, other, 2.0)
    return _extrapolated(near, far)


@kernel
def combined(first: Vector, first_weight: float, second: Vector, second_weight: float) -> Vector:
    out = np.empty(len(first))
    for i in range(len(out)):
        out[i] = first_weight * first[i] + second_weight * second[i]
    return out


@kernel
def _cofactor(matrix: Matrix, row: int, column: int) -> float:
    size = len(matrix) - 1
    minor = np.empty((size, size))
    for i in range(size):
        for j in range(size):
            minor[i, j] = matrix[i + (i >= row), j + (j >= column)]
    return _determinant(minor) if (row + column) % 2 == 0 else -_determinant(minor)


@kernel
def _determinant(matrix: Matrix) -> float:
    total = 0.0 if len(matrix) else 1.0
    for j in range(len(matrix)):
        total += matrix[0, j] * _cofactor(matrix, 0, j)
    return total


@kernel
def likelihood_errors(call: Call, seen: Observations, c: Copula) -> Vector:
    """A parameter on a bound has no standard error, and is held there for the others'."""
    if has_exact_derivatives(c.family, c.params[0]) and not (seen.u.has_intervals or seen.v.has_intervals):
        return np.full(1, exact_standard_error(seen, c))
    errors = np.full(PARAMETER_COUNT[c.family], math.nan)
    free, count = np.empty(len(errors), np.int64), 0
    for slot in range(len(errors)):
        if not on_bound(c.family, slot, point_of(c)[slot]):
            free[count] = slot
            count += 1
    data, point = new_likelihood(c.family, c.rotation, seen.u, seen.v), inner_point(c)
    influences, hessian = np.empty((count, len(data.scratch))), np.empty((count, count))
    if c.family == STUDENT and count == 2 and seen.ranked and has_room(point) and not is_tied(data):
        student_sandwich(seen, c.rotation, point, influences, hessian)
    else:
        for i in range(count):
            influence, hessian[i, i] = score_influence(call, seen, data, point, free[i])
            for row in range(len(influence)):
                influences[i, row] = influence[row]
            for j in range(i):
                hessian[i, j] = hessian[j, i] = cross_curvature(call, data, point, free[j], free[i])
    if cholesky(hessian, hessian.copy()):
        for i in range(count):
            total = np.zeros(len(data.scratch))
            for j in range(count):
                total = combined(total, 1.0, influences[j], _cofactor(hessian, i, j))
            errors[free[i]] = parameter_error(c, free[i], total, _determinant(hessian))
    return errors
