"""Counts the pairs that are out of order in a list of distinct whole numbers."""

import numpy as np
from numpy.typing import NDArray

from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import LANES, count_ones, increment_lanes, shift_right
from duckcop.runtime.types import Int32Vector, IntVector

_FAN_BITS = LANES.bit_length() - 1
_MOST_FOR_BLOCKS = 2**15 - 1  # their values and counts have 16 bits


@inline
def _count_and_add(larger: Int32Vector, place: int) -> int:
    count = larger[np.uint64(place)]
    increment_lanes(larger, place & -LANES, place & (LANES - 1))
    return int(count)


@kernel
def _by_tree(permutation: IntVector, size: int) -> int:
    """Counts earlier, larger ones by a bitmap under a 16-way tree.

    The tree is small enough to stay in cache, and updating one of its nodes is a vector addition.
    """
    n = len(permutation)
    seen = np.zeros((size >> 6) + 1, np.int64)
    levels = 0
    while (len(seen) - 1) >> (_FAN_BITS * levels) > 0:
        levels += 1
    inversions = 0
    for i in range(n):
        word, bit = np.uint64(permutation[i] >> 6), permutation[i] & 63
        inversions += count_ones(shift_right(seen[word], bit))
        seen[word] |= 1 << bit
    for level in range(0, levels, 2):  # two at a time, since each update waits for the last of its level
        shift = 6 + _FAN_BITS * level
        lower, upper = (
            np.zeros((size >> shift) + LANES, np.int32),
            np.zeros((size >> shift) + LANES, np.int32),
        )
        for i in range(n):
            place = shift_right(permutation[i], shift)
            inversions += _count_and_add(lower, place) + _count_and_add(upper, shift_right(place, _FAN_BITS))
    return inversions


@inline
def _greater(earlier: NDArray[np.int16], later: NDArray[np.int16]) -> int:
    count = np.int16(0)
    for i in range(len(later)):
        count = np.int16(count + np.int16(earlier[i] > later[i]))
    return int(count)


@kernel
def _by_blocks(permutation: IntVector, size: int) -> int:
    """Pairs within a block are compared as vectors; earlier blocks are looked up in a bitmap."""
    width = 32 if size <= 2048 else 64 if size <= 8192 else 128
    blocks, words = (len(permutation) + width - 1) // width, (size >> 6) + 1
    seen, above = np.zeros(words, np.int64), np.zeros(words, np.int64)
    # A row for each place in a block. The padding is above every value, so it inverts nothing.
    by_place, inversions = np.full(width * blocks, size, np.int16), 0
    for block in range(blocks):
        values = permutation[block * width : (block + 1) * width]
        for i in range(len(values)):
            word = np.uint64(values[i] >> 6)
            inversions += above[word] + count_ones(shift_right(seen[word], values[i] & 63))
            by_place[np.uint64(i * blocks + block)] = values[i]
        for value in values:
            seen[np.uint64(value >> 6)] |= 1 << (value & 63)
        total = 0
        for back in range(words):
            word = np.uint64(words - 1 - back)
            above[word], total = total, total + count_ones(seen[word])
    for lag in range(1, width):
        inversions += _greater(by_place, by_place[lag * blocks :])
    return inversions


@kernel
def inversions_of(permutation: IntVector, size: int) -> int:
    """The values are below `size`."""
    return _by_blocks(permutation, size) if 128 < size <= _MOST_FOR_BLOCKS else _by_tree(permutation, size)
