"""A mixture of the comonotone copula and independence: C = w min(u, v) + (1 - w) u v."""

import math

from duckcop.kernels.dependence.copulas.family import Family, Flips, Tails, independent_at_zero
from duckcop.kernels.dependence.copulas.loops import draw_by_inversion
from duckcop.kernels.dependence.copulas.parameters import PLAIN, Parameter, Params
from duckcop.kernels.dependence.copulas.unit import Unit, difference
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Vector


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    weight = params[0]
    return weight * min(u.p, v.p) + (1.0 - weight) * u.p * v.p


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    weight = params[0]
    return weight * max(difference(u, v), 0.0) + (1.0 - weight) * u.p * v.q


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    weight = params[0]
    rest = 1.0 - weight
    if difference(v, u) >= 0.0:
        return Unit(weight + rest * v.p, rest * v.q)
    return Unit(rest * v.p, weight + rest * v.q)


@inline
def quantile(u: Unit, level: Unit, weight: float) -> Unit:
    rest = 1.0 - weight
    if level.p < rest * u.p:
        return Unit(level.p / rest, (level.q - weight) / rest)
    if level.q < rest * u.q:
        return Unit((level.p - weight) / rest, level.q / rest)
    return u


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    return quantile(u, level, params[0])


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    draw_by_inversion(quantile, params[0], u, flips, stream, out)


@kernel
def tails(params: Params) -> Tails:
    weight = params[0]
    return Tails(weight, 0.0, 0.0, weight)


@kernel
def tau(params: Params) -> float:
    weight = params[0]
    return weight * (weight + 2.0) / 3.0


@kernel
def rho(params: Params) -> float:
    return params[0]


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    weight = params[0]
    rest = 1.0 - weight
    diagonal = 2.0 * z / (weight + math.sqrt(weight * weight + 4.0 * rest * z))
    # Independent points that fall above the level curve, beyond the square that starts on the diagonal.
    beside = diagonal * (1.0 - diagonal) + z / rest * math.log(weight + rest * diagonal)
    return diagonal + rest * (diagonal * (1.0 - diagonal) - 2.0 * beside)


@kernel
def from_tau(target: float) -> float:
    return 3.0 * target / (1.0 + math.sqrt(1.0 + 3.0 * target))


@kernel
def from_rho(target: float) -> float:
    return target


@kernel
def from_strength(strength: float, df: float) -> Params:
    return strength, 0.0, 0.0


FAMILY = Family(
    name="mixture",
    display_name="Mixture",
    parameters=(Parameter("weight", PLAIN, 0.0, 1.0),),
    radially_symmetric=True,
    is_independent=independent_at_zero,
    cdf=cdf,
    low_high=low_high,
    h=h,
    hinv=hinv,
    draws=draws,
    tails=tails,
    tau=tau,
    rho=rho,
    kendall_cdf=kendall_cdf,
    from_tau=from_tau,
    from_rho=from_rho,
    from_strength=from_strength,
)
