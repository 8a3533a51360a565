"""BB8: C = (1 - W^(1/theta)) / delta, with W = 1 - (1 - a) m. It is Joe at delta = 1.

Here a = (1 - delta u)^theta, b is the same of v, and m = (1 - b) / (1 - (1 - delta)^theta). The lift is
log(W / a), and h = m exp(-(1 - 1/theta) lift).
"""

import math
from typing import NamedTuple

from duckcop.kernels.dependence.copulas import gumbel
from duckcop.kernels.dependence.copulas.family import NEGLIGIBLE_PARAMETER, SMOOTH, Family, Flips, Tails
from duckcop.kernels.dependence.copulas.integrals import integrate_unit
from duckcop.kernels.dependence.copulas.inverse import searched_quantile
from duckcop.kernels.dependence.copulas.loops import draw_by_inversion, fill_log_pdfs
from duckcop.kernels.dependence.copulas.parameters import LARGEST_FACTOR, SHARE, UNBOUNDED, Parameter, Params
from duckcop.kernels.dependence.copulas.unit import (
    Unit,
    from_log,
    larger,
    log_of,
    smaller,
    softplus,
    unit,
)
from duckcop.kernels.numerics.elementary import exp, expm1, log, log1p
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Vector


class Shape(NamedTuple):
    theta: float
    delta: float
    slack: float  # 1 - 1/theta
    whole: float  # 1 - (1 - delta)^theta
    log_scale: float  # of theta delta / whole


class Joint(NamedTuple):
    log_a: float
    log_b: float
    lift: float


@kernel
def is_independent(params: Params) -> bool:
    theta, delta, _ = params
    return (theta - 1.0) * delta < NEGLIGIBLE_PARAMETER


@kernel
def shape_of(params: Params) -> Shape:
    theta, delta, _ = params
    whole = -expm1(theta * log1p(-delta))
    return Shape(theta, delta, (theta - 1.0) / theta, whole, math.log(theta * delta / whole))


@inline
def shrunk_rest(u: Unit, shape: Shape) -> Unit:
    """1 - delta u."""
    return Unit(1.0 - shape.delta + shape.delta * u.q, shape.delta * u.p)


@inline
def log_power(u: Unit, shape: Shape) -> float:
    return shape.theta * log_of(shrunk_rest(u, shape))


@inline
def rest_over_power(v: Unit, shape: Shape) -> float:
    """(1 - m) / b."""
    return -expm1(-shape.theta * log1p(shape.delta * v.q / (1.0 - shape.delta))) / shape.whole


@inline
def share_of(v: Unit, log_b: float, shape: Shape) -> Unit:
    """m."""
    b = from_log(log_b)
    return Unit(b.q / shape.whole, b.p * rest_over_power(v, shape))


@kernel
def joint(u: Unit, v: Unit, shape: Shape) -> Joint:
    log_a, log_b = log_power(u, shape), log_power(v, shape)
    return Joint(log_a, log_b, softplus(log_b - log_a + log(-expm1(log_a) * rest_over_power(v, shape))))


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    shape = shape_of(params)
    low, high = (u, v) if u.p < v.p else (v, u)
    at = joint(low, high, shape)
    product = -math.expm1(at.log_a) * share_of(high, at.log_b, shape).p
    log_w = math.log1p(-product) if product < 0.5 else at.log_a + at.lift
    return -math.expm1(log_w / shape.theta) / shape.delta


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    shape = shape_of(params)
    return shrunk_rest(u, shape).p * math.expm1(joint(u, v, shape).lift / shape.theta) / shape.delta


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    shape = shape_of(params)
    at = joint(u, v, shape)
    m, fade = share_of(v, at.log_b, shape), from_log(-shape.slack * at.lift)
    return Unit(m.p * fade.p, m.q + m.p * fade.q)


@inline
def log_density(u: Unit, v: Unit, shape: Shape) -> float:
    first, second = log_power(u, shape), log_power(v, shape)
    log_a, log_b = larger(first, second), smaller(first, second)
    high = Unit(larger(u.p, v.p), smaller(u.q, v.q))
    a = from_log(log_a)
    excess = a.q * exp(log_b - log_a) * rest_over_power(high, shape)
    rate = log(shape.slack + a.p * (1.0 + excess) / shape.theta)
    return (
        shape.log_scale + (log_b - log_a) - log_b / shape.theta + rate - (1.0 + shape.slack) * log1p(excess)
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
    return 0.0 if at_one and params[1] == 1.0 else SMOOTH


@kernel
def tails(params: Params) -> Tails:
    return gumbel.tails(params) if params[1] == 1.0 else Tails(0.0, 0.0, 0.0, 0.0)


@kernel
def kendall_excess(z: Unit, shape: Shape) -> float:
    """K(z) - z, which is minus the generator, -log m, over its derivative."""
    m = share_of(z, log_power(z, shape), shape)
    if m.p == 0.0:
        return 0.0
    stretch = -log_of(m) / m.q if m.q > 1e-17 else 1.0
    return stretch * rest_over_power(z, shape) * shrunk_rest(z, shape).p * m.p * math.exp(-shape.log_scale)


@kernel
def tau(params: Params) -> float:
    return 1.0 - 4.0 * integrate_unit(kendall_excess, shape_of(params), 1e-13, 1e-3)


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    return z + kendall_excess(unit(z), shape_of(params))


@kernel
def from_strength(strength: float, df: float) -> Params:
    return 1.0 + 4.0 * strength / (1.0 - strength), 0.8, 0.0


FAMILY = Family(
    name="bb8",
    display_name="BB8",
    parameters=(Parameter("theta", UNBOUNDED, 1.0, LARGEST_FACTOR), Parameter("delta", SHARE, 0.0, 1.0)),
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
