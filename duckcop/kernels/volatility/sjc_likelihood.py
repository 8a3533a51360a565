"""The symmetrised Joe-Clayton log-likelihood with its own tail coefficients on each day, and its scores.

Coefficients arrive as logits. The copula is an even mix of Joe-Clayton and of its mirror image with the
tails swapped (Patton 2006). Joe-Clayton has k = 1 / log2(2 - upper) and g = -1 / log2(lower).
"""

import math

from duckcop.kernels.numerics.elementary import exp, expm1, log, log1p
from duckcop.runtime.calls import heed_stop
from duckcop.runtime.language import inline, kernel, summing_kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Matrix, Vector

LOG_U, LOG_V, LOG_ONE_MINUS_U, LOG_ONE_MINUS_V = range(4)
UPPER, LOWER = range(2)

# Rows of scratch space: a block for each tail, a block for each half of the mixture, and the steps
# on the way to one half.
K, G, K_BY_LOGIT, G_BY_LOGIT = range(4)
EXPONENT, FACTOR, BY_K, BY_G = range(4)
BLOCK = 4
LOG_A, LOG_B, LOG_A_BY_K, LOG_B_BY_K, A_SHARE, B_SHARE, LOG_W, REST, LOG_REST = range(9)
WORK_ROWS = 4 * BLOCK + LOG_REST + 1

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
def _lift(k: float, log_x: float, log_y: float) -> float:
    """Deep in the corner 1 - w = x^k + y^k. Scaling both up by exp of this keeps that from underflowing."""
    return max(NEGLIGIBLE - k * max(log_x, log_y), 0.0)


@kernel
def _log_complements(log_x: Vector, log_y: Vector, ks: Vector, logs: Vector, by_k: Vector) -> None:
    """log(1 - x^k) and its derivative."""
    for t in range(len(ks)):
        y = ks[t] * log_x[t] + _lift(ks[t], log_x[t], log_y[t])
        power = exp(y)
        series = -y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120)))))
        complement = where(y > -0.004, series, 1 - power)
        rounding = where(y < -1, (1 - complement) - power, 0.0)
        inverse = 1 / complement
        by_k[t] = -power * log_x[t] * inverse
        logs[t] = log(complement) + rounding * inverse


@kernel
def _clayton_step(gs: Vector, steps: Matrix) -> None:
    """log w, and the share that each of a^-g and b^-g has in w^-g."""
    log_as, log_bs, log_ws = steps[LOG_A], steps[LOG_B], steps[LOG_W]
    a_shares, b_shares = steps[A_SHARE], steps[B_SHARE]
    for t in range(len(gs)):
        ratio = exp(-gs[t] * abs(log_as[t] - log_bs[t]))
        excess = -ratio * expm1(gs[t] * max(log_as[t], log_bs[t]))
        lead_share, a_leads = 1 / (1 + excess), log_as[t] < log_bs[t]
        a_shares[t] = where(a_leads, 1.0, ratio) * lead_share
        b_shares[t] = where(a_leads, ratio, 1.0) * lead_share
        log_ws[t] = excess
    for t in range(len(gs)):
        log_ws[t] = min(log_as[t], log_bs[t]) - log1p(log_ws[t]) / gs[t]


@kernel
def _joe_clayton_terms(
    log_x: Vector, log_y: Vector, ks: Vector, gs: Vector, steps: Matrix, out: Matrix
) -> None:
    """The density at (1 - x, 1 - y), as exp(EXPONENT) * FACTOR, and the derivatives of its log.

    With a = 1 - x^k, b = 1 - y^k and w = (a^-g + b^-g - 1)^(-1/g), the copula is 1 - (1 - w)^(1/k).
    The work is cut into short loops, so that the processor can overlap days.
    """
    heed_stop()
    _log_complements(log_x, log_y, ks, steps[LOG_A], steps[LOG_A_BY_K])
    _log_complements(log_y, log_x, ks, steps[LOG_B], steps[LOG_B_BY_K])
    _clayton_step(gs, steps)
    log_ws, rests, log_rests = steps[LOG_W], steps[REST], steps[LOG_REST]
    for t in range(len(ks)):
        rests[t] = -expm1(log_ws[t])
    for t in range(len(ks)):
        log_rests[t] = log(rests[t]) - _lift(ks[t], log_x[t], log_y[t])
    exponents, factors, by_k, by_g = out[EXPONENT], out[FACTOR], out[BY_K], out[BY_G]
    for t in range(len(ks)):
        k, g, log_w, rest, log_rest = ks[t], gs[t], log_ws[t], rests[t], log_rests[t]
        log_a, log_a_by_k, a_share = steps[LOG_A, t], steps[LOG_A_BY_K, t], steps[A_SHARE, t]
        log_b, log_b_by_k, b_share = steps[LOG_B, t], steps[LOG_B_BY_K, t], steps[B_SHARE, t]
        log_w_by_k = a_share * log_a_by_k + b_share * log_b_by_k
        log_w_by_g = (a_share * log_a + b_share * log_b - log_w) / g
        w, inverse_k = 1 - rest, 1 / k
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
    plain, mirror, steps = work[2 * BLOCK : 3 * BLOCK], work[3 * BLOCK : 4 * BLOCK], work[4 * BLOCK :]
    _shape_parameters(logits[UPPER], upper)
    _shape_parameters(logits[LOWER], lower)
    _joe_clayton_terms(logs[LOG_ONE_MINUS_U], logs[LOG_ONE_MINUS_V], upper[K], lower[G], steps, plain)
    _joe_clayton_terms(logs[LOG_U], logs[LOG_V], lower[K], upper[G], steps, mirror)
    total = _mix(plain, mirror, slopes[UPPER])
    for t in range(slopes.shape[1]):
        share = slopes[UPPER, t]
        slopes[UPPER, t] = share * plain[BY_K, t] * upper[K_BY_LOGIT, t]
        slopes[UPPER, t] += (1 - share) * mirror[BY_G, t] * upper[G_BY_LOGIT, t]
        slopes[LOWER, t] = share * plain[BY_G, t] * lower[G_BY_LOGIT, t]
        slopes[LOWER, t] += (1 - share) * mirror[BY_K, t] * lower[K_BY_LOGIT, t]
    return total
