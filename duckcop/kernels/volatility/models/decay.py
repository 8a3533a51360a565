"""Running sums in which each term fades by a constant factor a day."""

import numpy as np

from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import fma
from duckcop.runtime.types import Vector


@inline
def _accumulate(values: Vector, decay: float, first: int, way: int) -> None:
    """Four days at a time, so that only one multiplication in seven waits for the days before."""
    square = decay * decay
    cube, fourth, total = square * decay, square * square, 0.0
    for four in range(len(values) // 4):
        t = first + way * 4 * four
        # Unsigned indices need no check for wrapping.
        a, b, c, d = np.uint64(t), np.uint64(t + way), np.uint64(t + 2 * way), np.uint64(t + 3 * way)
        two_days = fma(decay, values[a], values[b])
        three_days = fma(decay, two_days, values[c])
        values[a] = fma(decay, total, values[a])
        values[b] = fma(square, total, two_days)
        values[c] = fma(cube, total, three_days)
        values[d] = total = fma(fourth, total, fma(decay, three_days, values[d]))
    for day in range(len(values) // 4 * 4, len(values)):
        values[first + way * day] = total = fma(decay, total, values[first + way * day])


@kernel
def add_decayed_past(values: Vector, decay: float) -> None:
    """values[t] += decay * values[t - 1], from the first day on."""
    _accumulate(values, decay, 0, 1)


@kernel
def add_decayed_future(values: Vector, decay: float) -> None:
    """values[t] += decay * values[t + 1], from the last day back."""
    _accumulate(values, decay, len(values) - 1, -1)
