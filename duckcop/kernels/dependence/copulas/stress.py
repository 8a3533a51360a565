"""Stress measures: how V behaves when U is in its lower tail."""

import math
from collections.abc import Callable
from typing import Any

from duckcop.kernels.dependence.copulas.measures import tails
from duckcop.kernels.dependence.copulas.rotated import conditional, corner_mass, simplest
from duckcop.kernels.dependence.copulas.unit import Unit, from_logit, unit
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.numerics.roots import find_root
from duckcop.runtime.language import inline, kernel

LARGEST_LOGIT = 700.0


@kernel
def share(c: Copula, u: Unit, v: Unit, above: bool) -> float:
    """P(V > v | U <= u) if `above`, else its complement."""
    if u.p == 0.0:
        limit = conditional(c, u, v)
        return limit.q if above else limit.p
    return corner_mass(c, u, v, above) / u.p


@inline
def surplus(c: Copula, u: Unit, v: Unit, p: float) -> float:
    """The exceedance less p, from whichever side has the digits."""
    return share(c, u, v, True) - p if p < 0.5 else (1.0 - p) - share(c, u, v, False)


@kernel
def stress_surplus(x: float, args: tuple[Copula, float, float]) -> float:
    c, u, p = args
    return surplus(c, unit(u), from_logit(x), p)


@kernel
def diagonal_surplus(x: float, args: tuple[Copula, float]) -> float:
    c, alpha = args
    q = from_logit(x)
    return surplus(c, q, q, alpha)


@inline
def falling_root(f: Callable[[float, Any], float], args: Any) -> float:
    """The root of a falling function of a logit, searched outwards from 0. Infinite if there is none."""
    at_centre = f(0.0, args)
    if at_centre == 0.0:
        return 0.0
    near, far = 0.0, math.copysign(2.0, at_centre)
    while (f(far, args) > 0.0) == (at_centre > 0.0):
        if abs(far) >= LARGEST_LOGIT:
            return far * math.inf
        near, far = far, math.copysign(min(2.0 * abs(far), LARGEST_LOGIT), far)
    return find_root(f, args, min(near, far), max(near, far))


@kernel
def exceedance(c: Copula, u: float, v: float) -> float:
    """P(V > v | U <= u), or its limit at u = 0."""
    return share(simplest(c), unit(u), unit(v), True)


@kernel
def stress_quantile(c: Copula, u: float, p: float) -> float:
    """The v at which the exceedance is p."""
    if p == 0.0 or p == 1.0:
        return 1.0 - p
    return from_logit(falling_root(stress_surplus, (simplest(c), u, p))).p


@kernel
def diagonal_quantile(c: Copula, alpha: float) -> float:
    """The q at which exceedance(c, q, q) is alpha. NaN if lower tail dependence keeps it below alpha."""
    if alpha == 0.0:
        return 1.0
    simple = simplest(c)
    if alpha == 1.0:
        return 0.0 if tails(simple).low_low == 0.0 else math.nan
    x = falling_root(diagonal_surplus, (simple, alpha))
    return math.nan if x == -math.inf and tails(simple).low_low > 0.0 else from_logit(x).p
