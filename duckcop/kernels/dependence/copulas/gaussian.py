"""The Gaussian copula."""

import math

import numpy as np

from duckcop.kernels.dependence.copulas.elliptical import elliptical_cdf, from_strength, from_tau, tau
from duckcop.kernels.dependence.copulas.family import Family, Flips, independent_at_zero
from duckcop.kernels.dependence.copulas.parameters import CORRELATION, Parameter, Params, negated
from duckcop.kernels.dependence.copulas.unit import Unit, flipped, flipped_if, unit
from duckcop.kernels.numerics.normal import norm_cdf, norm_cdfs, norm_quantile, norm_quantiles
from duckcop.kernels.numerics.random import Stream, fill_normal
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Vector

AS_T = 2.0**50
"""A t copula with the square of this as its df agrees in every digit."""


@inline
def score(u: Unit) -> float:
    return norm_quantile(u.p) if u.p < 0.5 else -norm_quantile(u.q)


@inline
def from_score(x: float) -> Unit:
    return flipped_if(x > 0.0, unit(norm_cdf(-abs(x))))


@inline
def residual_variance(rho: float) -> float:
    return (1.0 - rho) * (1.0 + rho)


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    x, y = score(u), score(v)
    if abs(x) < abs(y):
        x, y = y, x
    return elliptical_cdf(u, v, x / AS_T, y / AS_T, -0.5 * x * x, params[0], AS_T * AS_T)


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    return cdf(u, flipped(v), negated(params))


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    rho = params[0]
    return from_score((score(v) - rho * score(u)) / math.sqrt(residual_variance(rho)))


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    rho = params[0]
    return from_score(rho * score(u) + math.sqrt(residual_variance(rho)) * score(level))


@kernel
def hs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    rho, x = params[0], np.empty(len(out))
    norm_quantiles(u, x)
    norm_quantiles(v, out)
    scale = 1.0 / math.sqrt(residual_variance(rho))
    for i in range(len(out)):
        x[i] = (out[i] - rho * x[i]) * scale
    norm_cdfs(x, out)


@kernel
def hinvs(u: Vector, levels: Vector, flips: Flips, params: Params, out: Vector) -> None:
    rho, x = params[0], np.empty(len(out))
    norm_quantiles(u, x)
    norm_quantiles(levels, out)
    deviation = math.sqrt(residual_variance(rho))
    for i in range(len(out)):
        x[i] = rho * x[i] + deviation * out[i]
    norm_cdfs(x, out)


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    rho = params[0]
    x, noise = np.empty(len(out)), np.empty(len(out))
    norm_quantiles(u, x)
    fill_normal(stream, noise)
    deviation = math.sqrt(residual_variance(rho))
    for i in range(len(out)):
        x[i] = rho * x[i] + deviation * noise[i]
    norm_cdfs(x, out)


@inline
def log_density(x: float, y: float, rho: float, precision: float, log_scale: float) -> float:
    residual = y - rho * x
    return log_scale + 0.5 * (y * y - precision * residual * residual)


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    rho = params[0]
    precision = 1.0 / residual_variance(rho)
    return log_density(score(u), score(v), rho, precision, 0.5 * math.log(precision))


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    rho = params[0]
    x = np.empty(len(out))
    norm_quantiles(u, x)
    norm_quantiles(v, out)
    precision = 1.0 / residual_variance(rho)
    log_scale = 0.5 * math.log(precision)
    for i in range(len(out)):
        out[i] = log_density(x[i], out[i], rho, precision, log_scale)


@kernel
def edge_mass(at_one: bool, params: Params) -> float:
    return 0.0 if at_one == (params[0] > 0.0) else 1.0


@kernel
def spearman(params: Params) -> float:
    return 6.0 / math.pi * math.asin(0.5 * params[0])


@kernel
def from_spearman(target: float) -> float:
    return 2.0 * math.sin(math.pi / 6.0 * target) if abs(target) < 1.0 else target


FAMILY = Family(
    name="gaussian",
    display_name="Gaussian",
    parameters=(Parameter("rho", CORRELATION, -1.0, 1.0, "()"),),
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
    edge_mass=edge_mass,
    tau=tau,
    rho=spearman,
    from_tau=from_tau,
    from_rho=from_spearman,
    from_strength=from_strength,
)
