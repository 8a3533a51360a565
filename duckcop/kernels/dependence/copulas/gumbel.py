"""Gumbel: C = exp(-A), with A = (x^theta + y^theta)^(1/theta), x = -log u and y = -log v.

With growth = log(A / x), the h-function is exp(-(A - x) - (theta - 1) growth).
"""

import math

import numpy as np

from duckcop.kernels.dependence.copulas.family import (
    Family,
    Flips,
    Tails,
    independent_at_one,
)
from duckcop.kernels.dependence.copulas.loops import fill_conditionals, minus_logs
from duckcop.kernels.dependence.copulas.parameters import LARGEST_PARAMETER, UNBOUNDED, Parameter, Params
from duckcop.kernels.dependence.copulas.unit import Unit, flipped_if, from_log, larger, log_of, smaller, unit
from duckcop.kernels.numerics.elementary import exp, expm1, log, log1p
from duckcop.kernels.numerics.random import Stream, fill_uniform
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Vector

MAX_STEPS, BATCH_STEPS = 50, 3
SETTLED = 1e-6  # Halley's step triples the digits, so the one from this relative residual is the last
SMALLEST_X = 1e-305
"""Keeps A / x finite."""


@inline
def excess_and_growth(u: Unit, v: Unit, theta: float) -> tuple[float, float]:
    """A - x and log(A / x)."""
    x, y = -log_of(u), -log_of(v)
    high = larger(x, y)
    log_ratio = log(smaller(x, y) / high)
    lift = log1p(exp(theta * log_ratio)) / theta
    return high - x + high * expm1(lift), where(x < y, lift - log_ratio, lift)


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    return u.p * math.exp(-excess_and_growth(u, v, params[0])[0])


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    return -u.p * math.expm1(-excess_and_growth(u, v, params[0])[0])


@inline
def conditional(u: Unit, v: Unit, theta: float) -> Unit:
    excess, growth = excess_and_growth(u, v, theta)
    return from_log(-excess - (theta - 1.0) * growth)


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    return conditional(u, v, params[0])


@inline
def first_growth(x: float, excess: float, weighted_growth: float, theta: float) -> float:
    """The growth at which either term of -log h first reaches its given value."""
    return smaller(log1p(excess / x), weighted_growth / (theta - 1.0))


@inline
def at_growth(x: float, growth: float, theta: float) -> Unit:
    return from_log(-x * exp(growth + log(-expm1(-theta * growth)) / theta))


@inline
def halley_step(growth: float, excess: float, x: float, target: float, theta: float) -> tuple[float, float]:
    """The next growth, and the residual of this one."""
    residual = excess + (theta - 1.0) * growth - target
    slope = x + excess + (theta - 1.0)
    return growth - residual / (slope - 0.5 * residual * ((x + excess) / slope)), residual


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    theta = params[0]
    x, target = max(-log_of(u), SMALLEST_X), -log_of(level)
    growth = first_growth(x, target, target, theta)
    for _ in range(MAX_STEPS):
        growth, residual = halley_step(growth, x * math.expm1(growth), x, target, theta)
        if abs(residual) <= SETTLED * target:
            break
    return at_growth(x, growth, theta)


@kernel
def hs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_conditionals(conditional, params[0], u, v, flips, out)


@kernel
def hinvs(u: Vector, levels: Vector, flips: Flips, params: Params, out: Vector) -> None:
    theta, count = params[0], len(out)
    x, targets, growths = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        x[i] = larger(-log_of(flipped_if(flips.u, unit(u[i]))), SMALLEST_X)
        targets[i] = -log_of(flipped_if(flips.v, unit(levels[i])))
        growths[i] = first_growth(x[i], targets[i], targets[i], theta)
    for _ in range(BATCH_STEPS):
        for i in range(count):
            growths[i], out[i] = halley_step(growths[i], x[i] * expm1(growths[i]), x[i], targets[i], theta)
    for i in range(count):
        v = flipped_if(flips.v, at_growth(x[i], growths[i], theta)).p
        out[i] = where(abs(out[i]) <= SETTLED * targets[i], v, math.nan)


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    theta = params[0]
    # h is a product of two survival functions of the growth, which is thus the smaller of two easy draws.
    second = np.empty(len(out))
    fill_uniform(stream, out)
    fill_uniform(stream, second)
    for i in range(len(out)):
        x = larger(-log_of(flipped_if(flips.u, unit(u[i]))), SMALLEST_X)
        growth = first_growth(x, -log(out[i]), -log(second[i]), theta)
        out[i] = flipped_if(flips.v, at_growth(x, growth, theta)).p


@inline
def log_density(low: float, high: float, log_ratio: float, lift: float, excess: float, theta: float) -> float:
    """For the smaller and larger of x and y, with lift = log(A / high) and excess = A - high."""
    slack, total = theta - 1.0, high + excess
    return low - excess + slack * (log_ratio - 2.0 * lift) + log(total + slack) - log(total)


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    theta, x, y = params[0], -log_of(u), -log_of(v)
    low, high = smaller(x, y), larger(x, y)
    log_ratio = log(low / high)
    lift = log1p(exp(theta * log_ratio)) * (1.0 / theta)
    return log_density(low, high, log_ratio, lift, high * expm1(lift), theta)


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    theta, count = params[0], len(out)
    low, high, log_ratios, lifts = (
        minus_logs(u, flips.u),
        minus_logs(v, flips.v),
        np.empty(count),
        np.empty(count),
    )
    for i in range(count):
        low[i], high[i] = smaller(low[i], high[i]), larger(low[i], high[i])
        log_ratios[i] = log(low[i] / high[i])
    for i in range(count):
        lifts[i] = exp(theta * log_ratios[i])
    for i in range(count):
        lifts[i] = log1p(lifts[i]) * (1.0 / theta)
    for i in range(count):
        out[i] = high[i] * expm1(lifts[i])
    for i in range(count):
        out[i] = log_density(low[i], high[i], log_ratios[i], lifts[i], out[i], theta)


@kernel
def edge_mass(at_one: bool, params: Params) -> float:
    return 0.0 if at_one else 1.0


@kernel
def tails(params: Params) -> Tails:
    return Tails(0.0, 0.0, 0.0, -2.0 * math.expm1(-math.log(2.0) * tau(params)))


@kernel
def tau(params: Params) -> float:
    theta = params[0]
    return (theta - 1.0) / theta


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    return z - z * math.log(z) / params[0]


@kernel
def from_tau(target: float) -> float:
    return 1.0 / (1.0 - target)


@kernel
def from_strength(strength: float, df: float) -> Params:
    return from_tau(strength), 0.0, 0.0


FAMILY = Family(
    name="gumbel",
    display_name="Gumbel",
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
    from_tau=from_tau,
    from_strength=from_strength,
)
