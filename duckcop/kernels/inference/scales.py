"""The coordinates in which fits search. They follow from each parameter's range."""

import math

import numpy as np

from duckcop.kernels.copulas.families import FAMILIES, PARAMETER_COUNT
from duckcop.kernels.copulas.family import LARGEST_PARAMETER, Family, Parameter
from duckcop.kernels.copulas.value import Copula
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector

PLAIN = 0  # a closed interval
UNBOUNDED = 1  # asinh of the distance from the lower end, or from 0
CORRELATION = 2  # atanh
DEGREES = 3  # asinh(1 / df), which is smooth up to the Gaussian limit
TAIL = 4  # asinh of the Clayton parameter with this tail coefficient

FARTHEST = 14.0  # |tau| passes 0.99999 before this
FEWEST_DEGREES, MOST_DEGREES = 0.25, 1e6
LIGHTEST_TAIL = 1e-3  # a coefficient of 2^-1000; below it the doubles run out

# This one acts through a Joe generator, which is smooth in the coefficient itself and flat in TAIL.
_JOE_TAILS = {("joe_clayton", "upper")}


def _search_range(family: Family, parameter: Parameter) -> tuple[int, float, float, float]:
    """The scale, its origin, and the lowest and highest coordinate."""
    low, high = parameter.low, parameter.high
    if parameter.name == "df":
        return DEGREES, 0.0, math.asinh(1 / MOST_DEGREES), math.asinh(1 / FEWEST_DEGREES)
    if high >= LARGEST_PARAMETER:
        if low <= -LARGEST_PARAMETER:
            return UNBOUNDED, 0.0, -FARTHEST, FARTHEST
        return UNBOUNDED, low, 0.0 if parameter.ends[0] == "[" else 1e-6, FARTHEST
    if parameter.interval == "(-1, 1)":
        return CORRELATION, 0.0, -FARTHEST, FARTHEST
    if parameter.interval == "[0, 1)":
        if (family.name, parameter.name) in _JOE_TAILS:
            return CORRELATION, 0.0, 0.0, 0.5 * FARTHEST
        return TAIL, 0.0, LIGHTEST_TAIL, FARTHEST
    margin = 0.0 if parameter.ends == "[]" else 1e-9 * (high - low)
    return PLAIN, 0.0, low + margin, high - margin


_UNUSED = (PLAIN, 0.0, 0.0, 0.0)
_RANGES = np.array([[*(_search_range(f, p) for p in f.parameters), _UNUSED, _UNUSED][:2] for f in FAMILIES])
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
    elif scale == TAIL and parameter > 0.0:
        coordinate = math.asinh(-math.log(2.0) / math.log(parameter))
    return min(max(coordinate, LOWER[family, slot]), UPPER[family, slot])


@kernel
def copula_at(family: int, rotation: int, point: Vector) -> Copula:
    """A point has two coordinates, whether the family needs them or not."""
    return Copula(family, rotation, parameter_at(family, 0, point[0]), parameter_at(family, 1, point[1]))


@kernel
def point_of(c: Copula) -> Vector:
    point = np.empty(2)
    point[0], point[1] = coordinate_of(c.family, 0, c.p1), coordinate_of(c.family, 1, c.p2)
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
