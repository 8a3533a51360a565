"""exp and log without branches or library calls, so that the loops around them vectorise.

They are good to about one unit in the last place. Outside such a loop, `math` is as fast.
"""

import math

from duckcop.runtime.language import inline
from duckcop.runtime.primitives import bits_float, float_bits, fma, shift_right, where

LOG_2 = 0.6931471805599453
LOG_2_REMAINDER = 2.3190468138462996e-17
SMALLEST_NORMAL = 2.0**-1022

# Adding this rounds a double to a whole number, and leaves that number in the low bits.
ROUNDER = 1.5 * 2.0**52
ROUNDER_BITS = float_bits(ROUNDER)
ROOT_HALF_BITS = float_bits(math.sqrt(0.5))
FRACTION_BITS = 2**52 - 1
BIAS = 1023

# From mpmath's chebyfit: (expm1(r) - r) / r^2 for |r| <= log(2) / 2.
EXP_SERIES = (
    0.5, 0.1666666666666667, 0.04166666666666667, 0.008333333333326136, 0.0013888888888883748,
    0.00019841269874820627, 2.4801587325547743e-05, 2.7557255400206422e-06, 2.75572736431103e-07,
    2.5105217004720745e-08, 2.0914686968086876e-09,
)  # fmt: skip
# Likewise: (2 atanh(s) / s - 2) / s^2, in powers of s^2 <= 0.02944.
LOG_SERIES = (
    0.666666666666667, 0.3999999999989945, 0.28571428626001427, 0.22222211130560726,
    0.18182889433757515, 0.15331711346672997, 0.14616576421644387,
)  # fmt: skip


@inline
def polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """The polynomial with these constant coefficients, lowest power first."""
    last = len(coefficients) - 1
    total = coefficients[last]
    for k in range(last):
        total = fma(total, x, coefficients[last - 1 - k])
    return total


@inline
def _reduce(x: float) -> tuple[int, float]:
    """(k, m) with exp(x) = 2^k (1 + m)."""
    shifted = fma(x, 1.0 / LOG_2, ROUNDER)
    k = shifted - ROUNDER
    r = fma(k, -LOG_2_REMAINDER, fma(k, -LOG_2, x))
    # The mask keeps the integer arithmetic in range when x is NaN.
    power = (float_bits(shifted) & FRACTION_BITS) - (ROUNDER_BITS & FRACTION_BITS)
    return power, fma(r * r, polynomial(r, EXP_SERIES), r)


@inline
def exp(x: float) -> float:
    power, excess = _reduce(where(x > 710.0, 710.0, where(x < -746.0, -746.0, x)))
    # Two factors reach the subnormals and infinity, which one exponent field cannot.
    biased = power + 2 * BIAS
    half = shift_right(biased, 1)
    return (1.0 + excess) * bits_float(half << 52) * bits_float((biased - half) << 52)


@inline
def expm1(x: float) -> float:
    power, excess = _reduce(where(x > 710.0, 710.0, where(x < -40.0, -40.0, x)))
    half_scale = bits_float((power + (BIAS - 1)) << 52)
    return where(abs(x) < 1e-17, x, 2.0 * fma(half_scale, excess, half_scale - 0.5))


@inline
def _log_plus(x: float, correction: float) -> float:
    """log(x) + correction, for a correction near rounding error."""
    subnormal = x < SMALLEST_NORMAL
    bits = float_bits(abs(x) * where(subnormal, 2.0**54, 1.0)) - ROOT_HALF_BITS
    k = bits_float(ROUNDER_BITS + (bits >> 52)) - where(subnormal, ROUNDER + 54.0, ROUNDER)
    f = bits_float((bits & FRACTION_BITS) + ROOT_HALF_BITS) - 1.0
    # log(1 + f) = 2 atanh(s), and 2 s = f - s f.
    s = f / (2.0 + f)
    small = fma(s, fma(s * s, polynomial(s * s, LOG_SERIES), -f), fma(k, LOG_2_REMAINDER, correction))
    special = where(x == 0.0, -math.inf, where(x < 0.0, math.nan, x))
    return where((x > 0.0) & (x < math.inf), fma(k, LOG_2, f + small), special)


@inline
def log(x: float) -> float:
    return _log_plus(x, 0.0)


@inline
def log1p(x: float) -> float:
    rounded = 1.0 + x
    lost = (x - (rounded - 1.0)) / where(rounded == 0.0, 1.0, rounded)
    return where(rounded == 1.0, x, _log_plus(rounded, lost))
