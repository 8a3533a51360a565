"""Kendall's tau of a moving window, which changes by one row in and one row out."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.numerics.sorting import in_order
from duckcop.kernels.numerics.time_order import Rolled, time_order, window_ends
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Role, Size, Vector

# A word holds three counts of pairs in this many bits each: concordant less discordant, tied in x, tied in y.
BITS = 21
MOST_WIDTH = 1_000_000


class Rows(NamedTuple):
    t: Vector
    tick: Vector
    place: Vector
    first: Vector
    second: Vector


@kernel
def _pair_with(x: float, y: float, xs: Vector, ys: Vector, counts: IntVector) -> int:
    """The counts of a new row's pairs. Each earlier row keeps its own, for when it leaves."""
    total = 0
    for i in range(len(xs)):
        x_tie, y_tie = xs[i] == x, ys[i] == y
        sign = 1 if (xs[i] < x) == (ys[i] < y) else -1
        word = (0 if x_tie | y_tie else sign) + (1 << BITS if x_tie else 0) + (1 << 2 * BITS if y_tie else 0)
        counts[i] += word
        total += word
    return total


@kernel
def _unpacked(word: int) -> tuple[int, int, int]:
    ties = (word + (1 << BITS - 1)) >> BITS
    return word - (ties << BITS), ties & ((1 << BITS) - 1), ties >> BITS


@kernel
def rolling_kendall_tau(
    call: Call, rows: Annotated[Rows, Role.ROWS], width: Annotated[int, Size(2, MOST_WIDTH)]
) -> Rolled | None:
    order = time_order(call, rows.t, rows.tick)
    if len(order) < width:
        return None
    x, y, out = (
        in_order(rows.first, order),
        in_order(rows.second, order),
        window_ends(rows.place, order, width),
    )
    counts, pairs = np.zeros(len(x), np.int64), width * (width - 1) // 2
    score = x_ties = y_ties = 0
    for t in range(len(x)):
        if t % 64 == 0 and stopped(call):
            return None
        first = max(t - width + 1, 0)
        gained = _unpacked(_pair_with(x[t], y[t], x[first:t], y[first:t], counts[first:t]))
        lost = _unpacked(counts[first - 1] if first else 0)
        score, x_ties, y_ties = (
            score + gained[0] - lost[0],
            x_ties + gained[1] - lost[1],
            y_ties + gained[2] - lost[2],
        )
        if t >= width - 1:
            scale = math.sqrt(float(pairs - x_ties) * float(pairs - y_ties))
            out.values[first] = min(1.0, max(-1.0, score / scale)) if scale > 0 else math.nan
    return out
