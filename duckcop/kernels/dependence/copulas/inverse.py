"""The inverse of an h-function that has no formula."""

import math
from collections.abc import Callable
from typing import TypeVar

from duckcop.kernels.dependence.copulas.unit import Unit, from_logit, logit
from duckcop.runtime.language import inline

Constants = TypeVar("Constants")

MOST_STEPS = 200
TRUSTED_STEPS = 20  # after these, every other step halves the bracket
LARGEST_LOGIT = 744.0


@inline
def quantile_between(
    h_and_pdf: Callable[[Unit, Unit, Constants], tuple[Unit, float]],
    constants: Constants,
    u: Unit,
    level: Unit,
    low: float,
    high: float,
    x: float,
) -> Unit:
    """Newton's method on the logits of v and h, from the logit x and inside a shrinking bracket."""
    target = logit(level)
    for step in range(MOST_STEPS):
        v = from_logit(x)
        reached, density = h_and_pdf(u, v, constants)
        residual = logit(reached) - target
        low, high = (low, x) if residual > 0.0 else (x, high)
        newton = x - residual * reached.p * reached.q / (density * v.p * v.q)
        # On a plateau of h, a small residual still leaves a long step.
        if abs(residual) < 1e-14 or (abs(residual) < 1e-8 and not abs(newton - x) > 1e-7):
            return from_logit(newton) if low <= newton <= high else v
        is_trusted = step < TRUSTED_STEPS or step % 2 == 1
        x = newton if low < newton < high and is_trusted else 0.5 * (low + high)
        if not low < x < high:
            break
    return from_logit(x)


@inline
def searched_quantile(
    h_and_pdf: Callable[[Unit, Unit, Constants], tuple[Unit, float]],
    constants: Constants,
    u: Unit,
    level: Unit,
) -> Unit:
    """A conditional quantile by root search, from the diagonal, where a strong copula has its mass."""
    start = logit(u) if math.isfinite(logit(u)) else logit(level)
    start = min(max(start, 1.0 - LARGEST_LOGIT), LARGEST_LOGIT - 1.0)
    return quantile_between(h_and_pdf, constants, u, level, -LARGEST_LOGIT, LARGEST_LOGIT, start)
