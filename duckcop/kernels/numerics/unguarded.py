"""exp, log and tanh for finite arguments in a known range, at half the cost of the general ones.

They err by about as much as rounding the argument does.
"""

import math

from duckcop.kernels.numerics.elementary import (
    BIAS,
    EXP_SERIES,
    FRACTION_BITS,
    LOG_2,
    LOG_SERIES,
    ROOT_HALF_BITS,
    ROUNDER,
    ROUNDER_BITS,
    polynomial,
)
from duckcop.runtime.language import inline
from duckcop.runtime.primitives import bits_float, float_bits, fma, where

FAINTEST = -300.0  # two factors of exp(FAINTEST) still give no subnormal, which would be slow

# The numerator of exp's Pade approximant of degree 15. Its odd part over its even part is tanh(x / 2).
_PADE = [math.comb(15, k) / math.perm(30, k) for k in range(16)]
EVEN_SERIES, ODD_SERIES = tuple(_PADE[0::2]), tuple(_PADE[1::2])
TANH_REACH = 8.5


@inline
def exp_and_expm1(x: float) -> tuple[float, float]:
    """For x < 708. Anything below FAINTEST counts as FAINTEST."""
    x = where(x < FAINTEST, FAINTEST, x)
    shifted = fma(x, 1.0 / LOG_2, ROUNDER + BIAS)
    scale, r = bits_float((float_bits(shifted) & 0xFFF) << 52), fma(shifted - (ROUNDER + BIAS), -LOG_2, x)
    excess = fma(r * r, polynomial(r, EXP_SERIES), r)
    return fma(scale, excess, scale), fma(scale, excess, scale - 1.0)


@inline
def log_with_excess(x: float, excess: float) -> float:
    """log(x) for x > 1e-307. Near 1 it takes its digits from `excess`, which is x - 1."""
    bits = float_bits(x) - ROOT_HALF_BITS
    k = bits_float(ROUNDER_BITS + (bits >> 52)) - ROUNDER
    f = where(k == 0.0, excess, bits_float((bits & FRACTION_BITS) + ROOT_HALF_BITS) - 1.0)
    s = f / (2.0 + f)
    return fma(s, fma(s * s, polynomial(s * s, LOG_SERIES), -f), fma(k, LOG_2, f))


@inline
def _by_halves(x: float, c: tuple[float, ...]) -> float:
    """A polynomial of degree 7 by Estrin's scheme, in which few operations wait for one another."""
    square = x * x
    low = fma(square, fma(x, c[3], c[2]), fma(x, c[1], c[0]))
    return fma(square * square, fma(square, fma(x, c[7], c[6]), fma(x, c[5], c[4])), low)


@inline
def half_tanh_ratio(x: float) -> float:
    """tanh(x / 2) / x, for |x| < TANH_REACH. It is ready far sooner than an exp, which suits a recursion."""
    return _by_halves(x * x, ODD_SERIES) / _by_halves(x * x, EVEN_SERIES)
