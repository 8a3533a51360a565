"""Joe: C = 1 - (a + b - a b)^(1/theta), with a = (1 - u)^theta and b = (1 - v)^theta. It is BB7 at g = 0."""

from duckcop.kernels.copulas.bb7_formulas import (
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
from duckcop.kernels.copulas.family import (
    Family,
    Flips,
    independent_at_one,
)
from duckcop.kernels.copulas.gumbel import tails
from duckcop.kernels.copulas.loops import fill_log_pdfs
from duckcop.kernels.copulas.parameters import LARGEST_PARAMETER, UNBOUNDED, Parameter, Params
from duckcop.kernels.copulas.unit import Unit, flipped, from_log, larger, log_of, smaller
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
def log_density(u: Unit, v: Unit, theta: float) -> float:
    log_u, log_v = log_of(flipped(u)), log_of(flipped(v))
    high = larger(log_u, log_v)
    gap = smaller(log_u, log_v) - high
    power = from_log(theta * high)
    excess = power.q * exp(theta * gap)
    slack = theta - 1.0
    return slack * gap - high + (1.0 / theta - 2.0) * log1p(excess) + log(slack + power.p * (1.0 + excess))


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    return log_density(u, v, params[0])


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_log_pdfs(log_density, params[0], u, v, flips, out)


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
