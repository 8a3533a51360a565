"""Joe: C = 1 - (a + b - a b)^(1/theta), with a = (1 - u)^theta and b = (1 - v)^theta. It is BB7 at g = 0."""

import numpy as np

from duckcop.kernels.dependence.copulas.bb7_formulas import (
    collapse,
    conditional,
    draw_with_shape,
    fill_hs,
    fill_quantiles,
    joe_shape,
    kendall_function,
    kendall_tau,
    lower_mass,
    mixed_mass,
    quantile,
)
from duckcop.kernels.dependence.copulas.family import (
    Family,
    Flips,
    independent_at_one,
)
from duckcop.kernels.dependence.copulas.gumbel import tails
from duckcop.kernels.dependence.copulas.loops import minus_logs
from duckcop.kernels.dependence.copulas.parameters import LARGEST_PARAMETER, UNBOUNDED, Parameter, Params
from duckcop.kernels.dependence.copulas.unit import Unit, flipped, from_log, larger, log_of, smaller
from duckcop.kernels.numerics.elementary import exp, log, log1p
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Vector


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    return lower_mass(u, v, joe_shape(params[0]))


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    return mixed_mass(u, v, joe_shape(params[0]))


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    return conditional(u, v, joe_shape(params[0]))


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    return quantile(u, level, joe_shape(params[0]))


@kernel
def hs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_hs(u, v, flips, joe_shape(params[0]), out)


@kernel
def hinvs(u: Vector, levels: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_quantiles(u, levels, flips, joe_shape(params[0]), out)


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    draw_with_shape(u, flips, joe_shape(params[0]), stream, out)


@inline
def excess_and_sum(high: float, gap: float, theta: float) -> tuple[float, float]:
    """For high and high + gap, the larger and smaller log of 1 - u and 1 - v. The sum is a + b - a b."""
    power = from_log(theta * high)
    excess = power.q * exp(theta * gap)
    return excess, power.p * (1.0 + excess)


@inline
def log_density(high: float, gap: float, excess: float, total: float, theta: float) -> float:
    slack = theta - 1.0
    return slack * gap - high + (1.0 / theta - 2.0) * log1p(excess) + log(slack + total)


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    log_u, log_v = log_of(flipped(u)), log_of(flipped(v))
    high, gap = larger(log_u, log_v), -abs(log_u - log_v)
    excess, total = excess_and_sum(high, gap, params[0])
    return log_density(high, gap, excess, total, params[0])


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    theta, totals = params[0], np.empty(len(out))
    highs, gaps = minus_logs(u, not flips.u), minus_logs(v, not flips.v)
    for i in range(len(out)):
        high, gap = -smaller(highs[i], gaps[i]), -abs(highs[i] - gaps[i])
        highs[i], gaps[i] = high, gap
        out[i], totals[i] = excess_and_sum(high, gap, theta)
    for i in range(len(out)):
        out[i] = log_density(highs[i], gaps[i], out[i], totals[i], theta)


@kernel
def edge_mass(at_one: bool, params: Params) -> float:
    return collapse(at_one, 1.0, 0.0)


@kernel
def tau(params: Params) -> float:
    return kendall_tau(joe_shape(params[0]))


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    return kendall_function(z, joe_shape(params[0]))


@kernel
def from_strength(strength: float, df: float) -> Params:
    return (1.0 + strength) / (1.0 - strength), 0.0, 0.0


FAMILY = Family(
    name="joe",
    display_name="Joe",
    parameters=(Parameter("theta", UNBOUNDED, 1.0, LARGEST_PARAMETER),),
    is_independent=independent_at_one,
    cdf=cdf,
    low_high=low_high,
    h=h,
    hinv=hinv,
    hs=hs,
    hinvs=hinvs,
    draws=draws,
    log_pdf=log_pdf,
    log_pdfs=log_pdfs,
    edge_mass=edge_mass,
    tails=tails,
    tau=tau,
    kendall_cdf=kendall_cdf,
    from_strength=from_strength,
)
