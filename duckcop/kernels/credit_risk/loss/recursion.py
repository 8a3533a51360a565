"""Given the factors the names are independent, and their loss distribution is built one name at a time."""

from typing import NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.credit_risk.loss.pool import Pool
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import fma
from duckcop.runtime.types import Call, Matrix, Vector

NEGLIGIBLE = 1e-18  # of a grid point's probability, once weighted by the factors' density
LEAST_ROOM = 64

Chances: TypeAlias = tuple[float, float, float]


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
    """The column of no loss. The room either side is for the largest name, or for two small ones."""
    return max(int(pool.steps[len(pool.steps) - 1]) + 1, LEAST_ROOM)


@kernel
def new_workspace(pool: Pool) -> Matrix:
    return np.empty((2, pool.points + 2 * origin_of(pool)))


@kernel
def no_loss(pool: Pool, space: Matrix) -> Window:
    origin = origin_of(pool)
    space[0, origin] = 1.0
    return Window(0, origin, origin + 1)


@inline
def _spread(old: Vector, new: Vector, low: int, high: int, near: int, far: int, chances: Chances) -> int:
    """Add a loss of no steps, `near` steps or `far` steps."""
    for k in range(far):
        old[at(low - far + k)] = old[at(high + k)] = 0.0
    of_none, of_near, of_far = chances
    if far > near:
        for k in range(low, high + far):
            defaults = fma(of_near, old[at(k - near)], of_far * old[at(k - far)])
            new[at(k)] = fma(of_none, old[at(k)], defaults)
    else:
        for k in range(low, high + far):
            new[at(k)] = fma(of_none, old[at(k)], of_near * old[at(k - near)])
    return high + far


@inline
def _extend(space: Matrix, window: Window, near: int, far: int, chances: Chances, floor: float) -> Window:
    """Drops what is below `floor` at either end."""
    row, low, high = window
    new = space[1 - row]
    high = _spread(space[row], new, low, high, near, far, chances)
    while high > low + 1 and new[at(high - 1)] < floor:
        high -= 1
    while high > low + 1 and new[at(low)] < floor:
        low += 1
    return Window(1 - row, low, high)


@kernel
def add_names(
    call: Call, pool: Pool, pds: Vector, first: int, last: int, floor: float, space: Matrix, window: Window
) -> Window:
    """Add the names from `first` up to `last`, one by one."""
    for i in range(first, last):
        if i % 256 == 255 and stopped(call):
            break
        pd, step, over = pds[i], pool.steps[i], pool.over[i]
        if pd >= floor:
            chances = 1.0 - pd, pd * (1.0 - over), pd * over
            window = _extend(space, window, step, step + (over > 0.0), chances, floor)
    return window


@kernel
def add_all_names(call: Call, pool: Pool, pds: Vector, floor: float, space: Matrix) -> Window:
    """Build the loss distribution name by name. Two small names of one size take a single pass."""
    window, steps, over, i = no_loss(pool, space), pool.steps, pool.over, 0
    while i < len(pds) and not (i % 256 < 2 and stopped(call)):
        step = steps[i]
        is_paired = i + 1 < len(pds) and steps[i + 1] == step and over[i] == over[i + 1] == 0.0
        if is_paired and 0 < 2 * step <= LEAST_ROOM:
            p, q = pds[i], pds[i + 1]
            if max(p, q) >= floor:
                chances = (1.0 - p) * (1.0 - q), p * (1.0 - q) + q * (1.0 - p), p * q
                window = _extend(space, window, step, 2 * step, chances, floor)
            i += 2
        else:
            window = add_names(call, pool, pds, i, i + 1, floor, space, window)
            i += 1
    return window
