"""Any family under any rotation, on the closed unit square. Rotation and edges are handled here alone."""

import math

from duckcop.kernels.dependence.copulas.families import (
    COMONOTONE,
    COUNTERMONOTONE,
    EXCHANGEABLE,
    FAMILIES,
    HAS_DENSITY,
    INDEPENDENCE,
    MIXTURE,
    RADIALLY_SYMMETRIC,
    SIGNED,
)
from duckcop.kernels.dependence.copulas.family import SMOOTH, Flips
from duckcop.kernels.dependence.copulas.parameters import NO_PARAMS, Params, negated
from duckcop.kernels.dependence.copulas.unit import Unit, difference, flipped_if, unit
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.runtime.language import inline, kernel, switch

family_is_independent = switch([family.is_independent for family in FAMILIES])
family_transpose = switch([family.transpose for family in FAMILIES])
family_cdf = switch([family.cdf for family in FAMILIES])
family_low_high = switch([family.low_high for family in FAMILIES])
family_h = switch([family.h for family in FAMILIES])
family_hinv = switch([family.hinv for family in FAMILIES])
family_log_pdf = switch([family.log_pdf for family in FAMILIES])
family_edge_mass = switch([family.edge_mass for family in FAMILIES])

ROUNDING = 2.0**-52


@inline
def flips_of(c: Copula) -> Flips:
    return Flips(c.rotation == 90 or c.rotation == 180, c.rotation >= 180)


@inline
def reverses(c: Copula) -> bool:
    """Whether the rotation changes the sign of the dependence."""
    return c.rotation == 90 or c.rotation == 270


@kernel
def swapped(c: Copula) -> Params:
    """The parameters with which the family takes its coordinates in the other order."""
    return c.params if EXCHANGEABLE[c.family] else family_transpose(c.family, c.params)


@inline
def transposed(c: Copula) -> Copula:
    """The copula of (V, U)."""
    return Copula(c.family, 360 - c.rotation if reverses(c) else c.rotation, swapped(c))


@inline
def reflected(c: Copula) -> Copula:
    """The copula of (1 - U, V)."""
    return Copula(c.family, (450 - c.rotation) % 360, c.params)


@kernel
def simplest(c: Copula) -> Copula:
    """The same copula, with limits named and needless rotations removed.

    The other kernels of this file take their copula in this form.
    """
    if family_is_independent(c.family, c.params):
        return Copula(INDEPENDENCE, 0, NO_PARAMS)
    if SIGNED[c.family]:
        return Copula(c.family, 0, negated(c.params) if reverses(c) else c.params)
    if c.family == COUNTERMONOTONE:
        return Copula(COMONOTONE, 0 if reverses(c) else 90, NO_PARAMS)
    if RADIALLY_SYMMETRIC[c.family]:
        family = COMONOTONE if c.family == MIXTURE and c.params[0] == 1.0 else c.family
        return Copula(family, 90 if reverses(c) else 0, c.params)
    return c


@inline
def on_edge(u: Unit) -> bool:
    return u.p == 0.0 or u.q == 0.0


@inline
def clamped(u: Unit) -> Unit:
    """With the larger part rebuilt from the smaller, which is the exact one."""
    return flipped_if(u.q < u.p, unit(max(min(u.p, u.q), 0.0)))


@inline
def edge_mass(c: Copula, u: Unit) -> float:
    return family_edge_mass(c.family, u.q == 0.0, c.params) if on_edge(u) else SMOOTH


@kernel
def corner_mass(c: Copula, u: Unit, v: Unit, above: bool) -> float:
    """P(U <= u, V <= v), or P(U <= u, V > v) if `above`."""
    width, height = u.p, v.q if above else v.p
    if on_edge(u) or on_edge(v):
        return min(width, height)
    flips = flips_of(c)
    s, t = flipped_if(flips.u, u), flipped_if(flips.v, v)
    high_s, high_t = flips.u, flips.v != above
    if high_s and high_t:
        # Subtracting from the shorter side keeps the error small beside it.
        near, far, params = (s, t, swapped(c)) if s.q < t.q else (t, s, c.params)
        mass = near.q - family_low_high(c.family, far, near, params)
    elif high_s or high_t:
        low, high, params = (t, s, swapped(c)) if high_s else (s, t, c.params)
        mass = family_low_high(c.family, low, high, params)
    else:
        mass = family_cdf(c.family, s, t, c.params)
    least = difference(u, flipped_if(not above, v))
    return min(max(mass, least, 0.0), width, height)


@kernel
def conditional(c: Copula, u: Unit, v: Unit) -> Unit:
    """P(V <= v | U = u)."""
    if v.q == 0.0 or (v.p == 0.0 and HAS_DENSITY[c.family]):
        return v
    flips = flips_of(c)
    s, t = flipped_if(flips.u, u), flipped_if(flips.v, v)
    if not HAS_DENSITY[c.family] and reverses(c):
        # Count the atom at v = 1 - u whichever way v was rounded, and whichever side is reflected.
        shift = -ROUNDING * v.p if flips.v else ROUNDING * v.p
        t = Unit(t.p + shift, t.q - shift)
    mass = edge_mass(c, s)
    return flipped_if(flips.v, clamped(family_h(c.family, s, t, c.params) if mass == SMOOTH else unit(mass)))


@kernel
def conditional_quantile(c: Copula, u: Unit, level: Unit) -> Unit:
    if on_edge(level) and c.family != COMONOTONE:
        return level
    flips = flips_of(c)
    s, p = flipped_if(flips.u, u), flipped_if(flips.v, level)
    mass = edge_mass(c, s)
    if mass == SMOOTH:
        return flipped_if(flips.v, clamped(family_hinv(c.family, s, p, c.params)))
    return flipped_if(flips.v, unit(0.0 if p.p <= mass else 1.0))


@kernel
def log_density(c: Copula, u: Unit, v: Unit) -> float:
    flips = flips_of(c)
    s, t = flipped_if(flips.u, u), flipped_if(flips.v, v)
    if edge_mass(c, s) == SMOOTH:
        c, s, t = transposed(c), t, s
    mass = edge_mass(c, s)
    if mass == SMOOTH:
        return float(family_log_pdf(c.family, s, t, c.params))
    # All the probability on this edge has gone to its corners.
    gathers = (t.p == 0.0 and mass > 0.0) or (t.q == 0.0 and mass < 1.0)
    return math.inf if gathers else -math.inf
