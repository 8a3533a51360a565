"""Given the factors the names are independent, and their loss distribution is built one name at a time."""

from typing import NamedTuple

import numpy as np

from duckcop.kernels.portfolio.pool import Pool
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import fma
from duckcop.runtime.types import Call, Matrix, Vector

NEGLIGIBLE = 1e-18  # of a grid point's probability, once weighted by the factors' density


class Window(NamedTuple):
    """Where a distribution lies in a workspace. Outside it, the workspace holds anything."""

    row: int
    low: int
    high: int


@inline
def at(index: int) -> np.uint64:
    """An index that cannot count from the end, which lets its loop vectorise."""
    return np.uint64(index)


@kernel
def origin_of(pool: Pool) -> int:
    """The column of no loss. The room either side is for the largest name."""
    return int(pool.steps[len(pool.steps) - 1]) + 1


@kernel
def new_workspace(pool: Pool) -> Matrix:
    return np.empty((2, pool.points + 2 * origin_of(pool)))


@kernel
def no_loss(pool: Pool, space: Matrix) -> Window:
    origin = origin_of(pool)
    space[0, origin] = 1.0
    return Window(0, origin, origin + 1)


@inline
def _add_name(old: Vector, new: Vector, low: int, high: int, step: int, pd: float, over: float) -> int:
    reach = step + (over > 0.0)
    for k in range(reach):
        old[at(low - reach + k)] = old[at(high + k)] = 0.0
    survives, lower, upper = 1.0 - pd, pd * (1.0 - over), pd * over
    if over > 0.0:
        for k in range(low, high + reach):
            defaults = fma(lower, old[at(k - step)], upper * old[at(k - reach)])
            new[at(k)] = fma(survives, old[at(k)], defaults)
    else:
        for k in range(low, high + reach):
            new[at(k)] = fma(survives, old[at(k)], pd * old[at(k - step)])
    return high + reach


@kernel
def add_names(
    call: Call, pool: Pool, pds: Vector, first: int, last: int, floor: float, space: Matrix, window: Window
) -> Window:
    """Add the names from `first` up to `last`, and drop what is below `floor` at either end."""
    row, low, high = window
    steps, over, even, odd = pool.steps, pool.over, space[0], space[1]
    for i in range(first, last):
        if i % 256 == 255 and stopped(call):
            break
        if pds[i] < floor:
            continue
        if row == 0:
            high = _add_name(even, odd, low, high, steps[i], pds[i], over[i])
        else:
            high = _add_name(odd, even, low, high, steps[i], pds[i], over[i])
        row = 1 - row
        while high > low + 1 and space[row, at(high - 1)] < floor:
            high -= 1
        while high > low + 1 and space[row, at(low)] < floor:
            low += 1
    return Window(row, low, high)
