"""Tawn's asymmetric logistic copula: C = u^(1 - psi1) v^(1 - psi2) Gumbel(u^psi1, v^psi2).

Below, x = -log u, y = -log v, a = psi1 x, b = psi2 y and A = (a^theta + b^theta)^(1/theta).
"""

import math
from typing import NamedTuple

from duckcop.kernels.dependence.copulas.family import NEGLIGIBLE_PARAMETER, SMOOTH, Family, Flips, Tails
from duckcop.kernels.dependence.copulas.integrals import integrate_unit
from duckcop.kernels.dependence.copulas.inverse import searched_quantile
from duckcop.kernels.dependence.copulas.loops import draw_by_inversion, fill_log_pdfs
from duckcop.kernels.dependence.copulas.parameters import (
    LARGEST_PARAMETER,
    SHARE,
    UNBOUNDED,
    Parameter,
    Params,
)
from duckcop.kernels.dependence.copulas.unit import Unit, from_log, larger, log_of, smaller, unit
from duckcop.kernels.numerics.elementary import exp, expm1, log, log1p
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Vector

SMALLEST_TERM = 1e-305
"""Keeps the ratio of a and b above 0."""


class Joint(NamedTuple):
    a: float
    b: float
    log_ratio: float  # of the smaller to the larger
    lift: float  # log(A / the larger)


@kernel
def is_independent(params: Params) -> bool:
    psi1, psi2, theta = params
    return theta == 1.0 or min(psi1, psi2) < NEGLIGIBLE_PARAMETER


@kernel
def transpose(params: Params) -> Params:
    psi1, psi2, theta = params
    return psi2, psi1, theta


@inline
def joined(x: float, y: float, params: Params) -> Joint:
    psi1, psi2, theta = params
    a, b = larger(psi1 * x, SMALLEST_TERM), larger(psi2 * y, SMALLEST_TERM)
    log_ratio = log(smaller(a, b) / larger(a, b))
    return Joint(a, b, log_ratio, log1p(exp(theta * log_ratio)) * (1.0 / theta))


@inline
def overlap(at: Joint) -> float:
    """a + b - A, which is log(C / (u v))."""
    return smaller(at.a, at.b) - larger(at.a, at.b) * expm1(at.lift)


@kernel
def log_share_and_growth(u: Unit, v: Unit, params: Params) -> tuple[float, float]:
    """log(C / u) and log(A / a)."""
    y = -log_of(v)
    unshared = (1.0 - params[1]) * y
    if u.p == 0.0:
        return -unshared, 0.0
    if u.q == 0.0:
        return -y, math.inf
    at = joined(-log_of(u), y, params)
    high = max(at.a, at.b)
    return -unshared - (high - at.a + high * expm1(at.lift)), at.lift - (at.log_ratio if at.a < at.b else 0.0)


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    return u.p * math.exp(log_share_and_growth(u, v, params)[0])


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    return -u.p * math.expm1(log_share_and_growth(u, v, params)[0])


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    psi1, _, theta = params
    log_share, growth = log_share_and_growth(u, v, params)
    share, weight = from_log(log_share), from_log(-(theta - 1.0) * growth)
    return Unit(share.p * (1.0 - psi1 + psi1 * weight.p), share.q + share.p * psi1 * weight.q)


@inline
def log_density(u: Unit, v: Unit, params: Params) -> float:
    psi1, psi2, theta = params
    at = joined(-log_of(u), -log_of(v), params)
    psi_low, psi_high = where(at.a < at.b, psi1, psi2), where(at.a < at.b, psi2, psi1)
    slack, total = theta - 1.0, larger(at.a, at.b) * exp(at.lift)
    weight = psi_high * exp(-slack * at.lift)
    slope = 1.0 - psi_high + weight
    # The smaller term's weight can underflow, which matters only where it is all that there is.
    log_weight = slack * (at.log_ratio - at.lift)
    is_alone = psi_low == 1.0
    shared = psi_low * (slope * total + weight * slack) * exp(where(is_alone, 0.0, log_weight))
    mixed = log((1.0 - psi_low) * slope * total + shared) - log(total)
    return overlap(at) + mixed + where(is_alone, log_weight, 0.0)


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    psi1, psi2, _ = params
    if (u.p == 0.0 and v.p == 0.0) or (u.q == 0.0 and v.q == 0.0):
        return math.inf
    if u.p == 0.0:
        return log1p(-psi2) - psi2 * log_of(v)
    if v.p == 0.0:
        return log1p(-psi1) - psi1 * log_of(u)
    if u.q == 0.0 or v.q == 0.0:
        return log1p(-psi1 if u.q == 0.0 else -psi2)
    return log_density(u, v, params)


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_log_pdfs(log_density, params, u, v, flips, out)


@inline
def h_and_pdf(u: Unit, v: Unit, params: Params) -> tuple[Unit, float]:
    return h(u, v, params), math.exp(log_pdf(u, v, params))


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    if u.q == 0.0 and level.q <= params[0]:  # on this edge, a share psi1 of the probability sits at v = 1
        return unit(1.0)
    return searched_quantile(h_and_pdf, params, u, level)


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    draw_by_inversion(hinv, params, u, flips, stream, out)


@kernel
def edge_mass(at_one: bool, params: Params) -> float:
    if at_one:
        return 0.0 if params[0] == 1.0 else SMOOTH
    return 1.0 if params[1] == 1.0 else SMOOTH


@kernel
def tails(params: Params) -> Tails:
    return Tails(0.0, 0.0, 0.0, max(overlap(joined(1.0, 1.0, params)), 0.0))


@kernel
def shared_part(r: Unit, params: Params) -> float:
    """A / -log C where (a / A)^theta is r. In this variable tau's integrand has no spike."""
    psi1, psi2, theta = params
    first, second = math.pow(r.p, 1.0 / theta), math.pow(r.q, 1.0 / theta)
    return 1.0 / (1.0 + (1.0 - psi1) / psi1 * first + (1.0 - psi2) / psi2 * second)


@kernel
def tau(params: Params) -> float:
    theta = params[2]
    return (theta - 1.0) / theta * integrate_unit(shared_part, params, 1e-13, 0.0)


@kernel
def pickands_term(share: Unit, params: Params) -> float:
    """1 / (1 + Pickands's function)^2 - 1/4, on the way from y = 0 to its bend at a = b."""
    bend = params[0] / (params[0] + params[1])
    gap = overlap(joined(1.0 - bend + bend * share.q, bend * share.p, params))
    return bend * gap * (4.0 - gap) / (4.0 * (2.0 - gap) ** 2)


@kernel
def half_rho(params: Params) -> float:
    return 12.0 * integrate_unit(pickands_term, params, 1e-13, 1e-3)


@kernel
def rho(params: Params) -> float:
    return half_rho(params) + half_rho(transpose(params))


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    return z - (1.0 - tau(params)) * z * math.log(z)


@kernel
def from_strength(strength: float, df: float) -> Params:
    """The Gumbel copula, since no asymmetric member reaches every tau."""
    return 1.0, 1.0, 1.0 / (1.0 - strength)


FAMILY = Family(
    name="tawn",
    display_name="Tawn",
    parameters=(
        Parameter("psi1", SHARE, 0.0, 1.0),
        Parameter("psi2", SHARE, 0.0, 1.0),
        # As theta grows the density gains a ridge, which can be laid through any one point.
        Parameter("theta", UNBOUNDED, 1.0, LARGEST_PARAMETER, searched_up_to=60.0),
    ),
    transpose=transpose,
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
    rho=rho,
    kendall_cdf=kendall_cdf,
    from_strength=from_strength,
)
