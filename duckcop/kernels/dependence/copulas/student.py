"""Student's t copula, for any real df.

At small df a quantile x overflows long before u reaches an edge. So it is held as the angle whose
sine is x / sqrt(df + x^2), with the logarithm of its cosine.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.elliptical import elliptical_cdf, from_tau, tau
from duckcop.kernels.dependence.copulas.elliptical import from_strength as without_df
from duckcop.kernels.dependence.copulas.family import (
    Family,
    Flips,
    Tails,
    never_independent,
)
from duckcop.kernels.dependence.copulas.gaussian import residual_variance
from duckcop.kernels.dependence.copulas.parameters import (
    CORRELATION,
    DEGREES,
    LARGEST_PARAMETER,
    Parameter,
    Params,
    negated,
)
from duckcop.kernels.dependence.copulas.unit import Unit, flipped, flipped_if, unit
from duckcop.kernels.numerics.elementary import exp, log1p
from duckcop.kernels.numerics.random import Stream, fill_uniform
from duckcop.kernels.numerics.student import t_cdf, t_cdfs, t_peak, t_quantile, t_quantiles
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Vector

POWER_LAW_BELOW = -20.0
"""Below this log cosine, the tail probability is proportional to cosine^df in every digit."""


class Angle(NamedTuple):
    sine: float
    log_height: float  # of cosine^df


@inline
def log_tail_scale(df: float) -> float:
    """log(cosine^df / twice the tail probability), far out."""
    return df * math.log(2.0) if df < 1e-8 else math.log(0.5 * math.sqrt(df) / t_peak(df))


@inline
def score(u: Unit, df: float) -> float:
    return t_quantile(u.p, df) if u.p < 0.5 else -t_quantile(u.q, df)


@inline
def from_score(x: float, df: float) -> Unit:
    return flipped_if(x > 0.0, unit(t_cdf(-abs(x), df)))


@kernel
def angle(u: Unit, df: float) -> Angle:
    log_tail = math.log(2.0 * min(u.p, u.q))
    # The scale is positive, so most rows need not compute it.
    if log_tail < POWER_LAW_BELOW * df:
        log_height = log_tail + log_tail_scale(df)
        if log_height < POWER_LAW_BELOW * df:
            return Angle(-1.0 if u.p < 0.5 else 1.0, log_height)
    tangent = score(u, df) / math.sqrt(df)
    return Angle(tangent / math.sqrt(1.0 + tangent * tangent), -0.5 * df * math.log1p(tangent * tangent))


@inline
def rescaled_sine(given: Angle, other: Angle, df: float) -> float:
    """y / sqrt(df + x^2), for x given."""
    return other.sine * exp((given.log_height - other.log_height) / df) if other.sine != 0.0 else 0.0


@inline
def farther_first(u: Unit, v: Unit, df: float) -> tuple[Angle, Angle]:
    first, second = angle(u, df), angle(v, df)
    return (first, second) if first.log_height <= second.log_height else (second, first)


@inline
def conditional_scale(rho: float, df: float) -> float:
    return math.sqrt(residual_variance(rho)) / math.sqrt(df + 1.0)


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    rho, df, _ = params
    far, near = farther_first(u, v, df)
    return elliptical_cdf(u, v, far.sine, rescaled_sine(far, near, df), far.log_height, rho, df)


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    return cdf(u, flipped(v), negated(params))


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    rho, df, _ = params
    given = angle(u, df)
    residual = rescaled_sine(given, angle(v, df), df) - rho * given.sine
    return from_score(residual / conditional_scale(rho, df), df + 1.0)


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    rho, df, _ = params
    given = angle(u, df)
    rescaled = rho * given.sine + conditional_scale(rho, df) * score(level, df + 1.0)
    if rescaled == 0.0:
        return unit(0.5)
    log_height = given.log_height - df * math.log(abs(rescaled))
    if log_height < POWER_LAW_BELOW * df:
        return flipped_if(rescaled > 0.0, unit(0.5 * math.exp(log_height - log_tail_scale(df))))
    return from_score(rescaled * math.sqrt(df) * exp(-given.log_height / df), df)


@kernel
def fill_cdfs(scores: Vector, df: float, out: Vector) -> None:
    """NaN where a score has overflowed."""
    t_cdfs(scores, df, out)
    for i in range(len(out)):
        out[i] = where(abs(scores[i]) < math.inf, out[i], math.nan)


@kernel
def hs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    rho, df, _ = params
    x = np.empty(len(out))
    t_quantiles(u, df, x)
    t_quantiles(v, df, out)
    scale = conditional_scale(rho, df)
    for i in range(len(out)):
        spread = scale * math.sqrt(df + x[i] * x[i])
        x[i] = where(spread < math.inf, (out[i] - rho * x[i]) / spread, math.nan)
    fill_cdfs(x, df + 1.0, out)


@kernel
def hinvs(u: Vector, levels: Vector, flips: Flips, params: Params, out: Vector) -> None:
    rho, df, _ = params
    y = np.empty(len(out))
    t_quantiles(u, df, out)
    t_quantiles(levels, df + 1.0, y)
    scale = conditional_scale(rho, df)
    for i in range(len(out)):
        y[i] = rho * out[i] + scale * math.sqrt(df + out[i] * out[i]) * y[i]
    fill_cdfs(y, df, out)


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    levels = np.empty(len(out))
    fill_uniform(stream, levels)
    hinvs(u, levels, flips, params, out)
    for i in range(len(out)):
        if math.isnan(out[i]):
            out[i] = hinv(unit(u[i]), unit(levels[i]), params).p


@kernel
def log_scale(rho: float, df: float) -> float:
    """The log density at the centre."""
    return math.log(t_peak(df + 1.0) / (math.sqrt(df) * conditional_scale(rho, df))) - math.log(t_peak(df))


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    rho, df, _ = params
    far, near = farther_first(u, v, df)
    residual = rescaled_sine(far, near, df) - rho * far.sine
    spread = math.log1p(residual * residual / residual_variance(rho))
    margins = (far.log_height - near.log_height) / df - near.log_height
    return log_scale(rho, df) - (0.5 * df + 1.0) * spread + margins


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    rho, df, _ = params
    first = np.empty(len(out))
    t_quantiles(u, df, first)
    t_quantiles(v, df, out)
    centre, precision, inverse_df = log_scale(rho, df), 1.0 / residual_variance(rho), 1.0 / df
    for i in range(len(out)):
        x, y = first[i], out[i]
        x_square, y_square = x * x * inverse_df, y * y * inverse_df
        joint = log1p(x_square + (y - rho * x) ** 2 * precision * inverse_df)
        margins = log1p(x_square + y_square + x_square * y_square)
        out[i] = centre - (0.5 * df + 1.0) * joint + 0.5 * (df + 1.0) * margins


@kernel
def edge_mass(at_one: bool, params: Params) -> float:
    rho, df, _ = params
    return t_cdf((-rho if at_one else rho) / conditional_scale(rho, df), df + 1.0)


@kernel
def tails(params: Params) -> Tails:
    rho, df, _ = params
    scale = conditional_scale(rho, df)
    same, opposite = 2.0 * t_cdf((rho - 1.0) / scale, df + 1.0), 2.0 * t_cdf((-rho - 1.0) / scale, df + 1.0)
    return Tails(same, opposite, opposite, same)


@kernel
def from_strength(strength: float, df: float) -> Params:
    return without_df(strength, df)[0], df, 0.0


FAMILY = Family(
    name="t",
    display_name="t",
    parameters=(
        Parameter("rho", CORRELATION, -1.0, 1.0, "()"),
        Parameter("df", DEGREES, 1.0 / LARGEST_PARAMETER, LARGEST_PARAMETER),
    ),
    signed=True,
    radially_symmetric=True,
    is_independent=never_independent,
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
    from_tau=from_tau,
    from_strength=from_strength,
)
