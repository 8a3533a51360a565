"""A mixture of the comonotone copula and independence: C = w min(u, v) + (1 - w) u v."""

import math

from duckcop.kernels.copulas.family import Family, Flips, Parameter, Tails, independent_at_zero
from duckcop.kernels.copulas.loops import draw_by_inversion
from duckcop.kernels.copulas.unit import Unit, difference
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Vector


@kernel
def cdf(u: Unit, v: Unit, weight: float, p2: float) -> float:
    return weight * min(u.p, v.p) + (1.0 - weight) * u.p * v.p


@kernel
def low_high(u: Unit, v: Unit, weight: float, p2: float) -> float:
    return weight * max(difference(u, v), 0.0) + (1.0 - weight) * u.p * v.q


@kernel
def h(u: Unit, v: Unit, weight: float, p2: float) -> Unit:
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
def hinv(u: Unit, level: Unit, weight: float, p2: float) -> Unit:
    return quantile(u, level, weight)


@kernel
def draws(u: Vector, flips: Flips, weight: float, p2: float, stream: Stream, out: Vector) -> None:
    draw_by_inversion(quantile, weight, u, flips, stream, out)


@kernel
def tails(weight: float, p2: float) -> Tails:
    return Tails(weight, 0.0, 0.0, weight)


@kernel
def tau(weight: float, p2: float) -> float:
    return weight * (weight + 2.0) / 3.0


@kernel
def rho(weight: float, p2: float) -> float:
    return weight


@kernel
def kendall_cdf(z: float, weight: float, p2: float) -> float:
    rest = 1.0 - weight
    diagonal = 2.0 * z / (weight + math.sqrt(weight * weight + 4.0 * rest * z))
    # Independent points that fall above the level curve, beyond the square that starts on the diagonal.
    beside = diagonal * (1.0 - diagonal) + z / rest * math.log(weight + rest * diagonal)
    return diagonal + rest * (diagonal * (1.0 - diagonal) - 2.0 * beside)


@kernel
def from_tau(target: float, p2: float) -> float:
    return 3.0 * target / (1.0 + math.sqrt(1.0 + 3.0 * target))


@kernel
def from_strength(strength: float, p2: float) -> tuple[float, float]:
    return strength, 0.0


FAMILY = Family(
    name="mixture",
    parameters=(Parameter("weight", 0.0, 1.0),),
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
    from_rho=rho,
    from_strength=from_strength,
)
