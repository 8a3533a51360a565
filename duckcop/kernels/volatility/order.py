"""Putting the rows of a time series in order."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.language import kernel
from duckcop.kernels.numerics.sorting import argsort
from duckcop.kernels.types import MISSING, IntVector, Vector


class TimeOrder(NamedTuple):
    """Both count rows from 1, as SQL does."""

    rows: IntVector
    repeat: int  # a row with the same time as another, if there is one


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
