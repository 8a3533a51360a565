"""The coordinates in which fits search, on the scale that each parameter declares."""

import math

import numpy as np

from duckcop.kernels.dependence.copulas.families import PARAMETER_COUNT, SLOTS
from duckcop.kernels.dependence.copulas.parameters import (
    CORRELATION,
    DEGREES,
    JOE_TAIL,
    LARGEST_PARAMETER,
    PLAIN,
    SHARE,
    TAIL,
    UNBOUNDED,
    Parameter,
    params_of,
)
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector

FARTHEST = 14.0  # |tau| passes 0.99999 before this
FEWEST_DEGREES, MOST_DEGREES = 0.25, 1e6
LIGHTEST_TAIL = 1e-3  # a coefficient of 2^-1000; below it the doubles run out
OVERSHOOT = 0.002  # how far beyond 1 the logit of a SHARE would be infinite


def _search_range(parameter: Parameter) -> tuple[int, float, float, float]:
    """The scale, its origin, and the lowest and highest coordinate."""
    low, high = parameter.low, parameter.high
    margin = 0.0 if parameter.ends == "[]" else 1e-9 * (high - low)
    if parameter.scale == UNBOUNDED and low <= -LARGEST_PARAMETER:
        return UNBOUNDED, 0.0, -FARTHEST, FARTHEST
    farthest = min(FARTHEST, math.asinh(parameter.searched_up_to - low))
    return {
        PLAIN: (PLAIN, 0.0, low + margin, high - margin),
        UNBOUNDED: (UNBOUNDED, low, 0.0 if parameter.ends[0] == "[" else 1e-6, farthest),
        CORRELATION: (CORRELATION, 0.0, -FARTHEST, FARTHEST),
        DEGREES: (DEGREES, 0.0, math.asinh(1 / MOST_DEGREES), math.asinh(1 / FEWEST_DEGREES)),
        TAIL: (TAIL, 0.0, LIGHTEST_TAIL, FARTHEST),
        JOE_TAIL: (CORRELATION, 0.0, 0.0, 0.5 * FARTHEST),
        SHARE: (SHARE, 0.0, -0.8 * FARTHEST, -math.log(OVERSHOOT)),
    }[parameter.scale]


_RANGES = np.array([[_search_range(parameter) for parameter in row] for row in SLOTS])
SCALE = _RANGES[:, :, 0].astype(np.int64)
ORIGIN, LOWER, UPPER = (_RANGES[:, :, column].copy() for column in (1, 2, 3))


@kernel
def parameter_at(family: int, slot: int, coordinate: float) -> float:
    scale = SCALE[family, slot]
    if scale == UNBOUNDED:
        return float(ORIGIN[family, slot] + math.sinh(coordinate))
    if scale == CORRELATION:
        return math.tanh(coordinate)
    if scale == DEGREES:
        return MOST_DEGREES if coordinate == LOWER[family, slot] else 1.0 / math.sinh(coordinate)
    if scale == SHARE:
        return (
            1.0
            if coordinate >= UPPER[family, slot]
            else min((1.0 + OVERSHOOT) / (1.0 + math.exp(-coordinate)), 1.0)
        )
    if scale == TAIL:
        return float(2.0 ** (-1.0 / math.sinh(coordinate)))
    return coordinate


@kernel
def parameter_slope(family: int, slot: int, coordinate: float) -> float:
    """The derivative of `parameter_at`."""
    scale = SCALE[family, slot]
    if scale == UNBOUNDED:
        return math.cosh(coordinate)
    if scale == CORRELATION:
        return 1.0 / math.cosh(coordinate) ** 2
    if scale == SHARE:
        return 0.25 * (1.0 + OVERSHOOT) / math.cosh(0.5 * coordinate) ** 2
    if scale == PLAIN:
        return 1.0
    of_inverse = -math.cosh(coordinate) / math.sinh(coordinate) ** 2
    if scale == DEGREES:
        return of_inverse
    return -math.log(2.0) * parameter_at(family, slot, coordinate) * of_inverse


@kernel
def coordinate_of(family: int, slot: int, parameter: float) -> float:
    """The nearest coordinate inside the search range."""
    scale, coordinate = SCALE[family, slot], parameter
    if scale == UNBOUNDED:
        coordinate = math.asinh(parameter - ORIGIN[family, slot])
    elif scale == CORRELATION:
        coordinate = math.atanh(parameter)
    elif scale == DEGREES:
        coordinate = math.asinh(1.0 / parameter)
    elif scale == SHARE:
        coordinate = math.log(max(parameter, 1e-300) / (1.0 - parameter + OVERSHOOT))
    elif scale == TAIL and parameter > 0.0:
        coordinate = math.asinh(-math.log(2.0) / math.log(parameter))
    return min(max(coordinate, LOWER[family, slot]), UPPER[family, slot])


@kernel
def copula_at(family: int, rotation: int, point: Vector) -> Copula:
    """A point has a coordinate for each of the family's parameters."""
    values = np.empty(len(point))
    for slot in range(len(point)):
        values[slot] = parameter_at(family, slot, point[slot])
    return Copula(family, rotation, params_of(values))


@kernel
def point_of(c: Copula) -> Vector:
    point = np.empty(PARAMETER_COUNT[c.family])
    for slot in range(len(point)):
        point[slot] = coordinate_of(c.family, slot, c.params[slot])
    return point


@kernel
def on_bound(family: int, slot: int, coordinate: float) -> bool:
    # The slack covers a round trip through the parameter, which is coarse at the far end.
    low, high = LOWER[family, slot], UPPER[family, slot]
    return bool(coordinate <= low + _slack(low) or coordinate >= high - _slack(high))


@kernel
def _slack(bound: float) -> float:
    return 1e-3 if abs(bound) >= 0.5 * FARTHEST else 1e-12


@kernel
def any_on_bound(family: int, point: Vector) -> bool:
    for slot in range(PARAMETER_COUNT[family]):
        if on_bound(family, slot, point[slot]):
            return True
    return False
