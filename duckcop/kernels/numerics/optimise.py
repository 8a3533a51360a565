"""Local minima inside bounds. A value of NaN or infinity marks a point to back away from."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from duckcop.kernels.numerics.linear import SMALLEST_PIVOT, dot
from duckcop.runtime.calls import heed_stop
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Matrix, Vector

GOLDEN_SECTION = 0.3819660112501051
ROUGH_TOLERANCE, SCALAR_TOLERANCE = 1e-4, 5e-8
FINISHING_WIDTH = 1e-4
MOST_SCALAR_STEPS = 200

MOST_ITERATIONS = 500
MOST_TRIALS = 40
SETTLED = 1e-14  # a promised gain this small, relative to the value, ends the search
NEARLY_SETTLED = 1e-9  # and this small counts as converged if rounding error blocks further steps


class Minimum(NamedTuple):
    x: Vector
    value: float
    converged: bool


@inline
def _value_at(f: Callable[..., float], x: float, args: Any) -> float:
    heed_stop()
    value = f(x, args)
    return math.inf if math.isnan(value) else value


@kernel
def parabola_step(
    x: float, second: float, third: float, f_x: float, f_second: float, f_third: float
) -> float:
    """The step from x to the vertex of the parabola through three points; NaN if there is none."""
    near = (x - second) * (f_x - f_third)
    far = (x - third) * (f_x - f_second)
    if near == far:
        return math.nan
    return 0.5 * ((x - third) * far - (x - second) * near) / (near - far)


@inline
def _finished(f: Callable[..., float], args: Any, x: float, f_x: float, width: float) -> tuple[float, float]:
    """The vertex of the parabola through x and a point on each side, and its value; NaN if f is rough."""
    places, values = np.array((x - width, x + width, math.nan)), np.full(3, math.nan)
    for k in range(3):  # so that f is called in one place
        if k == 2:
            bend = values[0] + values[1] - 2.0 * f_x
            step = 0.5 * width * (values[0] - values[1]) / bend
            if not (0.0 < bend < math.inf and abs(step) <= 2.0 * width):
                return math.nan, math.nan
            places[2] = x + step
        values[k] = _value_at(f, places[k], args)
    is_lower = values[2] <= min(f_x, values[0], values[1]) + SETTLED * (abs(f_x) + 1.0)
    return (places[2], values[2]) if is_lower else (math.nan, math.nan)


@inline
def minimise_scalar(
    f: Callable[..., float], args: Any, low: float, high: float, start: float
) -> tuple[float, float]:
    """(x, value) at the minimum of `f(x, args)` downhill from `start`; a bound is returned exactly.

    Walks in growing strides until the value rises, then closes in as Brent (1973) does, to about 1e-7.
    His last steps follow rounding errors, so a smooth f takes one parabola through wider points instead,
    whose vertex is the same on any machine.
    """
    left, right = float(low), float(high)
    x = min(max(float(start), left), right)
    f_x = _value_at(f, x, args)
    second, third, f_second, f_third = x, x, math.inf, math.inf
    left_known, right_known = x == left, x == right
    stride = min(0.05 * (abs(x) + 0.5), 0.25 * (right - left))
    step = earlier_step = math.inf
    share = ROUGH_TOLERANCE
    for _ in range(MOST_SCALAR_STEPS):
        tolerance = share * (abs(x) + 0.1)
        if not (left_known and right_known):
            trial = max(x - stride, left) if right_known else min(x + stride, right)
        elif max(x - left, right - x) <= 2.0 * tolerance:
            if share == SCALAR_TOLERANCE:
                break
            share, width = SCALAR_TOLERANCE, FINISHING_WIDTH * (abs(x) + 1.0)
            if low < x - 2.0 * width and x + 2.0 * width < high:
                vertex, lowest = _finished(f, args, x, f_x, width)
                if not math.isnan(vertex):
                    return vertex, lowest
            continue
        else:
            wider_side = right - x if right - x > x - left else left - x
            proposal = parabola_step(x, second, third, f_x, f_second, f_third)
            if x == low or x == high:
                proposal = 0.0
            if abs(proposal) < 0.5 * abs(earlier_step) and left <= x + proposal <= right:
                earlier_step, step = step, proposal
            else:
                earlier_step, step = wider_side, GOLDEN_SECTION * wider_side
            if abs(step) < tolerance or min(x + step - left, right - x - step) < tolerance:
                step = math.copysign(tolerance, wider_side)
            trial = x + step
        value = _value_at(f, trial, args)
        if value < f_x or (f_x == math.inf and not (left_known and right_known)):
            if f_x == math.inf and value == math.inf:
                # Nothing is known yet about which way is downhill.
                left_known, right_known = trial == left, right_known or trial == right
            elif trial > x:
                left, left_known, right_known = x, True, right_known or trial == right
            else:
                right, right_known, left_known = x, True, left_known or trial == left
            third, f_third, second, f_second, x, f_x = second, f_second, x, f_x, trial, value
            stride *= 2.0
            continue
        if trial > x:
            right, right_known = trial, True
        else:
            left, left_known = trial, True
        if value <= f_second:
            third, f_third, second, f_second = second, f_second, trial, value
        elif value <= f_third:
            third, f_third = trial, value
    return x, f_x


@kernel
def reset_curvature(hessian: Matrix, gradient: Vector) -> None:
    """Make the next step a short one straight downhill."""
    scale = max(10.0 * math.sqrt(dot(gradient, gradient)), 1e-8)
    for i in range(len(gradient)):
        for j in range(len(gradient)):
            hessian[i, j] = scale if i == j else 0.0


@inline
def _solve_in_place(system: Matrix, direction: Vector) -> bool:
    """Gaussian elimination on the lower triangle, whose last row is the right side. False if not definite.

    With so few variables, the calls and square roots of `cholesky` would cost more than the arithmetic.
    """
    size = len(direction)
    for i in range(size):
        direction[i] = SMALLEST_PIVOT * abs(system[i, i])
    for k in range(size):
        if not system[k, k] > direction[k]:
            return False
        inverse = 1.0 / system[k, k]
        for i in range(size, k, -1):
            share = system[i, k] * inverse
            for j in range(k + 1, min(i + 1, size)):
                system[i, j] -= share * system[j, k]
            system[i, k] = share
    for k in range(size - 1, -1, -1):
        solved = system[size, k]
        for i in range(k + 1, size):
            solved -= system[i, k] * direction[i]
        direction[k] = solved
    return True


@kernel
def newton_direction(
    hessian: Matrix,
    gradient: Vector,
    x: Vector,
    lower: Vector,
    upper: Vector,
    direction: Vector,
    work: Matrix,
) -> float:
    """Fill in the Newton step, holding variables that press on a bound. Returns the slope along it.

    `work` has a column for each variable, and two more rows than that.
    """
    size = len(x)
    free = work[size + 1]
    for i in range(size):
        free[i] = not ((x[i] <= lower[i] and gradient[i] >= 0.0) or (x[i] >= upper[i] and gradient[i] <= 0.0))
    blocked = True
    while blocked:
        for i in range(size):
            work[size, i] = -gradient[i] if free[i] else 0.0
            for j in range(i):
                work[i, j] = hessian[i, j] if free[i] and free[j] else 0.0
            work[i, i] = hessian[i, i] if free[i] else 1.0
        if not _solve_in_place(work, direction):
            return math.nan
        blocked = False
        for i in range(size):
            if (x[i] <= lower[i] and direction[i] < 0.0) or (x[i] >= upper[i] and direction[i] > 0.0):
                free[i], blocked = False, True
    return dot(gradient, direction)


@kernel
def move_within(
    x: Vector, direction: Vector, length: float, lower: Vector, upper: Vector, out: Vector
) -> float:
    """Move by `length` times the direction, or exactly onto the first bound. Returns the length moved."""
    blocker = -1
    for i in range(len(x)):
        if direction[i] != 0.0:
            room = ((upper[i] if direction[i] > 0.0 else lower[i]) - x[i]) / direction[i]
            if room <= length:
                length, blocker = room, i
    for i in range(len(x)):
        out[i] = min(max(x[i] + length * direction[i], lower[i]), upper[i])
    if blocker >= 0:
        out[blocker] = upper[blocker] if direction[blocker] > 0.0 else lower[blocker]
    return length


@kernel
def update_curvature(
    hessian: Matrix, x: Vector, new_x: Vector, gradient: Vector, new_gradient: Vector, work: Matrix
) -> None:
    """The BFGS update, with Powell's damping so that the matrix stays positive definite."""
    size = len(x)
    step, change, expected = work[0], work[1], work[2]
    for i in range(size):
        step[i] = new_x[i] - x[i]
        change[i] = new_gradient[i] - gradient[i]
    assumed = seen = 0.0
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += hessian[i, j] * step[j]
        expected[i] = total
        assumed, seen = assumed + step[i] * total, seen + step[i] * change[i]
    if not assumed > 0.0:
        return
    if seen < 0.02 * assumed:
        share = 0.98 * assumed / (assumed - seen)
        for i in range(size):
            change[i] = share * change[i] + (1.0 - share) * expected[i]
        seen = 0.02 * assumed
    per_seen, per_assumed = 1.0 / seen, 1.0 / assumed
    for i in range(size):
        for j in range(size):
            hessian[i, j] += change[i] * change[j] * per_seen - expected[i] * expected[j] * per_assumed


