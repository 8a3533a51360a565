"""The beta distribution, and the binomial through it."""

import math

from duckcop.kernels.numerics.gamma import NEGLIGIBLE, deviance, stirling_error
from duckcop.runtime.language import kernel
from duckcop.runtime.primitives import fma

MOST_TERMS = 2_000_000  # enough at the mean of shapes near 2^53


@kernel
def beta_fraction(x: float, a: float, b: float, shortfall: float) -> float:
    """x^a (1 - x)^b / B(a, b) over the lower tail, given shortfall = a - (a + b) x > -1.

    The continued fraction of DiDonato and Morris (1992), which stays exact for x near 1.
    """
    total = a * (shortfall + 1.0) / (a + 1.0)
    below = 1.0 / (a + 1.0)
    ratio = term = 0.0
    for k in range(1, MOST_TERMS):
        above = 1.0 / (a + (2 * k + 1))
        shared = k * (b - k) * x * below
        numerator = (a + (k - 1)) * below * (a + b + (k - 1)) * x * shared
        denominator = k + shared + (a + k) * above * (shortfall + 1.0 + k * (2.0 - x))
        carried = numerator * ratio
        ratio = 1.0 / (denominator + carried)
        term = numerator * ratio if k == 1 else -term * carried * ratio
        total += term
        if not abs(term) > NEGLIGIBLE * total:
            return total
        below = above
    return math.nan


@kernel
def beta_cdf(x: float, a: float, b: float) -> float:
    """The regularised incomplete beta function."""
    if math.isnan(x) or not (0.0 < a < math.inf and 0.0 < b < math.inf):
        return math.nan
    if x <= 0.0 or x >= 1.0:
        return 0.0 if x <= 0.0 else 1.0
    size, y = a + b, 1.0 - x
    lost_in_size = min(a, b) - (size - max(a, b))
    shortfall = fma(-size, x, a) - lost_in_size * x
    exponent = stirling_error(size) - stirling_error(a) - stirling_error(b)
    exponent -= deviance(a, size * x, -shortfall) + deviance(b, size * y, shortfall)
    weight = math.sqrt(a / size * b / math.tau) * math.exp(exponent)
    if shortfall > (a - b) / (size + 2.0):
        return min(weight / beta_fraction(x, a, b, shortfall), 1.0)
    return max(1.0 - weight / beta_fraction(y, b, a, -shortfall), 0.0)


@kernel
def binomial_sf(k: float, n: float, p: float) -> float:
    """P(X >= k) for the successes in n trials; k and n are whole numbers."""
    if k <= 0.0:
        return 1.0
    if k > n:
        return 0.0
    return beta_cdf(p, k, n - k + 1.0)
