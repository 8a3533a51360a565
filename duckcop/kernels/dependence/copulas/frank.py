"""Frank: C = -log(1 + (e^(-theta u) - 1) (e^(-theta v) - 1) / (e^-theta - 1)) / theta.

The formulas take the size of theta. A negative one reflects a coordinate.
"""

import math
from fractions import Fraction

import numpy as np

from duckcop.kernels.dependence.copulas.family import Family, Flips, independent_at_zero
from duckcop.kernels.dependence.copulas.loops import draw_by_inversion, fill_conditionals
from duckcop.kernels.dependence.copulas.parameters import (
    LARGEST_PARAMETER,
    UNBOUNDED,
    Parameter,
    Params,
    negated,
)
from duckcop.kernels.dependence.copulas.unit import (
    NEGLIGIBLE_LOG,
    Unit,
    difference,
    flipped,
    flipped_if,
    softplus,
    unit,
)
from duckcop.kernels.numerics.elementary import exp, expm1, log
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Vector

SERIES_BELOW = 2.0
ZETA_2 = math.pi**2 / 6.0
ZETA_3 = 1.2020569031595942


def bernoulli_series(terms: int) -> Vector:
    """The coefficients of x^2, x^4, ... in x / (e^x - 1)."""
    series = [Fraction(1)]
    for k in range(1, 2 * terms + 1):
        series.append(-sum((c / math.factorial(k - j + 1) for j, c in enumerate(series)), Fraction(0)))
    return np.array([float(c) for c in series[2::2]])


BERNOULLI = bernoulli_series(18)


@inline
def weights(u: Unit, v: Unit, size: float) -> tuple[float, float, float]:
    """Numbers in proportion to h and 1 - h, and the log of the factor by which the smaller has faded."""
    gap = size * difference(u, v)
    fade = exp(-abs(gap))
    below = -expm1(-size * v.p) * where(gap > 0.0, fade, 1.0)
    above = -expm1(-size * v.q) * where(gap > 0.0, 1.0, fade)
    return below, above, -abs(gap)


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    theta = params[0]
    size = abs(theta)
    whole = -math.expm1(-size)
    product = math.expm1(-size * u.p) / whole * math.expm1(-size * v.p)
    if theta < 0.0:
        overlap = difference(u, flipped(v))
        if size * overlap > NEGLIGIBLE_LOG:
            return overlap
        return math.log1p(math.exp(size * overlap) * product) / size
    if product < 0.5:
        return -math.log1p(-product) / size
    below, above, _ = weights(u, v, size)
    return min(u.p, v.p) - math.log((below + above) / whole) / size


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    return cdf(u, flipped(v), negated(params))


@inline
def conditional(u: Unit, v: Unit, theta: float) -> Unit:
    below, above, _ = weights(flipped_if(theta < 0.0, u), v, abs(theta))
    return Unit(below / (below + above), above / (below + above))


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    return conditional(u, v, params[0])


@inline
def lower_quantile(u: Unit, level: Unit, size: float, whole: float) -> float:
    return softplus(size * u.p + log(level.p * whole / (level.q + level.p * exp(-size * u.q)))) / size


@inline
def quantile(u: Unit, level: Unit, constants: tuple[float, float]) -> Unit:
    theta, whole = constants
    given = flipped_if(theta < 0.0, u)
    return Unit(
        lower_quantile(given, level, abs(theta), whole),
        lower_quantile(flipped(given), flipped(level), abs(theta), whole),
    )


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    theta = params[0]
    return quantile(u, level, (theta, -math.expm1(-abs(theta))))


@kernel
def hs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_conditionals(conditional, params[0], u, v, flips, out)


@kernel
def hinvs(u: Vector, levels: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_conditionals(quantile, (params[0], -math.expm1(-abs(params[0]))), u, levels, flips, out)


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    theta = params[0]
    draw_by_inversion(quantile, (theta, -math.expm1(-abs(theta))), u, Flips(False, False), stream, out)


@inline
def density_terms(u: Unit, v: Unit, theta: float) -> tuple[float, float]:
    """The log density is the first, less twice the log of the second times density_scale."""
    below, above, log_fade = weights(flipped_if(theta < 0.0, u), v, abs(theta))
    return log_fade, below + above


@inline
def density_scale(theta: float) -> float:
    return 1.0 / math.sqrt(-abs(theta) * math.expm1(-abs(theta)))


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    log_fade, total = density_terms(u, v, params[0])
    return log_fade - 2.0 * log(total * density_scale(params[0]))


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    theta, scale, totals = params[0], density_scale(params[0]), np.empty(len(out))
    for i in range(len(out)):
        out[i], totals[i] = density_terms(
            flipped_if(flips.u, unit(u[i])), flipped_if(flips.v, unit(v[i])), theta
        )
    for i in range(len(out)):
        out[i] -= 2.0 * log(totals[i] * scale)


@kernel
def tau_and_rho(theta: float) -> tuple[float, float]:
    """Tau and rho from the Debye functions: by power series near 0, and otherwise by exponentials."""
    size = abs(theta)
    if size < SERIES_BELOW:
        tau_sum, rho_sum = 0.0, 0.0
        for j in range(len(BERNOULLI) - 1, -1, -1):
            k = 2.0 * j + 2.0
            tau_sum = tau_sum * size * size + BERNOULLI[j] / (k + 1.0)
            rho_sum = rho_sum * size * size + BERNOULLI[j] * k / ((k + 1.0) * (k + 2.0))
        return 4.0 * theta * tau_sum, 12.0 * theta * rho_sum
    first, second = ZETA_2, 2.0 * ZETA_3
    for j in range(1, int(NEGLIGIBLE_LOG / size) + 1):
        x = j * size
        first -= math.exp(-x) * (x + 1.0) / j**2
        second -= math.exp(-x) * (x * x + 2.0 * x + 2.0) / j**3
    sign = math.copysign(1.0, theta)
    return (
        sign * (1.0 - 4.0 / size * (1.0 - first / size)),
        sign * (1.0 - 12.0 / size / size * (first - 2.0 * second / size)),
    )


@kernel
def tau(params: Params) -> float:
    return tau_and_rho(params[0])[0]


@kernel
def rho(params: Params) -> float:
    return tau_and_rho(params[0])[1]


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    theta = params[0]
    size = abs(theta)
    near, far = -math.expm1(-size * z), -math.expm1(-size * (1.0 - z))
    if near == 0.0:
        return z
    if theta < 0.0:
        return z + near * (1.0 - z + (math.log(-math.expm1(-size)) - math.log(near)) / size)
    odds = math.exp(-size * z) * far / near
    return z + far / size * (math.log1p(odds) / odds if odds > 0.0 else 1.0)


@kernel
def from_strength(strength: float, df: float) -> Params:
    return strength * (9.0 - 5.0 * strength) / (1.0 - strength), 0.0, 0.0


FAMILY = Family(
    name="frank",
    display_name="Frank",
    parameters=(Parameter("theta", UNBOUNDED, -LARGEST_PARAMETER, LARGEST_PARAMETER),),
    signed=True,
    radially_symmetric=True,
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
    tau=tau,
    rho=rho,
    kendall_cdf=kendall_cdf,
    from_strength=from_strength,
)
