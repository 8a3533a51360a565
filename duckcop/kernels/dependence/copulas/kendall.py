"""The Kendall function K(z) = P(C(U, V) <= z).

Where the family has no formula, K(z) - z is the integral of the h-functions along the level curve C = z.
"""

import math

from duckcop.kernels.dependence.copulas.families import COMONOTONE, EXCHANGEABLE, FAMILIES
from duckcop.kernels.dependence.copulas.integrals import integrate_unit
from duckcop.kernels.dependence.copulas.rotated import (
    conditional,
    corner_mass,
    reverses,
    simplest,
    transposed,
)
from duckcop.kernels.dependence.copulas.unit import Unit, from_log, log_of
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.numerics.elementary import log
from duckcop.kernels.numerics.roots import find_root
from duckcop.runtime.language import inline, kernel, switch
from duckcop.runtime.types import Vector

family_kendall_cdf = switch([family.kendall_cdf for family in FAMILIES])

TOLERANCE = 1e-10
MAX_STEPS = 80


@inline
def diagonal_gap(log_d: float, args: tuple[Copula, float]) -> float:
    c, z = args
    d = from_log(log_d)
    return corner_mass(c, d, d, False) - z


@kernel
def level_curve(c: Copula, u: Unit, z: float, log_highest: float) -> Unit:
    """The v with C(u, v) = z, by Newton's method on logarithms inside a shrinking bracket."""
    low, high = math.log(z), log_highest
    log_v = min(low - log_of(u), high)
    for _ in range(MAX_STEPS):
        v = from_log(log_v)
        mass = corner_mass(c, u, v, False)
        residual = log(mass / z)
        low, high = (low, log_v) if residual > 0.0 else (log_v, high)
        newton = log_v - residual * mass / (v.p * conditional(transposed(c), v, u).p)
        if abs(residual) < 1e-8 * (1.0 - z) + 1e-15:
            return from_log(newton) if low <= newton <= high else v
        log_v = newton if low <= newton < high and newton != log_v else 0.5 * (low + high)
        if high - low <= -1e-15 * low:
            break
    return from_log(log_v)


@kernel
def along_curve(share: Unit, args: tuple[Copula, float, float]) -> float:
    """From the diagonal to u = 1, in equal steps of log u."""
    c, z, log_diagonal = args
    u = from_log(share.q * log_diagonal)
    return -log_diagonal * u.p * conditional(c, u, level_curve(c, u, z, log_diagonal)).p


@kernel
def half_curve(c: Copula, z: float, log_diagonal: float) -> float:
    return integrate_unit(along_curve, (c, z, log_diagonal), TOLERANCE, max(z, 1e-6))


@kernel
def integrated(c: Copula, z: float) -> float:
    # C(d, d) <= d, and the margin allows for rounding.
    log_diagonal = find_root(diagonal_gap, (c, z), math.log(z) - 0.1, 0.0)
    first = half_curve(c, z, log_diagonal)
    is_symmetric = EXCHANGEABLE[c.family] and not reverses(c)
    return z + first + (first if is_symmetric else half_curve(transposed(c), z, log_diagonal))


@kernel
def kendall_cdf(c: Copula, z: float) -> float:
    simple = simplest(c)
    if simple.family == COMONOTONE and reverses(simple):
        return 1.0
    if z == 0.0 or z == 1.0:
        return z
    known = family_kendall_cdf(simple.family, z, simple.params) if simple.rotation == 0 else math.nan
    return min(max(integrated(simple, z) if math.isnan(known) else known, z), 1.0)


@kernel
def kendall_cdfs(c: Copula, z: Vector, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = kendall_cdf(c, z[i])
