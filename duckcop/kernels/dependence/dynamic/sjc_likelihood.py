"""The symmetrised Joe-Clayton log-likelihood with its own tail coefficients on each day, and its scores.

Coefficients arrive as logits. The copula is an even mix of Joe-Clayton and of its mirror image
with the tails swapped (Patton 2006). Joe-Clayton has k = 1 / log2(2 - upper) and g = -1 / log2(lower).
With a = 1 - x^k, b = 1 - y^k and w = (a^-g + b^-g - 1)^(-1/g), it is 1 - (1 - w)^(1/k) at (1 - x, 1 - y).

Days are taken in blocks that stay in the cache, and in short loops, so that the processor can overlap them.
"""

import numpy as np

from duckcop.kernels.dependence.copulas.unit import larger, smaller
from duckcop.kernels.numerics.elementary import LOG_2
from duckcop.kernels.numerics.scoring import sum_of_logs
from duckcop.kernels.numerics.unguarded import exp_and_expm1, log_with_excess
from duckcop.runtime.calls import heed_stop
from duckcop.runtime.language import inline, summing_kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Matrix

# The rows of logs for the plain half and then the mirror image, which take k from UPPER and LOWER.
LOG_ONE_MINUS_U, LOG_U, LOG_ONE_MINUS_V, LOG_V = range(4)
UPPER, LOWER = range(2)

# Each row of scratch space has a block of days for the plain half, and then the same for the mirror image.
BLOCK = 56
WIDTH = 2 * BLOCK
LOG_X, LOG_Y, LOGIT, ODDS, COMPLEMENT, DEPTH, K, G, INVERSE_K, INVERSE_G, K_BY_LOGIT, G_BY_LOGIT = range(12)
LIFT, X_POWER, Y_POWER, A, B, LOG_A, LOG_B, RATIO, EXCESS, LOG_W, REST, LOG_REST = range(12, 24)
EXPONENT, FACTOR, BY_K, BY_G, ROWS = range(24, 29)
UNCHECKED_DAYS = 1024 * BLOCK  # between two checks for a stop

NEGLIGIBLE = -40.0  # exp of this vanishes beside 1

# g falls only as 1 / logit, so it is still 0.001 where the coefficient underflows. This logit stands for 0.
NO_TAIL = -700.0
NO_TAIL_G = 1e-12


@inline
def _log1p(x: float) -> float:
    return log_with_excess(1 + x, x)


@inline
def _load(logs: Matrix, logits: Matrix, start: int, count: int, work: Matrix) -> None:
    for half in range(2):
        for t in range(count):
            day, i = np.uint64(start + t), half * BLOCK + t
            work[LOG_X, i], work[LOG_Y, i] = logs[half, day], logs[2 + half, day]
            work[LOGIT, i] = logits[half, day]


@inline
def _shape_parameters(work: Matrix) -> None:
    """Each tail gives k to its own half, and g to the other. Its DEPTH is -log2 of its coefficient."""
    for i in range(WIDTH):
        odds = exp_and_expm1(-work[LOGIT, i])[0]
        work[ODDS, i], work[COMPLEMENT, i] = odds, odds / (1 + odds)
    for i in range(WIDTH):
        work[INVERSE_K, i] = _log1p(work[COMPLEMENT, i]) * (1 / LOG_2)
    for i in range(WIDTH):
        depth = _log1p(work[ODDS, i]) * (1 / LOG_2)
        work[DEPTH, i] = where(work[LOGIT, i] > NO_TAIL, depth, 1 / NO_TAIL_G)
    for half in range(2):
        for t in range(BLOCK):
            i, other = half * BLOCK + t, (1 - half) * BLOCK + t
            inverse_k, inverse_g, complement = work[INVERSE_K, i], work[DEPTH, i], work[COMPLEMENT, i]
            reciprocal = 1 / (inverse_k * inverse_g)
            k, g = reciprocal * inverse_g, reciprocal * inverse_k
            work[K, i], work[G, other], work[INVERSE_G, other] = k, g, inverse_g
            work[K_BY_LOGIT, i] = k * k * complement / (LOG_2 + 2 * LOG_2 * work[ODDS, i])
            work[G_BY_LOGIT, other] = where(work[LOGIT, i] > NO_TAIL, g * g * complement * (1 / LOG_2), 0.0)
            # Deep in the corner 1 - w = x^k + y^k. Scaled up by exp of this, it cannot underflow.
            work[LIFT, i] = larger(NEGLIGIBLE - k * larger(work[LOG_X, i], work[LOG_Y, i]), 0.0)


@inline
def _margin(work: Matrix, log_x: int, power: int, complement: int, log_complement: int) -> None:
    """x^k, 1 - x^k and its log, in these rows."""
    for i in range(WIDTH):
        work[power, i], excess = exp_and_expm1(work[K, i] * work[log_x, i] + work[LIFT, i])
        work[complement, i] = -excess
    for i in range(WIDTH):
        work[log_complement, i] = log_with_excess(work[complement, i], -work[power, i])


