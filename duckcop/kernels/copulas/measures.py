"""Kendall's tau, Spearman's rho and tail dependence, and the copula that has a given tau or rho."""

import math

from duckcop.kernels.copulas.families import FAMILIES, PARAMETER_COUNT, SIGNED
from duckcop.kernels.copulas.family import Tails
from duckcop.kernels.copulas.integrals import COMPLEMENTS, NEGLIGIBLE_WEIGHT, NODES, WEIGHTS
from duckcop.kernels.copulas.rotated import corner_mass, flips_of, reverses, simplest
from duckcop.kernels.copulas.unit import Unit, flipped
from duckcop.kernels.copulas.value import Copula, is_valid
from duckcop.kernels.numerics.roots import find_root
from duckcop.runtime.language import inline, kernel, switch

family_tau = switch([family.tau for family in FAMILIES])
family_rho = switch([family.rho for family in FAMILIES])
family_tails = switch([family.tails for family in FAMILIES])
family_from_tau = switch([family.from_tau for family in FAMILIES])
family_from_rho = switch([family.from_rho for family in FAMILIES])
family_from_strength = switch([family.from_strength for family in FAMILIES])

DEFAULT_DF = 4.0
STRONGEST = 1.0 - 2.0**-53


@kernel
def integrated_rho(c: Copula) -> float:
    """Cut along both diagonals, where a strong copula changes fastest, the square is four triangles.

    An unrotated copula is exchangeable, so the bottom and the top one are enough.
    """
    total = 0.0
    for i in range(len(NODES)):
        v, length = Unit(0.5 * NODES[i], 1.0 - 0.5 * NODES[i]), COMPLEMENTS[i]
        for j in range(len(NODES)):
            weight = WEIGHTS[i] * WEIGHTS[j] * length
            if weight * v.p > NEGLIGIBLE_WEIGHT:
                u = Unit(v.p + length * NODES[j], v.p + length * COMPLEMENTS[j])
                total += weight * (corner_mass(c, u, v, False) - u.p * v.p)
                total += weight * (corner_mass(c, flipped(u), flipped(v), False) - u.q * v.q)
    return 12.0 * total


@inline
def oriented(c: Copula, unrotated: float) -> float:
    return min(max(-unrotated if reverses(c) else unrotated, -1.0), 1.0)


@kernel
def tau(c: Copula) -> float:
    simple = simplest(c)
    return oriented(simple, family_tau(simple.family, simple.p1, simple.p2))


@kernel
def rho(c: Copula) -> float:
    simple = simplest(c)
    family, p1, p2 = simple.family, simple.p1, simple.p2
    if SIGNED[family] and p1 == 0.0:
        return 0.0
    known = family_rho(family, p1, p2)
    return oriented(simple, integrated_rho(Copula(family, 0, p1, p2)) if math.isnan(known) else known)


@kernel
def rank_correlation(c: Copula, is_tau: bool) -> float:
    return tau(c) if is_tau else rho(c)


@kernel
def tails(c: Copula) -> Tails:
    simple = simplest(c)
    flips = flips_of(simple)
    low_low, low_high, high_low, high_high = family_tails(simple.family, simple.p1, simple.p2)
    if flips.u:
        low_low, low_high, high_low, high_high = high_low, high_high, low_low, low_high
    if flips.v:
        low_low, low_high, high_low, high_high = low_high, low_low, high_high, high_low
    return Tails(low_low, low_high, high_low, high_high)


@inline
def shortfall(strength: float, args: tuple[int, float, bool, float]) -> float:
    family, df, is_tau, target = args
    p1, p2 = family_from_strength(family, strength, df)
    return rank_correlation(Copula(family, 0, p1, p2), is_tau) - target


@kernel
def searched(family: int, target: float, df: float, is_tau: bool) -> tuple[float, float]:
    """The parameters at which the unrotated family reaches a target in [0, 1], or NaN."""
    if target == 0.0:
        weakest: tuple[float, float] = family_from_strength(family, 0.0, df)
        return weakest
    args = (family, df, is_tau, target)
    if target == 1.0 or shortfall(STRONGEST, args) < 0.0:
        return math.nan, math.nan
    strength = find_root(shortfall, args, 0.0, STRONGEST)
    # Equal tails jump from independence to a small tau, as the coefficient leaves 0 for the next double.
    if not abs(shortfall(strength, args)) < 1e-9:
        return math.nan, math.nan
    parameters: tuple[float, float] = family_from_strength(family, strength, df)
    return parameters


@kernel
def matching(family: int, rotation: int, target: float, df: float, is_tau: bool) -> Copula:
    unreachable = Copula(family, rotation, math.nan, math.nan)
    if PARAMETER_COUNT[family] == 0:
        only = Copula(family, rotation, 0.0, 0.0)
        return only if rank_correlation(only, is_tau) == target else unreachable
    unrotated = (-target if reverses(unreachable) else target) + 0.0
    size = abs(unrotated)
    if not size <= 1.0 or (unrotated < 0.0 and not SIGNED[family]):
        return unreachable
    p1 = family_from_tau(family, size, df) if is_tau else family_from_rho(family, size, df)
    p2 = df if PARAMETER_COUNT[family] == 2 else 0.0
    if math.isnan(p1):
        p1, p2 = searched(family, size, df, is_tau)
    c = Copula(family, rotation, math.copysign(p1, unrotated), p2)
    return c if is_valid(c) else unreachable


@kernel
def from_tau(family: int, rotation: int, target: float, df: float) -> Copula:
    """The copula with this tau after rotation; its p1 is NaN if there is none.

    Only the t copula reads df. Joe-Clayton and SJC get equal tails.
    """
    return matching(family, rotation, target, df, True)


@kernel
def from_rho(family: int, rotation: int, target: float, df: float) -> Copula:
    """The same for Spearman's rho."""
    return matching(family, rotation, target, df, False)
