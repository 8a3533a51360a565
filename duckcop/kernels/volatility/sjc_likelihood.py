"""The symmetrised Joe-Clayton log-likelihood with its own tail coefficients on each day, and its scores.

Coefficients arrive as logits. The copula is an even mix of Joe-Clayton and of its mirror image with the
tails swapped (Patton 2006). Joe-Clayton has k = 1 / log2(2 - upper) and g = -1 / log2(lower).
"""

import math

from duckcop.kernels.language import inline, kernel, summing_kernel
from duckcop.kernels.numerics.elementary import exp, expm1, log, log1p
from duckcop.kernels.primitives import where
from duckcop.kernels.types import Matrix, Vector

LOG_U, LOG_V, LOG_ONE_MINUS_U, LOG_ONE_MINUS_V = range(4)
UPPER, LOWER = range(2)

# Rows of scratch space: a block for each tail, then a block for each half of the mixture.
K, G, K_BY_LOGIT, G_BY_LOGIT = range(4)
EXPONENT, FACTOR, BY_K, BY_G = range(4)
BLOCK = 4
WORK_ROWS = 4 * BLOCK

LOG_TWO = math.log(2)
NEGLIGIBLE = -40.0  # exp of this vanishes beside 1

# g falls only as 1 / logit, so it is still 0.001 where the coefficient underflows. This logit stands for 0.
NO_TAIL = -700.0
NO_TAIL_G = 1e-12


@kernel
def _shape_parameters(logits: Vector, out: Matrix) -> None:
    """The k and g that give a tail each of these coefficients, and their derivatives."""
    ks, gs, k_slopes, g_slopes = out[K], out[G], out[K_BY_LOGIT], out[G_BY_LOGIT]
    for t in range(len(logits)):
        odds_against = exp(-logits[t])
        coefficient = 1 / (1 + odds_against)
        complement = odds_against * coefficient
        k, g = LOG_TWO / log1p(complement), LOG_TWO / log1p(odds_against)
        absent = logits[t] <= NO_TAIL
        ks[t], gs[t] = k, where(absent, NO_TAIL_G, g)
        k_slopes[t] = k * k * coefficient * complement / (LOG_TWO * (1 + complement))
        g_slopes[t] = where(absent, 0.0, g * g * complement / LOG_TWO)


@inline
def _log_complement(y: float, log_base: float) -> tuple[float, float]:
    """log(1 - exp(y)) for y = k * log_base, and its derivative by k."""
    power = exp(y)
    series = -y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y / 120))))
    complement = where(y > -0.004, series, 1 - power)
    rounding = where(y < -1, (1 - complement) - power, 0.0)
    inverse = 1 / complement
    return log(complement) + rounding * inverse, -power * log_base * inverse


@kernel
def _joe_clayton_terms(log_x: Vector, log_y: Vector, ks: Vector, gs: Vector, out: Matrix) -> None:
    """The density at (1 - x, 1 - y), as exp(EXPONENT) * FACTOR, and the derivatives of its log.

    With a = 1 - x^k, b = 1 - y^k and w = (a^-g + b^-g - 1)^(-1/g), the copula is 1 - (1 - w)^(1/k).
    """
    exponents, factors, by_k, by_g = out[EXPONENT], out[FACTOR], out[BY_K], out[BY_G]
    for t in range(len(ks)):
        k, g = ks[t], gs[t]
        # Deep in the corner 1 - w = x^k + y^k. Scaling both up keeps that from underflowing.
        lift = max(NEGLIGIBLE - k * max(log_x[t], log_y[t]), 0.0)
        log_a, log_a_by_k = _log_complement(k * log_x[t] + lift, log_x[t])
        log_b, log_b_by_k = _log_complement(k * log_y[t] + lift, log_y[t])
        a_leads = log_a < log_b
        low, high = where(a_leads, log_a, log_b), where(a_leads, log_b, log_a)
        ratio = exp(g * (low - high))
        excess = -ratio * expm1(g * high)
        inverse_g, inverse_k = 1 / g, 1 / k
        log_w = low - log1p(excess) * inverse_g
        lead_share = 1 / (1 + excess)
        a_share = where(a_leads, 1.0, ratio) * lead_share
        b_share = where(a_leads, ratio, 1.0) * lead_share
        log_w_by_k = a_share * log_a_by_k + b_share * log_b_by_k
        log_w_by_g = (a_share * log_a + b_share * log_b - log_w) * inverse_g
        rest = -expm1(log_w)
        w = 1 - rest
        log_rest = log(rest) - lift
        log_ab, log_xy = log_a + log_b, log_x[t] + log_y[t]
        factor = k * (1 + g) * rest + (k - 1) * w
        inverse_factor = 1 / factor
        by_log_w = 1 + 2 * g + (2 - inverse_k) * w / rest - (k * g + 1) * w * inverse_factor
        exponents[t] = (k - 1) * log_xy - (g + 1) * log_ab + (1 + 2 * g) * log_w + (inverse_k - 2) * log_rest
        factors[t] = factor
        by_k[t] = (
            log_xy
            - (g + 1) * (log_a_by_k + log_b_by_k)
            - log_rest * inverse_k * inverse_k
            + (1 + g * rest) * inverse_factor
            + by_log_w * log_w_by_k
        )
        by_g[t] = 2 * log_w - log_ab + k * rest * inverse_factor + by_log_w * log_w_by_g


@summing_kernel
def _mix(plain: Matrix, mirror: Matrix, plain_shares: Vector) -> float:
    total = 0.0
    for t in range(len(plain_shares)):
        gap = plain[EXPONENT, t] - mirror[EXPONENT, t]
        ratio = exp(-abs(gap))
        first = plain[FACTOR, t] * where(gap > 0, 1.0, ratio)
        both = first + mirror[FACTOR, t] * where(gap > 0, ratio, 1.0)
        plain_shares[t] = first / both
        total += where(gap > 0, plain[EXPONENT, t], mirror[EXPONENT, t]) + log(0.5 * both)
    return total


@kernel
def sjc_loglik(logs: Matrix, logits: Matrix, slopes: Matrix, work: Matrix) -> float:
    """The log-likelihood; `slopes` gets each day's derivative by each of its two logits."""
    upper, lower = work[:BLOCK], work[BLOCK : 2 * BLOCK]
    plain, mirror = work[2 * BLOCK : 3 * BLOCK], work[3 * BLOCK :]
    _shape_parameters(logits[UPPER], upper)
    _shape_parameters(logits[LOWER], lower)
    _joe_clayton_terms(logs[LOG_ONE_MINUS_U], logs[LOG_ONE_MINUS_V], upper[K], lower[G], plain)
    _joe_clayton_terms(logs[LOG_U], logs[LOG_V], lower[K], upper[G], mirror)
    total = _mix(plain, mirror, slopes[UPPER])
    for t in range(slopes.shape[1]):
        share = slopes[UPPER, t]
        slopes[UPPER, t] = share * plain[BY_K, t] * upper[K_BY_LOGIT, t]
        slopes[UPPER, t] += (1 - share) * mirror[BY_G, t] * upper[G_BY_LOGIT, t]
        slopes[LOWER, t] = share * plain[BY_G, t] * lower[G_BY_LOGIT, t]
        slopes[LOWER, t] += (1 - share) * mirror[BY_K, t] * lower[K_BY_LOGIT, t]
    return total
