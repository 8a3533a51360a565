"""The search for the highest peak of a variance model's likelihood.

Three starts serve a long series whose variance clearly clusters. Any other may have its best peak in an odd
corner, and gets more.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.optimise import Minimum, minimise_from
from duckcop.kernels.variance import models
from duckcop.kernels.variance.model import MU, OMEGA, USUAL_STARTS
from duckcop.kernels.volatility.garch_likelihood import (
    INVERSE_DF,
    SKEW,
    Window,
    minus_loglik,
    minus_loglik_unclustered,
    scores_at,
)
from duckcop.kernels.volatility.scoring import guess_hessian
from duckcop.kernels.volatility.screening import Screening, calmest_stretch
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Vector

# Two points are on one peak if each coordinate differs by under this share of its distance from 0 or 1.
SAME_PEAK = 0.2

# (mu in deviations, df, skew) of the further starts, in turn.
SHAPES = np.array([[0, 6, 0], [-0.3, 30, -0.8], [0.3, 2.1, 0], [0.3, 6, 0.8], [-0.3, 3, 0]])

FEW_MORE_STARTS = 3


class Box(NamedTuple):
    """The range of each coordinate of the search. One that the specification lacks is held at 0."""

    lower: Vector
    upper: Vector
    finest: Vector


@kernel
def _minus_loglik_until_peak(x: Vector, gradient: Vector, args: tuple[Window, Box, Vector, float]) -> float:
    """Flat beside a peak that an earlier start has found, so that the search stops there."""
    window, box, peak, height = args
    value = minus_loglik(x, gradient, window)
    if value < -height:
        return value
    for i in range(len(x)):
        if not abs(x[i] - peak[i]) <= SAME_PEAK * max(min(abs(peak[i]), 1 - peak[i]), box.finest[i]):
            return value
    for i in range(len(x)):
        gradient[i] = 0.0
    return value


@kernel
def _better_of(best: Minimum, x: Vector, window: Window, box: Box) -> Minimum:
    """The best peak so far, or the one above x."""
    for i in range(len(x)):
        x[i] = min(max(x[i], box.lower[i]), box.upper[i])
    args = (window, box, best.x, -best.value if best.converged else -math.inf)
    hessian = guess_hessian(scores_at(x, window), 1.0)
    found = minimise_from(_minus_loglik_until_peak, args, x, box.lower, box.upper, hessian)
    # The margin keeps rounding from choosing between two runs that found the same peak.
    return found if found.value < best.value - (1e-7 if best.converged else -1e-9) else best


@kernel
def _start(best: Minimum, model: int, attempt: int, screening: Screening) -> Vector:
    x = best.x.copy()
    for slot in range(models.COEFFICIENT_COUNT[model]):
        x[OMEGA + slot] = models.STARTS[model, attempt, slot]
    if attempt >= USUAL_STARTS:
        shape = SHAPES[(attempt - USUAL_STARTS) % len(SHAPES)]
        x[MU], x[INVERSE_DF], x[SKEW] = screening.centre + shape[0] * screening.usual, 1 / shape[1], shape[2]
        x[OMEGA] *= screening.usual**2
    return x


@kernel
def _starts_needed(best: Minimum, window: Window, screening: Screening) -> int:
    gain = minus_loglik_unclustered(best.x, window) - best.value
    size, days = screening.largest / screening.usual, len(window.returns)
    calm = calmest_stretch(window.returns, screening.centre, 8) / screening.usual
    if not best.converged or gain < 2 or size > 12 or days < 150 or calm < 0.1 or screening.still_days > 4:
        return int(models.START_COUNT[window.model])
    return USUAL_STARTS + (FEW_MORE_STARTS if gain < 8 or size > 7 else 0)


@kernel
def highest_peak(call: Call, window: Window, box: Box, screening: Screening) -> Minimum:
    """`screening` is of the window's own, scaled returns."""
    best = Minimum(np.zeros(len(box.lower)), math.inf, False)
    best.x[INVERSE_DF] = min(1 / 7, box.upper[INVERSE_DF])
    available, needed = models.START_COUNT[window.model], USUAL_STARTS
    for attempt in range(available):
        if attempt == USUAL_STARTS:
            needed = _starts_needed(best, window, screening)
        if attempt >= needed or stopped(call):
            break
        before = best.value
        best = _better_of(best, _start(best, window.model, attempt, screening), window, box)
        if attempt >= USUAL_STARTS and best.value < before - 1e-3:
            needed = available
    if needed == available and not stopped(call):
        # Stale curvature can make a long slope look like a peak.
        best = _better_of(Minimum(best.x, best.value, False), best.x.copy(), window, box)
    return best
