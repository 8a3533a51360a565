"""Seeded random numbers: the xoshiro256++ generator of Blackman and Vigna (2021).

Give each replicate or row its own substream, and results cannot depend on threads.
"""

import math
from typing import TypeAlias

import numpy as np

from duckcop.kernels.numerics.normal import norm_quantile, norm_quantiles
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Vector, WordVector

Stream: TypeAlias = WordVector

GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
FIRST_MIXER = np.uint64(0xBF58476D1CE4E5B9)
SECOND_MIXER = np.uint64(0x94D049BB133111EB)
SPACING = 2.0**-52


@inline
def scramble(word: np.uint64) -> np.uint64:
    """SplitMix64's one-to-one mixing of a word."""
    word = (word ^ (word >> np.uint64(30))) * FIRST_MIXER
    word = (word ^ (word >> np.uint64(27))) * SECOND_MIXER
    return word ^ (word >> np.uint64(31))


@inline
def _rotate(word: np.uint64, places: int) -> np.uint64:
    return (word << np.uint64(places)) | (word >> np.uint64(64 - places))


@inline
def _next_uniform(stream: Stream) -> float:
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    word = _rotate(a + d, 23) + a
    c ^= a
    d ^= b
    stream[0], stream[1], stream[2], stream[3] = a ^ d, b ^ c, c ^ (b << np.uint64(17)), _rotate(d, 45)
    return (float(np.int64(word >> np.uint64(12))) + 0.5) * SPACING


@kernel
def new_stream(seed: int, substream: int) -> Stream:
    """A generator of its own for each pair of integers."""
    stream = np.empty(4, np.uint64)
    key = scramble(np.uint64(np.int64(seed)) + GOLDEN_GAMMA)
    word = np.uint64(np.int64(substream))
    for i in range(4):
        word = scramble(word + key) + GOLDEN_GAMMA
        stream[i] = word
    return stream


@kernel
def uniform(stream: Stream) -> float:
    """A draw strictly inside (0, 1), on a grid where 1 - u is exact."""
    return _next_uniform(stream)


@kernel
def fill_uniform(stream: Stream, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = _next_uniform(stream)


@kernel
def normal(stream: Stream) -> float:
    return norm_quantile(_next_uniform(stream))


@kernel
def fill_normal(stream: Stream, out: Vector) -> None:
    """Fill with the draws that repeated calls of `normal` would give, several times faster."""
    fill_uniform(stream, out)
    norm_quantiles(out, out)


@kernel
def gamma_variate(stream: Stream, shape: float) -> float:
    """A gamma draw of scale 1, by Marsaglia and Tsang (2000). Below shape 0.05 it can underflow to 0."""
    if not 0.0 < shape < math.inf:
        return math.nan
    if shape < 1.0:
        return gamma_variate(stream, shape + 1.0) * math.pow(uniform(stream), 1.0 / shape)
    centre = shape - 1.0 / 3.0
    spread = 1.0 / math.sqrt(9.0 * centre)
    while True:
        z = normal(stream)
        root = 1.0 + spread * z
        if root <= 0.0:
            continue
        cube, square, u = root * root * root, z * z, uniform(stream)
        if u < 1.0 - 0.0331 * square * square:
            return centre * cube
        if math.log(u) < 0.5 * square + centre * (1.0 - cube + math.log(cube)):
            return centre * cube
