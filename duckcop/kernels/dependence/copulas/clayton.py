"""Clayton: C = (u^-theta + v^-theta - 1)^(-1/theta). Below, x = -log u and y = -log v."""

import math

from duckcop.kernels.dependence.copulas.family import (
    SMOOTH,
    Family,
    Flips,
    Tails,
    independent_at_zero,
)
from duckcop.kernels.dependence.copulas.loops import draw_by_inversion, fill_conditionals, minus_logs
from duckcop.kernels.dependence.copulas.parameters import LARGEST_PARAMETER, UNBOUNDED, Parameter, Params
from duckcop.kernels.dependence.copulas.unit import (
    NEGLIGIBLE_LOG,
    Unit,
    from_log,
    larger,
    log_expm1,
    log_of,
    smaller,
    softplus,
)
from duckcop.kernels.numerics.elementary import exp, expm1, log1p
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Vector


@kernel
def log_share(u: Unit, v: Unit, theta: float) -> float:
    """log(C / u)."""
    x, y = -log_of(u), -log_of(v)
    gap = theta * (y - x)
    if gap > NEGLIGIBLE_LOG:
        return x - y
    return -log1p(-exp(gap) * expm1(-theta * y)) / theta


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    return u.p * math.exp(log_share(u, v, params[0]))


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    return -u.p * math.expm1(log_share(u, v, params[0]))


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    theta = params[0]
    return from_log((1.0 + theta) * log_share(u, v, theta))


@inline
def quantile(u: Unit, level: Unit, theta: float) -> Unit:
    log_generator = log_expm1(-theta / (1.0 + theta) * log_of(level)) - theta * log_of(u)
    return from_log(-softplus(log_generator) / theta)


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    return quantile(u, level, params[0])


@inline
def conditional(u: Unit, v: Unit, theta: float) -> Unit:
    """h without a branch. Where the exponential overflows, h underflows."""
    x, y = -log_of(u), -log_of(v)
    return from_log(-(1.0 + 1.0 / theta) * log1p(-exp(theta * (y - x)) * expm1(-theta * y)))


@kernel
def hs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_conditionals(conditional, params[0], u, v, flips, out)


@kernel
def hinvs(u: Vector, levels: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_conditionals(quantile, params[0], u, levels, flips, out)


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    draw_by_inversion(quantile, params[0], u, flips, stream, out)


@inline
def low_and_gap(x: float, y: float, theta: float) -> tuple[float, float]:
    return smaller(x, y), theta * (smaller(x, y) - larger(x, y))


@inline
def lesser_term(low: float, gap: float, theta: float) -> float:
    """C^-theta over its larger term, less 1."""
    return -exp(gap) * expm1(-theta * low)


@inline
def log_density(low: float, gap: float, lesser: float, theta: float, log_scale: float) -> float:
    return log_scale + gap + low - (2.0 + 1.0 / theta) * log1p(lesser)


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    theta = params[0]
    low, gap = low_and_gap(-log_of(u), -log_of(v), theta)
    return log_density(low, gap, lesser_term(low, gap, theta), theta, math.log1p(theta))


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    theta, log_scale = params[0], math.log1p(params[0])
    lows, gaps = minus_logs(u, flips.u), minus_logs(v, flips.v)
    for i in range(len(out)):
        low, gap = low_and_gap(lows[i], gaps[i], theta)
        lows[i], gaps[i], out[i] = low, gap, lesser_term(low, gap, theta)
    for i in range(len(out)):
        out[i] = log_density(lows[i], gaps[i], out[i], theta, log_scale)


@kernel
def edge_mass(at_one: bool, params: Params) -> float:
    return SMOOTH if at_one else 1.0


@kernel
def tails(params: Params) -> Tails:
    return Tails(2.0 ** (-1.0 / params[0]), 0.0, 0.0, 0.0)


@kernel
def tau(params: Params) -> float:
    theta = params[0]
    return theta / (theta + 2.0)


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    theta = params[0]
    return z - z * (math.expm1(theta * math.log(z)) / theta)


@kernel
def from_tau(target: float) -> float:
    return 2.0 * target / (1.0 - target)


@kernel
def from_strength(strength: float, df: float) -> Params:
    return from_tau(strength), 0.0, 0.0


FAMILY = Family(
    name="clayton",
    display_name="Clayton",
    parameters=(Parameter("theta", UNBOUNDED, 0.0, LARGEST_PARAMETER),),
    is_independent=independent_at_zero,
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
    from_tau=from_tau,
    from_strength=from_strength,
)
