"""Clayton: C = (u^-theta + v^-theta - 1)^(-1/theta). Below, x = -log u and y = -log v."""

import math

from duckcop.kernels.copulas.family import (
    LARGEST_PARAMETER,
    SMOOTH,
    Family,
    Flips,
    Parameter,
    Tails,
    independent_at_zero,
)
from duckcop.kernels.copulas.loops import draw_by_inversion, fill_log_pdfs
from duckcop.kernels.copulas.unit import (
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
def cdf(u: Unit, v: Unit, theta: float, p2: float) -> float:
    return u.p * math.exp(log_share(u, v, theta))


@kernel
def low_high(u: Unit, v: Unit, theta: float, p2: float) -> float:
    return -u.p * math.expm1(log_share(u, v, theta))


@kernel
def h(u: Unit, v: Unit, theta: float, p2: float) -> Unit:
    return from_log((1.0 + theta) * log_share(u, v, theta))


@inline
def quantile(u: Unit, level: Unit, theta: float) -> Unit:
    log_generator = log_expm1(-theta / (1.0 + theta) * log_of(level)) - theta * log_of(u)
    return from_log(-softplus(log_generator) / theta)


@kernel
def hinv(u: Unit, level: Unit, theta: float, p2: float) -> Unit:
    return quantile(u, level, theta)


@kernel
def draws(u: Vector, flips: Flips, theta: float, p2: float, stream: Stream, out: Vector) -> None:
    draw_by_inversion(quantile, theta, u, flips, stream, out)


@inline
def log_density(u: Unit, v: Unit, constants: tuple[float, float]) -> float:
    theta, log_scale = constants
    x, y = -log_of(u), -log_of(v)
    low = smaller(x, y)
    gap = theta * (low - larger(x, y))
    return log_scale + gap + low - (2.0 + 1.0 / theta) * log1p(-exp(gap) * expm1(-theta * low))


@kernel
def log_pdf(u: Unit, v: Unit, theta: float, p2: float) -> float:
    return log_density(u, v, (theta, math.log1p(theta)))


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, theta: float, p2: float, out: Vector) -> None:
    fill_log_pdfs(log_density, (theta, math.log1p(theta)), u, v, flips, out)


@kernel
def edge_mass(at_one: bool, theta: float, p2: float) -> float:
    return SMOOTH if at_one else 1.0


@kernel
def tails(theta: float, p2: float) -> Tails:
    return Tails(2.0 ** (-1.0 / theta), 0.0, 0.0, 0.0)


@kernel
def tau(theta: float, p2: float) -> float:
    return theta / (theta + 2.0)


@kernel
def kendall_cdf(z: float, theta: float, p2: float) -> float:
    return z - z * (math.expm1(theta * math.log(z)) / theta)


@kernel
def from_tau(target: float, p2: float) -> float:
    return 2.0 * target / (1.0 - target)


@kernel
def from_strength(strength: float, p2: float) -> tuple[float, float]:
    return from_tau(strength, p2), 0.0


FAMILY = Family(
    name="clayton",
    parameters=(Parameter("theta", 0.0, LARGEST_PARAMETER),),
    is_independent=independent_at_zero,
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
    from_tau=from_tau,
    from_strength=from_strength,
)
