"""Kendall's tau, Spearman's rho and tail dependence, and the copula that has a given tau or rho."""

import math

from duckcop.kernels.dependence.copulas.families import EXCHANGEABLE, FAMILIES, PARAMETER_COUNT, SIGNED
from duckcop.kernels.dependence.copulas.family import Tails
from duckcop.kernels.dependence.copulas.integrals import COMPLEMENTS, NEGLIGIBLE_WEIGHT, NODES, WEIGHTS
from duckcop.kernels.dependence.copulas.parameters import NO_PARAMS, UNKNOWN_PARAMS, Params, with_first
from duckcop.kernels.dependence.copulas.rotated import corner_mass, flips_of, reverses, simplest, transposed
from duckcop.kernels.dependence.copulas.unit import Unit, flipped
from duckcop.kernels.dependence.copulas.value import Copula, is_valid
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
def triangles_rho(c: Copula) -> float:
    """Cut along both diagonals, where a strong copula changes fastest, the square is four triangles.

    This counts the bottom and the top one twice. The other two are those of the transpose.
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


@kernel
def integrated_rho(c: Copula) -> float:
    """Spearman's rho of an unrotated copula, by quadrature."""
    first = triangles_rho(c)
    return first if EXCHANGEABLE[c.family] else 0.5 * (first + triangles_rho(transposed(c)))


@inline
def oriented(c: Copula, unrotated: float) -> float:
    return min(max(-unrotated if reverses(c) else unrotated, -1.0), 1.0)


@kernel
def tau(c: Copula) -> float:
    simple = simplest(c)
    return oriented(simple, family_tau(simple.family, simple.params))


@kernel
def rho(c: Copula) -> float:
    simple = simplest(c)
    family, params = simple.family, simple.params
    if SIGNED[family] and params[0] == 0.0:
        return 0.0
    known = family_rho(family, params)
    return oriented(simple, integrated_rho(Copula(family, 0, params)) if math.isnan(known) else known)


@kernel
def rank_correlation(c: Copula, is_tau: bool) -> float:
    return tau(c) if is_tau else rho(c)


@kernel
def tails(c: Copula) -> Tails:
    simple = simplest(c)
    flips = flips_of(simple)
    low_low, low_high, high_low, high_high = family_tails(simple.family, simple.params)
    if flips.u:
        low_low, low_high, high_low, high_high = high_low, high_high, low_low, low_high
    if flips.v:
        low_low, low_high, high_low, high_high = low_high, low_low, high_high, high_low
    return Tails(low_low, low_high, high_low, high_high)


@inline
def shortfall(strength: float, args: tuple[int, float, bool, float]) -> float:
    family, df, is_tau, target = args
    params = family_from_strength(family, strength, df)
    return rank_correlation(Copula(family, 0, params), is_tau) - target


@kernel
def searched(family: int, target: float, df: float, is_tau: bool) -> Params:
    """The parameters at which the unrotated family reaches a target in [0, 1], or NaN."""
    if target == 0.0:
        weakest: Params = family_from_strength(family, 0.0, df)
        return weakest
    args = (family, df, is_tau, target)
    if target == 1.0 or shortfall(STRONGEST, args) < 0.0:
        return UNKNOWN_PARAMS
    strength = find_root(shortfall, args, 0.0, STRONGEST)
    # Equal tails jump from independence to a small tau, as the coefficient leaves 0 for the next double.
    if not abs(shortfall(strength, args)) < 1e-9:
        return UNKNOWN_PARAMS
    parameters: Params = family_from_strength(family, strength, df)
    return parameters


@kernel
def matching(family: int, rotation: int, target: float, df: float, is_tau: bool) -> Copula:
    unreachable = Copula(family, rotation, UNKNOWN_PARAMS)
    if PARAMETER_COUNT[family] == 0:
        only = Copula(family, rotation, NO_PARAMS)
        return only if rank_correlation(only, is_tau) == target else unreachable
    unrotated = (-target if reverses(unreachable) else target) + 0.0
    size = abs(unrotated)
    if not size <= 1.0 or (unrotated < 0.0 and not SIGNED[family]):
        return unreachable
    first = family_from_tau(family, size) if is_tau else family_from_rho(family, size)
    if math.isnan(first):
        params = searched(family, size, df, is_tau)
    else:
        params = with_first(family_from_strength(family, 0.0, df), first)
    c = Copula(family, rotation, with_first(params, math.copysign(params[0], unrotated)))
    return c if is_valid(c) else unreachable


@kernel
def from_tau(family: int, rotation: int, target: float, df: float) -> Copula:
    """The copula with this tau after rotation; its parameters are NaN if there is none.

    Only the t copula reads df. Other families of several parameters stay on the path of `from_strength`.
    """
    return matching(family, rotation, target, df, True)


@kernel
def from_rho(family: int, rotation: int, target: float, df: float) -> Copula:
    """The copula of a family that has this Spearman's rho."""
    return matching(family, rotation, target, df, False)
