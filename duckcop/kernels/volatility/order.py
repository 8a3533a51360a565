"""Putting the rows of a time series in order."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.numerics.sorting import argsort
from duckcop.kernels.volatility.moments import Series
from duckcop.runtime.language import kernel
from duckcop.runtime.times import refuse_time
from duckcop.runtime.types import MISSING, Call, IntVector, Role, Vector, problem

REPEATED_TIME = problem("two rows have the time {value}; each needs its own")


class ReturnColumns(NamedTuple):
    t: Vector
    time_kind: Vector
    r: Series


class ValueColumns(NamedTuple):
    t: Vector
    time_kind: Vector
    x: Series


TimedReturns: TypeAlias = Annotated[ReturnColumns, Role.ROWS]
TimedValues: TypeAlias = Annotated[ValueColumns, Role.ROWS]


class TimeOrder(NamedTuple):
    """Both count rows from 1, as SQL does."""

    rows: IntVector
    repeat: int  # a row with the same time as another, if there is one


@kernel
def in_time_order(call: Call, times: Vector, time_kinds: Vector, values: Vector) -> Vector:
    """The values, earliest first; not copied if they already are. A repeated time is refused."""
    steps_back = 0
    for i in range(len(times) - 1):
        steps_back += times[i + 1] <= times[i]
    if steps_back == 0:
        return values
    order = argsort(times)
    ordered = np.empty(len(order))
    for place in range(len(order)):
        ordered[place] = values[order[place]]
        if place > 0 and times[order[place]] == times[order[place - 1]]:
            refuse_time(call, REPEATED_TIME, times[order[place]], time_kinds[0])
            return ordered[:0]
    return ordered


@kernel
def time_order(times: Vector) -> TimeOrder:
    """The rows whose time is known, earliest first."""
    known, rows, count = np.empty(len(times)), np.empty(len(times), np.int64), 0
    for row in range(len(times)):
        known[count], rows[count] = times[row], row + 1
        count += not math.isnan(times[row])
    order = argsort(known[:count])
    ordered, repeat = np.empty(count, np.int64), MISSING
    for place in range(count - 1, -1, -1):
        ordered[place] = rows[order[place]]
        if place > 0 and known[order[place]] == known[order[place - 1]]:
            repeat = ordered[place]
    return TimeOrder(ordered, repeat)
