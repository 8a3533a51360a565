"""Putting the rows of a time series in order. SQL makes the fields `t` and `tick` with `_dc_timed`."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.numerics.moments import Series
from duckcop.kernels.numerics.sorting import in_order, pair_order
from duckcop.runtime.language import kernel
from duckcop.runtime.times import refuse_time
from duckcop.runtime.types import MISSING, Call, IntVector, Role, Vector, problem

REPEATED_TIME = problem("two rows have the time {value}; each needs its own")


class ReturnColumns(NamedTuple):
    t: Vector
    tick: Vector
    r: Series


class ValueColumns(NamedTuple):
    t: Vector
    tick: Vector
    x: Series


class PlaceColumns(NamedTuple):
    t: Vector
    tick: Vector
    place: Vector  # in the caller's list


TimedReturns: TypeAlias = Annotated[ReturnColumns, Role.ROWS]
TimedValues: TypeAlias = Annotated[ValueColumns, Role.ROWS]


class Rolled(NamedTuple):
    """A value for each full window, and the place of its last row in the caller's list."""

    places: IntVector
    values: Vector


class OrderedPlaces(NamedTuple):
    places: IntVector
    repeat: int  # the place of a row with the same time as another, if there is one


@kernel
def _is_increasing(times: Vector) -> bool:
    steps_back = 0
    for i in range(len(times) - 1):
        steps_back += times[i + 1] <= times[i]
    return steps_back == 0


@kernel
def _order_and_repeat(times: Vector, ticks: Vector) -> tuple[IntVector, int]:
    """The rows, earliest first, and the first that repeats a time, or -1."""
    if _is_increasing(times):
        order = np.empty(len(times), np.int64)
        for row in range(len(times)):
            order[row] = row
        return order, -1
    order = pair_order(times, ticks)
    for place in range(1, len(order)):
        row, before = int(order[place]), order[place - 1]
        if times[row] == times[before] and ticks[row] == ticks[before]:
            return order, row
    return order, -1


@kernel
def time_order(call: Call, times: Vector, ticks: Vector) -> IntVector:
    """The rows, earliest first. A repeated time is refused, and gives no rows."""
    order, repeat = _order_and_repeat(times, ticks)
    if repeat < 0:
        return order
    refuse_time(call, REPEATED_TIME, times[repeat], ticks[repeat])
    return order[:0]


@kernel
def in_time_order(call: Call, times: Vector, ticks: Vector, values: Vector) -> Vector:
    """The values, earliest first; not copied if they already are."""
    return values if _is_increasing(times) else in_order(values, time_order(call, times, ticks))


@kernel
def window_ends(places: Vector, order: IntVector, width: int) -> Rolled:
    """The time at which each window ends, with its value still to be filled in."""
    ends = np.empty(len(order) - width + 1, np.int64)
    for i in range(len(ends)):
        ends[i] = int(places[order[i + width - 1]])
    return Rolled(ends, np.empty(len(ends)))


@kernel
def places_in_time_order(rows: Annotated[PlaceColumns, Role.ROWS]) -> OrderedPlaces:
    """For a macro that gives each row's time back in its own type."""
    order, repeat = _order_and_repeat(rows.t, rows.tick)
    for i in range(len(order)):
        order[i] = int(rows.place[order[i]])
    return OrderedPlaces(order, MISSING if repeat < 0 else int(rows.place[repeat]))
