"""Farlie-Gumbel-Morgenstern: C = u v (1 + theta (1 - u) (1 - v))."""

import math

from duckcop.kernels.dependence.copulas.family import Family, Flips, independent_at_zero
from duckcop.kernels.dependence.copulas.loops import draw_by_inversion, fill_log_pdfs
from duckcop.kernels.dependence.copulas.parameters import PLAIN, Parameter, Params, negated
from duckcop.kernels.dependence.copulas.unit import Unit, flipped, flipped_if
from duckcop.kernels.numerics.elementary import log
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Vector


@inline
def one_plus(theta: float, agreement: Unit) -> float:
    """1 + theta (p - q) as a sum of positive terms, since it vanishes in two corners at |theta| = 1."""
    return 1.0 - abs(theta) + 2.0 * abs(theta) * flipped_if(theta < 0.0, agreement).p


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    either = 0.5 * (u.p + u.q * v.p)
    return u.p * v.p * one_plus(params[0], Unit(1.0 - either, either))


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    return cdf(u, flipped(v), negated(params))


@inline
def lower_share(u: Unit, v: Unit, theta: float) -> float:
    return v.p * one_plus(theta, Unit(u.q * v.q + 0.5 * v.p, u.p * v.q + 0.5 * v.p))


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    theta = params[0]
    return Unit(lower_share(u, v, theta), lower_share(u, flipped(v), -theta))


@inline
def quantile(u: Unit, level: Unit, theta: float) -> Unit:
    at_zero, at_one = one_plus(theta, flipped(u)), one_plus(theta, u)
    # The conditional density is linear in v, so its square is linear in the level.
    at_root = math.sqrt(level.q * at_zero * at_zero + level.p * at_one * at_one)
    return Unit(2.0 * level.p / (at_zero + at_root), 2.0 * level.q / (at_one + at_root))


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    return quantile(u, level, params[0])


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    draw_by_inversion(quantile, params[0], u, flips, stream, out)


@inline
def log_density(u: Unit, v: Unit, theta: float) -> float:
    return log(one_plus(theta, Unit(u.p * v.p + u.q * v.q, u.p * v.q + u.q * v.p)))


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    return log_density(u, v, params[0])


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_log_pdfs(log_density, params[0], u, v, flips, out)


@kernel
def tau(params: Params) -> float:
    return 2.0 * params[0] / 9.0


@kernel
def rho(params: Params) -> float:
    return params[0] / 3.0


@kernel
def from_tau(target: float) -> float:
    return 4.5 * target


@kernel
def from_rho(target: float) -> float:
    return 3.0 * target


@kernel
def from_strength(strength: float, df: float) -> Params:
    return strength, 0.0, 0.0


FAMILY = Family(
    name="fgm",
    display_name="FGM",
    parameters=(Parameter("theta", PLAIN, -1.0, 1.0),),
    signed=True,
    radially_symmetric=True,
    is_independent=independent_at_zero,
    cdf=cdf,
    low_high=low_high,
    h=h,
    hinv=hinv,
    draws=draws,
    log_pdf=log_pdf,
    log_pdfs=log_pdfs,
    tau=tau,
    rho=rho,
    from_tau=from_tau,
    from_rho=from_rho,
    from_strength=from_strength,
)
