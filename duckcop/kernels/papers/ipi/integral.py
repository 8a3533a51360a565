"""A period's expected loss under any smooth copula.

Equation 5.14 of Draijer (2020), integrated by parts: the swaption's payoff times the chance of default in the
period given the rate. This needs only h-functions, and does not cancel in the payer's unbounded tail.
"""

import math

import numpy as np

from duckcop.kernels.dependence.copulas.rotated import conditional
from duckcop.kernels.dependence.copulas.unit import Unit, difference, flipped_if, unit
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.numerics.normal import norm_cdf, norm_pdf
from duckcop.kernels.numerics.quadrature import integrate
from duckcop.kernels.numerics.sorting import sorted_copy
from duckcop.kernels.papers.ipi.swap import Period, default_score, score_of
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector

TOLERANCE = 1e-9
REACH = 8.5  # standard deviations past which a normal density adds nothing
FARTHEST_SCORE = 37.5  # the normal cdf underflows soon after
ZOOMS = 10


@kernel
def defaulted_given(c: Copula, period: Period, x: float, defaulted: Unit) -> Unit:
    rank = flipped_if((x > 0.0) == (period.side > 0.0), unit(norm_cdf(-min(abs(x), FARTHEST_SCORE))))
    return conditional(c, rank, defaulted)


@kernel
def loss_density(x: float, args: tuple[Copula, Period, float]) -> float:
    c, period, strike = args
    chance = difference(
        defaulted_given(c, period, x, period.defaulted_by_end),
        defaulted_given(c, period, x, period.defaulted_by_start),
    )
    larger_leg = strike * norm_pdf(x) if period.side > 0.0 else period.swap_rate * norm_pdf(x + period.vol)
    return -larger_leg * math.expm1(period.vol * (x - score_of(period, strike))) * max(chance, 0.0)


@kernel
def jump_across(c: Copula, period: Period, defaulted: Unit, x: float, width: float) -> float:
    before = defaulted_given(c, period, x - width, defaulted)
    return abs(difference(before, defaulted_given(c, period, x + width, defaulted)))


@kernel
def cut_around_step(c: Copula, period: Period, defaulted: Unit, x: float, cuts: Vector, count: int) -> int:
    """Strong dependence makes the chance of default jump near x. Cut ever closer until it looks smooth."""
    width = 1.0
    jump = jump_across(c, period, defaulted, x, width)
    for _ in range(ZOOMS):
        width *= 0.1
        closer = jump_across(c, period, defaulted, x, width)
        if closer <= 0.5 * jump or closer < 1e-12:
            break
        cuts[count], cuts[count + 1] = x - width, x + width
        count, jump = count + 2, closer
    return count


@kernel
def integrated_value(c: Copula, period: Period, strike: float) -> float:
    """The mean of the swaption's payoff on default in the period. `c` is in its simplest form."""
    if not 0.0 < strike < math.inf:
        return 0.0
    peak = 0.0 if period.side > 0.0 else -period.vol
    diagonal = min(abs(default_score(period.defaulted_by_end)), FARTHEST_SCORE)
    high = min(score_of(period, strike), diagonal + REACH)
    low = min(high, peak, -diagonal) - REACH
    cuts = np.empty(5 + 8 * ZOOMS)
    cuts[0], cuts[1], cuts[2], cuts[3], cuts[4] = low, high, peak, -diagonal, diagonal
    count = 5
    for defaulted in (period.defaulted_by_start, period.defaulted_by_end):
        x = default_score(defaulted)
        if abs(x) < FARTHEST_SCORE:
            count = cut_around_step(c, period, defaulted, x, cuts, count)
            count = cut_around_step(c, period, defaulted, -x, cuts, count)
    ends = sorted_copy(cuts[:count])
    total = 0.0
    for i in range(count - 1):
        if low <= ends[i] < ends[i + 1] <= high:
            total += integrate(loss_density, (c, period, strike), ends[i], ends[i + 1], TOLERANCE)
    return total
