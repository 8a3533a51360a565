"""Spearman's rho: the correlation of average ranks."""

import math

from duckcop.kernels.dependence.ranks.average import average_ranks
from duckcop.kernels.dependence.ranks.exact import least_p_value, spearman_p_value, tie_sizes
from duckcop.kernels.numerics.hypotheses import CorrelationTest
from duckcop.kernels.numerics.student import t_cdf
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Pairs, Vector


@kernel
def _centred_products(a: Vector, b: Vector) -> float:
    """Summed in integers, the high and low halves apart, so that row order cannot change a bit."""
    n = len(a)
    high = low = 0
    for i in range(n):
        product = (int(2 * a[i]) - n - 1) * (int(2 * b[i]) - n - 1)
        high += product >> 32
        low += product & 0xFFFFFFFF
    return (high + (low >> 32)) * 2.0**32 + (low & 0xFFFFFFFF)


@kernel
def correlation_of_ranks(a: Vector, b: Vector) -> float:
    scale = math.sqrt(_centred_products(a, a) * _centred_products(b, b))
    return min(1.0, max(-1.0, _centred_products(a, b) / scale)) if scale > 0 else math.nan


@kernel
def rank_correlation(x: Vector, y: Vector) -> float:
    """NaN for constant data or fewer than two points."""
    return correlation_of_ranks(average_ranks(x), average_ranks(y))


@kernel
def spearman_rho(pairs: Pairs) -> float:
    return rank_correlation(pairs.x, pairs.y)


@kernel
def spearman_test(pairs: Pairs) -> CorrelationTest | None:
    """Exact on few rows, and otherwise from Student's t. The standard error is the null's."""
    n, a, b = len(pairs.x), average_ranks(pairs.x), average_ranks(pairs.y)
    rho = correlation_of_ranks(a, b)
    if n < 3 or math.isnan(rho):
        return None
    a_ties, b_ties = tie_sizes(a), tie_sizes(b)
    p_value = spearman_p_value(a_ties, b_ties, n, rho)
    if math.isnan(p_value):
        unexplained = (1 - rho) * (1 + rho)
        p_value = 2 * t_cdf(-abs(rho) * math.sqrt((n - 2) / unexplained), n - 2.0) if unexplained > 0 else 0.0
        p_value = max(p_value, least_p_value(a_ties, b_ties, n))
    return CorrelationTest(rho, p_value, 1 / math.sqrt(n - 1), n)
