"""The search for the highest peak of a variance model's likelihood.

Three starts serve a long series whose variance clearly clusters. Any other may have its best peak in an odd
corner, and gets more.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.optimise import Minimum, minimise_from
from duckcop.kernels.numerics.scoring import guess_hessian
from duckcop.kernels.volatility.garch_likelihood import (
    INVERSE_DF,
    SKEW,
    Window,
    minus_loglik,
    minus_loglik_unclustered,
    scores_at,
)
from duckcop.kernels.volatility.models import models
from duckcop.kernels.volatility.models.model import MU, OMEGA, USUAL_STARTS
from duckcop.kernels.volatility.screening import Screening, calmest_stretch
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Vector

# Two points are on one peak if each coordinate differs by under this share of its distance from 0 or 1.
SAME_PEAK = 0.2

# (mu in deviations, df, skew) of the further starts, in turn.
SHAPES = np.array(
    [[0, 6, 0], [-0.3, 30, -0.8], [0.3, 2.1, 0], [0.3, 6, 0.8], [-0.3, 3, 0], [0, 30, 0.95], [0, 4, -0.95]]
)

FEW_MORE_STARTS = 4
SHORT = 150  # days
STALLED = 0.01  # three steps that close less than this share of the gap to the best peak


class Box(NamedTuple):
    """The range of each coordinate of the search. One that the specification lacks is held at 0."""

    lower: Vector
    upper: Vector
    finest: Vector


class Climb(NamedTuple):
    window: Window
    box: Box
    best: Minimum
    stall: float
    recent: Vector  # the lowest value so far, as it stood at each of the last few evaluations


@kernel
def _is_beside(x: Vector, peak: Vector, box: Box) -> bool:
    for i in range(len(x)):
        if not abs(x[i] - peak[i]) <= SAME_PEAK * max(min(abs(peak[i]), 1 - peak[i]), box.finest[i]):
            return False
    return True


@kernel
def _minus_loglik_while_promising(x: Vector, gradient: Vector, climb: Climb) -> float:
    """Flat, so that the search stops, beside the best peak or where it has all but stalled below it."""
    value, recent = minus_loglik(x, gradient, climb.window), climb.recent
    shortfall, progress = value - climb.best.value, recent[0] - value
    if value < recent[-1]:
        for i in range(len(recent) - 1):
            recent[i] = recent[i + 1]
        recent[-1] = value
    has_stalled = value == recent[-1] and progress < climb.stall * shortfall
    if climb.best.converged and shortfall >= 0 and (has_stalled or _is_beside(x, climb.best.x, climb.box)):
        gradient.fill(0.0)
    return value


@kernel
def _better_of(best: Minimum, x: Vector, window: Window, box: Box, stall: float) -> Minimum:
    """The best peak so far, or the one above x."""
    for i in range(len(x)):
        x[i] = min(max(x[i], box.lower[i]), box.upper[i])
    climb, hessian = (
        Climb(window, box, best, stall, np.full(3, math.inf)),
        guess_hessian(scores_at(x, window), 1.0),
    )
    found = minimise_from(_minus_loglik_while_promising, climb, x, box.lower, box.upper, hessian)
    # The margin keeps rounding from choosing between two runs that found the same peak.
    return found if found.value < best.value - (1e-7 if best.converged else -1e-9) else best


@kernel
def _start(best: Minimum, model: int, attempt: int, screening: Screening, is_wild: bool) -> Vector:
    """The further starts are tried in rounds, each with other shapes."""
    x, further = best.x.copy(), attempt - USUAL_STARTS
    row = attempt if further < 0 else USUAL_STARTS + further % (models.START_COUNT[model] - USUAL_STARTS)
    for slot in range(models.COEFFICIENT_COUNT[model]):
        x[OMEGA + slot] = models.STARTS[model, row, slot]
    if further >= 0:
        x[OMEGA] *= screening.usual**2
    if is_wild:
        shape = SHAPES[further % len(SHAPES)]
        x[MU], x[INVERSE_DF], x[SKEW] = screening.centre + shape[0] * screening.usual, 1 / shape[1], shape[2]
    return x


@kernel
def _further_starts(best: Minimum, window: Window, screening: Screening) -> tuple[int, bool]:
    """How many, and whether they should vary the mean and the shape too."""
    every, days = models.START_COUNT[window.model] - USUAL_STARTS, len(window.returns)
    size = screening.largest / screening.usual
    if days < SHORT:
        return every * (5 if days < SHORT // 2 else 2), True
    if size > 20 or not best.converged:
        return 2 * every, True
    if size > 12 or screening.still_days > 4:
        return every, True
    gain = minus_loglik_unclustered(best.x, window) - best.value
    if calmest_stretch(window.returns, screening.centre, 8) < 0.1 * screening.usual:
        return every, True
    if gain < 2:
        return every, days < 2 * SHORT
    if best.x[INVERSE_DF] == 0:  # normal errors give an extreme day more say
        return FEW_MORE_STARTS if gain < 8 or size > 7 or days < 2 * SHORT else 0, False
    return FEW_MORE_STARTS - 1 if gain < 8 or size > 10 or days < 2 * SHORT else 0, False


@kernel
def highest_peak(call: Call, window: Window, box: Box, screening: Screening) -> Minimum:
    """`screening` is of the window's own, scaled returns."""
    best, model = Minimum(np.zeros(len(box.lower)), math.inf, False), window.model
    best.x[INVERSE_DF] = min(1 / 7, box.upper[INVERSE_DF])
    attempt, needed, is_wild = 0, USUAL_STARTS, False
    while attempt < needed and not stopped(call):
        before = best.value
        best = _better_of(
            best, _start(best, model, attempt, screening, is_wild), window, box, 0.0 if is_wild else STALLED
        )
        attempt += 1
        if attempt == USUAL_STARTS < models.START_COUNT[model]:
            further, is_wild = _further_starts(best, window, screening)
            needed += further
        elif attempt > USUAL_STARTS and best.value < before - 1e-3:
            needed = max(needed, models.START_COUNT[model])
    for last in range(models.LAST_START_COUNT[model] if needed > USUAL_STARTS else 0):
        x = best.x.copy()
        for slot in range(models.COEFFICIENT_COUNT[model]):
            x[OMEGA + slot] = models.STARTS[model, models.START_COUNT[model] + last, slot]
        best = _better_of(best, x, window, box, 0.0)
    if needed > USUAL_STARTS + FEW_MORE_STARTS and not stopped(call):
        # Stale curvature can make a long slope look like a peak.
        best = _better_of(Minimum(best.x, best.value, False), best.x.copy(), window, box, 0.0)
    return best
