"""Integration over (0, 1) of functions that change fastest near its ends."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from duckcop.kernels.dependence.copulas.unit import Unit, from_logit
from duckcop.kernels.numerics.quadrature import integrate
from duckcop.runtime.language import inline

# Takahasi and Mori's substitution, logit(x) = pi sinh(t), comes within 1e-16 of both ends at this t.
REACH = 3.2

# The same substitution as a fixed rule, for double integrals.
STEP = 0.1
TIMES = STEP * np.arange(-30, 31)
NODES = 1.0 / (1.0 + np.exp(-math.pi * np.sinh(TIMES)))
COMPLEMENTS = NODES[::-1].copy()
WEIGHTS = STEP * math.pi * np.cosh(TIMES) * NODES * COMPLEMENTS
NEGLIGIBLE_WEIGHT = 1e-17


@inline
def stretched(t: float, args: tuple[Callable[[Unit, Any], float], Any, float]) -> float:
    f, inner, offset = args
    x = from_logit(math.pi * math.sinh(t))
    return offset / (2.0 * REACH) + f(x, inner) * math.pi * math.cosh(t) * x.p * x.q


@inline
def integrate_unit(f: Callable[[Unit, Any], float], args: Any, tolerance: float, scale: float) -> float:
    """The integral of f(x, args) >= 0, to a tolerance relative to the result plus `scale`."""
    return integrate(stretched, (f, args, scale), -REACH, REACH, tolerance) - scale