@inline
def _join(work: Matrix) -> None:
    """log w and the REST, 1 - w. As shares of the larger of a^-g and b^-g, the smaller is RATIO and w^-g is
    1 + EXCESS.
    """
    for i in range(WIDTH):
        work[RATIO, i] = exp_and_expm1(-work[G, i] * abs(work[LOG_A, i] - work[LOG_B, i]))[0]
    for i in range(WIDTH):
        higher = larger(work[LOG_A, i], work[LOG_B, i])
        work[EXCESS, i] = -work[RATIO, i] * exp_and_expm1(work[G, i] * higher)[1]
    for i in range(WIDTH):
        lower = smaller(work[LOG_A, i], work[LOG_B, i])
        work[LOG_W, i] = lower - _log1p(work[EXCESS, i]) * work[INVERSE_G, i]
    for i in range(WIDTH):
        work[REST, i] = -exp_and_expm1(work[LOG_W, i])[1]
    for i in range(WIDTH):
        work[LOG_REST, i] = log_with_excess(work[REST, i], work[REST, i] - 1) - work[LIFT, i]


@inline
def _densities(work: Matrix) -> None:
    """Each half's density, as exp(EXPONENT) * FACTOR, and the derivatives of its log by the logits."""
    for i in range(WIDTH):
        k, g, log_w, rest = work[K, i], work[G, i], work[LOG_W, i], work[REST, i]
        log_xy, log_ab = work[LOG_X, i] + work[LOG_Y, i], work[LOG_A, i] + work[LOG_B, i]
        of_rest = (work[INVERSE_K, i] - 2) * work[LOG_REST, i]
        work[EXPONENT, i] = (k - 1) * log_xy - (g + 1) * log_ab + (1 + 2 * g) * log_w + of_rest
        work[FACTOR, i] = k * (1 + g) * rest + (k - 1) * (1 - rest)
    for i in range(WIDTH):
        k, g, inverse_k = work[K, i], work[G, i], work[INVERSE_K, i]
        rest, factor = work[REST, i], work[FACTOR, i]
        a, b, log_a, log_b, log_w = work[A, i], work[B, i], work[LOG_A, i], work[LOG_B, i], work[LOG_W, i]
        inverse_ab, inverse_both, lead_share = 1 / (a * b), 1 / (rest * factor), 1 / (1 + work[EXCESS, i])
        log_a_by_k = -work[X_POWER, i] * work[LOG_X, i] * b * inverse_ab
        log_b_by_k = -work[Y_POWER, i] * work[LOG_Y, i] * a * inverse_ab
        a_share = where(log_a < log_b, lead_share, lead_share * work[RATIO, i])
        b_share = where(log_a < log_b, lead_share * work[RATIO, i], lead_share)
        log_w_by_k = a_share * log_a_by_k + b_share * log_b_by_k
        log_w_by_g = (a_share * log_a + b_share * log_b - log_w) * work[INVERSE_G, i]
        inverse_factor = rest * inverse_both
        by_log_w = 1 + 2 * g + (1 - rest) * ((2 - inverse_k) * factor - (k * g + 1) * rest) * inverse_both
        by_k = (
            work[LOG_X, i]
            + work[LOG_Y, i]
            - (g + 1) * (log_a_by_k + log_b_by_k)
            - work[LOG_REST, i] * inverse_k * inverse_k
            + (1 + g * rest) * inverse_factor
            + by_log_w * log_w_by_k
        )
        by_g = 2 * log_w - log_a - log_b + k * rest * inverse_factor + by_log_w * log_w_by_g
        work[BY_K, i], work[BY_G, i] = by_k * work[K_BY_LOGIT, i], by_g * work[G_BY_LOGIT, i]


@inline
def _mix(work: Matrix) -> None:
    """The mixture replaces the plain half. BY_K is then by the upper tail's logit, and BY_G by the lower."""
    for t in range(BLOCK):
        work[RATIO, t] = exp_and_expm1(-abs(work[EXPONENT, t] - work[EXPONENT, BLOCK + t]))[0]
    for t in range(BLOCK):
        mirror = BLOCK + t
        leads = work[EXPONENT, t] > work[EXPONENT, mirror]
        first = work[FACTOR, t] * where(leads, 1.0, work[RATIO, t])
        both = first + work[FACTOR, mirror] * where(leads, work[RATIO, t], 1.0)
        share = first / both
        work[EXPONENT, t], work[FACTOR, t] = larger(work[EXPONENT, t], work[EXPONENT, mirror]), 0.5 * both
        work[BY_K, t] = share * work[BY_K, t] + (1 - share) * work[BY_G, mirror]
        work[BY_G, t] = share * work[BY_G, t] + (1 - share) * work[BY_K, mirror]


@summing_kernel
def sjc_loglik(logs: Matrix, logits: Matrix, slopes: Matrix) -> float:
    """The log-likelihood; `slopes` gets each day's derivative by each of its two logits."""
    days, total = logs.shape[1], 0.0
    work, factors = np.empty((ROWS, WIDTH)), np.empty(days)
    for i in range(WIDTH):  # a short block is filled out with these, or with earlier days
        work[LOG_X, i] = work[LOG_Y, i] = work[LOGIT, i] = -1.0
    for start in range(0, days, BLOCK):
        if start % UNCHECKED_DAYS == 0:
            heed_stop()
        count = min(days - start, BLOCK)
        _load(logs, logits, start, count, work)
        _shape_parameters(work)
        _margin(work, LOG_X, X_POWER, A, LOG_A)
        _margin(work, LOG_Y, Y_POWER, B, LOG_B)
        _join(work)
        _densities(work)
        _mix(work)
        for t in range(count):
            day = np.uint64(start + t)
            total += work[EXPONENT, t]
            factors[day] = work[FACTOR, t]
            slopes[UPPER, day], slopes[LOWER, day] = work[BY_K, t], work[BY_G, t]
    return total + sum_of_logs(factors)
