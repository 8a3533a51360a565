"""Scrambled Sobol points. Each is uniform, so independent scrambles give a standard error."""

import numpy as np

from duckcop.kernels.numerics.random import Stream, uniform
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import count_ones
from duckcop.runtime.types import IntVector, Vector

BITS = 30
MASK = 2**BITS - 1
KEYS = 5  # random words in one dimension's scramble

# From the second dimension on: a primitive polynomial, then the first direction numbers (Joe and Kuo 2008).
SEEDS = (
    (3, 1), (7, 1, 3), (11, 1, 3, 1), (13, 1, 1, 1), (19, 1, 1, 3, 3), (25, 1, 3, 5, 13),
    (37, 1, 1, 5, 5, 17), (41, 1, 1, 5, 5, 5), (47, 1, 1, 7, 11, 19), (55, 1, 1, 5, 1, 1),
    (59, 1, 1, 1, 3, 11), (61, 1, 3, 5, 5, 31), (67, 1, 3, 3, 9, 7, 49), (91, 1, 1, 1, 15, 21, 21),
    (97, 1, 3, 1, 13, 27, 49), (103, 1, 1, 1, 15, 7, 5), (109, 1, 3, 1, 15, 13, 25),
    (115, 1, 1, 5, 5, 19, 61), (131, 1, 3, 7, 11, 23, 15, 103), (137, 1, 3, 7, 13, 13, 15, 69),
    (143, 1, 1, 3, 13, 7, 35, 63), (145, 1, 3, 5, 9, 1, 25, 53), (157, 1, 3, 1, 13, 9, 35, 107),
    (167, 1, 3, 1, 5, 27, 61, 31), (171, 1, 1, 5, 11, 19, 41, 61), (185, 1, 3, 5, 3, 3, 13, 69),
    (191, 1, 1, 7, 13, 1, 19, 1), (193, 1, 3, 7, 5, 13, 19, 59), (203, 1, 1, 3, 9, 25, 29, 41),
    (211, 1, 3, 5, 13, 23, 1, 55), (213, 1, 3, 7, 3, 13, 59, 17),
)  # fmt: skip


def _direction_numbers(polynomial: int, *first: int) -> list[int]:
    numbers, degree = list(first), len(first)
    while len(numbers) < BITS:
        number = numbers[-degree]
        for back in range(1, degree + 1):
            number ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
        numbers.append(number)
    return numbers


# A point's bits are kept in reverse, its leading digit lowest.
DIRECTIONS = np.array(
    [
        [int(f"{number:0{k + 1}b}"[::-1], 2) for k, number in enumerate(numbers)]
        for numbers in ([1] * BITS, *(_direction_numbers(*seed) for seed in SEEDS))
    ]
)
DIMENSIONS = len(DIRECTIONS)


@kernel
def new_scramble(stream: Stream) -> IntVector:
    keys = np.empty(KEYS * DIMENSIONS, np.int64)
    for k in range(len(keys)):
        keys[k] = int(uniform(stream) * 2**BITS)
    return keys


@inline
def _reversed(word: int) -> int:
    word = (word >> 1 & 0x55555555) | (word & 0x55555555) << 1
    word = (word >> 2 & 0x33333333) | (word & 0x33333333) << 2
    word = (word >> 4 & 0x0F0F0F0F) | (word & 0x0F0F0F0F) << 4
    word = (word >> 8 & 0x00FF00FF) | (word & 0x00FF00FF) << 8
    return (word >> 16 | (word & 0xFFFF) << 16) >> (32 - BITS)


@kernel
def fill_sobol(scramble: IntVector, dimension: int, start: int, out: Vector) -> None:
    """One coordinate of the points from `start` on."""
    keys, point, gray = scramble[KEYS * dimension :], 0, start ^ (start >> 1)
    for bit in range(BITS):
        point ^= (gray >> bit & 1) * DIRECTIONS[dimension, bit]
    for i in range(len(out)):
        # Sums and products carry only upwards, so each digit is flipped by the ones before it, as Owen does.
        word = (point + keys[0]) & MASK
        word = (word ^ word * (keys[1] & -2)) & MASK
        word = (word * (keys[2] | 1) + keys[3]) & MASK
        word = (word ^ word * (keys[4] & -2)) & MASK
        out[i] = (_reversed(word) + 0.5) / 2**BITS
        point ^= DIRECTIONS[dimension, count_ones((start + i) ^ (start + i + 1)) - 1]