@inline
def minimise_from(
    f: Callable[..., float], args: Any, start: Vector, lower: Vector, upper: Vector, hessian: Matrix
) -> Minimum:
    """As `minimise`, from a guess at the Hessian, updated for the next warm start. Zeros: no guess."""
    size = len(start)
    x, trial, direction = np.empty(size), np.empty(size), np.empty(size)
    gradient, trial_gradient, work = np.zeros(size), np.zeros(size), np.empty((size + 2, size))
    for i in range(size):
        x[i] = min(max(start[i], lower[i]), upper[i])
    value = f(x, gradient, args)
    if not math.isfinite(value):
        return Minimum(x, value, False)
    just_reset = False
    for _ in range(MOST_ITERATIONS):
        slope = newton_direction(hessian, gradient, x, lower, upper, direction, work)
        if -slope <= SETTLED * (1.0 + abs(value)):
            return Minimum(x, value, True)
        nearly_settled = -slope <= NEARLY_SETTLED * (1.0 + abs(value))
        length, trial_value, accepted = 1.0, value, False
        for _trial in range(0 if math.isnan(slope) else 4 if nearly_settled else MOST_TRIALS):
            heed_stop()
            length = move_within(x, direction, length, lower, upper, trial)
            trial_value = f(trial, trial_gradient, args)
            if not math.isfinite(trial_value + dot(trial_gradient, direction)):
                length *= 0.25
            elif trial_value <= value + 1e-4 * length * slope:
                accepted = True
                break
            else:
                length *= max(0.1, -0.5 * length * slope / (trial_value - value - length * slope))
        if accepted:
            if nearly_settled and trial_value == value and length < 1.0:
                return Minimum(trial, value, True)
            update_curvature(hessian, x, trial, gradient, trial_gradient, work)
            x, trial, gradient, trial_gradient = trial, x, trial_gradient, gradient
            value, just_reset = trial_value, False
        elif nearly_settled or just_reset:
            return Minimum(x, value, nearly_settled)
        else:
            reset_curvature(hessian, gradient)
            just_reset = True
    return Minimum(x, value, False)


@inline
def minimise(f: Callable[..., float], args: Any, start: Vector, lower: Vector, upper: Vector) -> Minimum:
    """Quasi-Newton descent on a few variables of order 1. Bounds may be infinite, and are met exactly.

    `f(x, gradient, args)` returns the value and fills in the gradient.
    """
    return minimise_from(f, args, start, lower, upper, np.zeros((len(start), len(start))))
