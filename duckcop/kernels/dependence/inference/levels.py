"""Pseudo-observations take few values: both margins share them, and they pair up about one half."""

from typing import NamedTuple

import numpy as np

from duckcop.runtime.language import kernel
from duckcop.runtime.types import IntVector, Vector


class Levels(NamedTuple):
    """For each of u and then of v, the level whose symmetric quantile, times a sign, is its own."""

    levels: Vector
    slots: IntVector
    signs: Vector


@kernel
def shared_levels(u: Vector, v: Vector) -> Levels:
    """Untied ranks need a quarter as many levels as values. Uniforms that are not ranks keep one each."""
    n = len(u)
    values, slots, signs = np.empty(2 * n), np.empty(2 * n, np.int64), np.full(2 * n, 1.0)
    are_ranks = True
    for i in range(2 * n):
        values[i] = u[i] if i < n else v[i - n]
        slots[i] = int(values[i] * 2 * (n + 1) + 0.5)  # twice an average rank is whole
        are_ranks &= 0.5 * slots[i] / (n + 1) == values[i] and 0 < values[i] < 1
    if not are_ranks:
        for i in range(2 * n):
            slots[i] = i
        return Levels(values, slots, signs)
    slot_of, count = np.full(n + 2, -1), 0
    for i in range(2 * n):
        twice_rank = min(slots[i], 2 * (n + 1) - slots[i])
        if slot_of[twice_rank] < 0:
            slot_of[twice_rank], values[count] = count, 0.5 * twice_rank / (n + 1)
            count += 1
        signs[i] = 1.0 if twice_rank == slots[i] else -1.0
        slots[i] = slot_of[twice_rank]
    return Levels(values[:count], slots, signs)


@kernel
def spread_quantiles(levels: Levels, quantiles: Vector, out: Vector) -> None:
    slots, signs = levels.slots, levels.signs
    for i in range(len(out)):
        out[i] = signs[i] * quantiles[np.uint64(slots[i])]
