"""Machine operations on numbers, which Python and Numba have no plain spelling for."""

import math
import struct
from fractions import Fraction

from duckcop.runtime.language import primitive
from duckcop.runtime.types import Int32Vector

LANES = 16


@primitive
def fma(a: float, b: float, c: float) -> float:
    """a * b + c, rounded once."""
    if not math.isfinite(a * b + c):
        return a * b + c
    return float(Fraction(a) * Fraction(b) + Fraction(c))


@primitive
def float_bits(x: float) -> int:
    """The bits of a double, as a signed integer."""
    return int(struct.unpack("q", struct.pack("d", x))[0])


@primitive
def bits_float(bits: int) -> float:
    """The double with these bits."""
    return float(struct.unpack("d", struct.pack("Q", int(bits) % 2**64))[0])


@primitive
def shift_right(bits: int, count: int) -> int:
    """Shift a 64-bit pattern right by 0 to 63 places, filling with zeros."""
    return (int(bits) % 2**64) >> int(count) if count else bits


@primitive
def count_ones(bits: int) -> int:
    """The number of set bits in a 64-bit pattern."""
    return (int(bits) % 2**64).bit_count()


@primitive
def increment_lanes(counters: Int32Vector, start: int, count: int) -> None:
    """Add 1 to the first `count` of the LANES counters from `start` on, as one vector addition."""
    counters[start : start + count] += 1


@primitive
def where(condition: bool, if_true: float, if_false: float) -> float:
    """Choose between two doubles without a branch, so that the loop around it vectorises."""
    return if_true if condition else if_false
