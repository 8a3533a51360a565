"""BB6: the Archimedean copula whose generator is Joe's, -log(1 - (1 - u)^theta), to the power delta.

With s and t Joe's generator at u and v, and A = (s^delta + t^delta)^(1/delta), the growth is log(A / s) and
the lift is theta log((1 - C) / (1 - u)). Then -log h = A - s + (1 - 1/theta) lift + (delta - 1) growth.
"""

import math
from typing import NamedTuple

from duckcop.kernels.dependence.copulas import gumbel, joe
from duckcop.kernels.dependence.copulas.family import SMOOTH, Family, Flips, Tails
from duckcop.kernels.dependence.copulas.inverse import searched_quantile
from duckcop.kernels.dependence.copulas.loops import draw_by_inversion, fill_log_pdfs
from duckcop.kernels.dependence.copulas.parameters import LARGEST_FACTOR, UNBOUNDED, Parameter, Params
from duckcop.kernels.dependence.copulas.unit import (
    NEGLIGIBLE_LOG,
    Unit,
    flipped,
    from_log,
    larger,
    log_expm1,
    log_of,
    power_growth,
    smaller,
    softplus,
)
from duckcop.kernels.numerics.elementary import exp, expm1, log
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Vector


class Shape(NamedTuple):
    theta: float
    delta: float
    slack: float  # 1 - 1/theta
    log_theta: float


class Margin(NamedTuple):
    log_power: float  # of (1 - u)^theta
    depth: float  # Joe's generator
    log_surplus: float  # of the depth over the power, which underflow together


class Joint(NamedTuple):
    log_ratio: float  # of t / s
    growth: float
    excess: float  # A - s
    lift: float


@kernel
def is_independent(params: Params) -> bool:
    return params[0] == 1.0 and params[1] == 1.0


@kernel
def shape_of(params: Params) -> Shape:
    theta, delta, _ = params
    return Shape(theta, delta, (theta - 1.0) / theta, math.log(theta))


@inline
def log_rest(u: Unit) -> float:
    # Only a smooth edge gets here, and there the neighbouring double gives the same answer.
    return smaller(log_of(flipped(u)), -5e-324)


@inline
def margin(log_power: float) -> Margin:
    power = from_log(log_power)
    depth = -log_of(flipped(power))
    return Margin(log_power, depth, log(where(log_power < -NEGLIGIBLE_LOG, 1.0, depth / power.p)))


@inline
def joined(first: Margin, second: Margin, shape: Shape) -> Joint:
    log_ratio = (second.log_power - first.log_power) + (second.log_surplus - first.log_surplus)
    growth = power_growth(log_ratio, shape.delta)
    log_share = first.log_surplus + log_expm1(growth)  # of the excess over the first power
    # Far from the diagonal that sum would cancel, and A is then t in every digit.
    excess = where(log_ratio > NEGLIGIBLE_LOG, second.depth, exp(first.log_power + log_share))
    damping = log(where(excess < 1e-17, 1.0, -expm1(-excess) / excess))
    return Joint(log_ratio, growth, excess, softplus(log_share + damping - first.depth))


@kernel
def joint(u: Unit, v: Unit, shape: Shape) -> tuple[Margin, Joint]:
    first = margin(shape.theta * log_rest(u))
    return first, joined(first, margin(shape.theta * log_rest(v)), shape)


@inline
def log_h(at: Joint, shape: Shape) -> float:
    return -at.excess - shape.slack * at.lift - (shape.delta - 1.0) * at.growth


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    low, high = (u, v) if u.p < v.p else (v, u)
    first, at = joint(low, high, shape_of(params))
    depth = first.depth + at.excess
    log_power = math.log1p(-math.exp(-depth)) if depth > 1.0 else first.log_power + at.lift
    return -math.expm1(log_power / params[0])


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    return u.q * math.expm1(joint(u, v, shape_of(params))[1].lift / params[0])


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    shape = shape_of(params)
    return from_log(log_h(joint(u, v, shape)[1], shape))


@inline
def log_density(u: Unit, v: Unit, shape: Shape) -> float:
    log_u, log_v = log_rest(u), log_rest(v)
    low = smaller(log_u, log_v)
    first, second = margin(shape.theta * larger(log_u, log_v)), margin(shape.theta * low)
    at = joined(first, second, shape)
    total = first.depth + at.excess
    rate = total + shape.slack * where(total < 1e-17, 1.0, total / expm1(total)) + (shape.delta - 1.0)
    speed = (second.log_power - first.log_power) - first.log_surplus - at.growth - low + second.depth
    return (
        log_h(at, shape)
        + log(rate)
        + (shape.delta - 1.0) * (at.log_ratio - at.growth)
        + speed
        + shape.log_theta
    )


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    return log_density(u, v, shape_of(params))


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_log_pdfs(log_density, shape_of(params), u, v, flips, out)


@inline
def h_and_pdf(u: Unit, v: Unit, params: Params) -> tuple[Unit, float]:
    return h(u, v, params), math.exp(log_pdf(u, v, params))


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    return searched_quantile(h_and_pdf, params, u, level)


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    draw_by_inversion(hinv, params, u, flips, stream, out)


@kernel
def edge_mass(at_one: bool, params: Params) -> float:
    if at_one:
        return 0.0
    return 1.0 if params[1] > 1.0 else SMOOTH


@kernel
def tails(params: Params) -> Tails:
    return gumbel.tails((params[0] * params[1], 0.0, 0.0))


@kernel
def tau(params: Params) -> float:
    delta = params[1]
    return (delta - 1.0 + joe.tau(params)) / delta


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    return z + (joe.kendall_cdf(z, params) - z) / params[1]


@kernel
def from_strength(strength: float, df: float) -> Params:
    """The Joe and the Gumbel part have about the same tau."""
    delta = 1.0 / math.sqrt(1.0 - strength)
    return 2.0 * delta - 1.0, delta, 0.0


FAMILY = Family(
    name="bb6",
    display_name="BB6",
    parameters=(
        Parameter("theta", UNBOUNDED, 1.0, LARGEST_FACTOR),
        Parameter("delta", UNBOUNDED, 1.0, LARGEST_FACTOR),
    ),
    is_independent=is_independent,
    cdf=cdf,
    low_high=low_high,
    h=h,
    hinv=hinv,
    draws=draws,
    log_pdf=log_pdf,
    log_pdfs=log_pdfs,
    edge_mass=edge_mass,
    tails=tails,
    tau=tau,
    kendall_cdf=kendall_cdf,
    from_strength=from_strength,
)
