"""The root of a function of one variable, by the method of Chandrupatla (1997)."""

import math
from collections.abc import Callable
from typing import Any

from duckcop.runtime.language import inline, kernel

RELATIVE_TOLERANCE = 2.3e-16
SMALLEST_STEP = 5e-324
MOST_STEPS = 2200  # enough to bisect the whole range of doubles


@kernel
def next_point(new: float, far: float, old: float, f_new: float, f_far: float, f_old: float) -> float:
    """Where between `new` and `far` to look: by inverse quadratic interpolation if safe, else half way."""
    position = (new - far) / (old - far)
    rise = (f_new - f_far) / (f_old - f_far)
    if not (rise * rise < position and (1.0 - rise) * (1.0 - rise) < 1.0 - position):
        return 0.5 * new + 0.5 * far
    # Stepping from the better end keeps the digits of a root that is very near it.
    if abs(f_far) < abs(f_new):
        new, far, f_new, f_far = far, new, f_far, f_new
    weight_far = f_new / (f_far - f_new) * (f_old / (f_far - f_old))
    weight_old = f_new / (f_old - f_new) * (f_far / (f_old - f_far))
    return new + (weight_far * (far - new) + weight_old * (old - new))


@inline
def find_root(f: Callable[..., float], args: Any, low: float, high: float) -> float:
    """The x in [low, high] where `f(x, args)` is 0, to full relative precision.

    The ends must be finite, though f may be infinite there. NaN if f has one sign at both, or gives NaN.
    """
    new, far = float(low), float(high)
    f_new, f_far = f(new, args), f(far, args)
    if f_new == 0.0 or f_far == 0.0:
        return new if f_new == 0.0 else far
    if not (f_new < 0.0 < f_far or f_far < 0.0 < f_new):
        return math.nan
    x = 0.5 * new + 0.5 * far
    for _ in range(MOST_STEPS):
        value = f(x, args)
        if value == 0.0 or math.isnan(value):
            return x if value == 0.0 else math.nan
        if (value < 0.0) == (f_new < 0.0):
            old, f_old = new, f_new
        else:
            old, f_old = far, f_far
            far, f_far = new, f_new
        new, f_new = x, value
        best = new if abs(f_new) < abs(f_far) else far
        margin = RELATIVE_TOLERANCE * abs(best) + SMALLEST_STEP
        if abs(far - new) <= 2.0 * margin:
            return best
        x = next_point(new, far, old, f_new, f_far, f_old)
        left, right = min(new, far), max(new, far)
        x = min(max(x, left + margin), right - margin)
        if not left < x < right:
            x = 0.5 * left + 0.5 * right
    return new
