"""BB1: the Archimedean copula whose generator is Clayton's, u^-theta - 1, to the power delta.

With s and t Clayton's generator at u and v, and A = (s^delta + t^delta)^(1/delta), the growth is log(A / s)
and the sink is log((1 + A) / (1 + s)). Then -log h = (1 + 1/theta) sink + (delta - 1) growth.
"""

import math
from typing import NamedTuple

from duckcop.kernels.dependence.copulas import gumbel
from duckcop.kernels.dependence.copulas.family import NEGLIGIBLE_PARAMETER, SMOOTH, Family, Flips, Tails
from duckcop.kernels.dependence.copulas.inverse import searched_quantile
from duckcop.kernels.dependence.copulas.loops import draw_by_inversion, fill_log_pdfs
from duckcop.kernels.dependence.copulas.parameters import LARGEST_FACTOR, UNBOUNDED, Parameter, Params
from duckcop.kernels.dependence.copulas.unit import (
    Unit,
    from_log,
    larger,
    log_expm1,
    log_of,
    power_growth,
    smaller,
    softplus,
)
from duckcop.kernels.numerics.elementary import exp, expm1, log, log1p
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Vector


class Shape(NamedTuple):
    theta: float
    delta: float
    log_theta: float
    log_slack: float  # of theta (delta - 1)
    log_rate: float  # of 1 + theta delta


@kernel
def is_independent(params: Params) -> bool:
    theta, delta, _ = params
    return theta < NEGLIGIBLE_PARAMETER and delta == 1.0


@kernel
def shape_of(params: Params) -> Shape:
    theta, delta = max(params[0], NEGLIGIBLE_PARAMETER), params[1]
    return Shape(theta, delta, math.log(theta), log(theta * (delta - 1.0)), math.log1p(theta * delta))


@inline
def depth_of(u: Unit) -> float:
    # Only a smooth edge gets here, and there the neighbouring double gives the same answer.
    return larger(-log_of(u), 5e-324)


@inline
def log_fraction(x: float, shape: Shape) -> float:
    """log(s / (1 + s)), where x = -log u. The product theta x can underflow."""
    is_tiny = shape.theta * x < 1e-20
    return log(where(is_tiny, x, -expm1(-shape.theta * x))) + where(is_tiny, shape.log_theta, 0.0)


@kernel
def sink_and_growth(u: Unit, v: Unit, shape: Shape) -> tuple[float, float]:
    x, y = depth_of(u), depth_of(v)
    first = log_fraction(x, shape)
    growth = power_growth(shape.theta * (y - x) + (log_fraction(y, shape) - first), shape.delta)
    return softplus(first + log_expm1(growth)), growth


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    shape = shape_of(params)
    return u.p * math.exp(-sink_and_growth(u, v, shape)[0] / shape.theta)


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    shape = shape_of(params)
    return -u.p * math.expm1(-sink_and_growth(u, v, shape)[0] / shape.theta)


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    shape = shape_of(params)
    sink, growth = sink_and_growth(u, v, shape)
    return from_log(-(1.0 + 1.0 / shape.theta) * sink - (shape.delta - 1.0) * growth)


@inline
def log_density(u: Unit, v: Unit, shape: Shape) -> float:
    theta, delta = shape.theta, shape.delta
    first, second = depth_of(u), depth_of(v)
    x, y = larger(first, second), smaller(first, second)
    fraction = log_fraction(x, shape)
    log_ratio = theta * (y - x) + (log_fraction(y, shape) - fraction)
    growth = power_growth(log_ratio, delta)
    sink = log1p(exp(fraction) * expm1(growth))
    rate = shape.log_rate + softplus(shape.log_slack - shape.log_rate - (theta * x + fraction + growth))
    return (
        rate + y + theta * (y - x) + (delta - 1.0) * (log_ratio - 2.0 * growth) - (2.0 + 1.0 / theta) * sink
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
        return 0.0 if params[1] > 1.0 else SMOOTH
    return 1.0


@kernel
def tails(params: Params) -> Tails:
    theta, delta = shape_of(params)[:2]
    return Tails(2.0 ** (-1.0 / (theta * delta)), 0.0, 0.0, gumbel.tails((delta, 0.0, 0.0)).high_high)


@kernel
def tau(params: Params) -> float:
    theta, delta, _ = params
    return (theta * delta + 2.0 * (delta - 1.0)) / (delta * (theta + 2.0))


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    theta, delta = shape_of(params)[:2]
    return z - z * (math.expm1(theta * math.log(z)) / theta) / delta


@kernel
def from_strength(strength: float, df: float) -> Params:
    """The Clayton and the Gumbel part have the same tau."""
    delta = 1.0 / math.sqrt(1.0 - strength)
    return 2.0 * (delta - 1.0), delta, 0.0


FAMILY = Family(
    name="bb1",
    display_name="BB1",
    parameters=(
        Parameter("theta", UNBOUNDED, 0.0, LARGEST_FACTOR),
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
