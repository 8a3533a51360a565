"""Student's t distribution for any df > 0, infinity included, with relative precision in the tails."""

import math

import numpy as np

from duckcop.kernels.numerics.beta import beta_fraction
from duckcop.kernels.numerics.chebyshev import NODES, interpolate, power_series
from duckcop.kernels.numerics.elementary import exp, expm1, log1p, polynomial
from duckcop.kernels.numerics.gamma import NEGLIGIBLE
from duckcop.kernels.numerics.normal import (
    BLOCK,
    LOG_SQRT_2PI,
    NORMAL_PEAK,
    norm_cdf,
    norm_cdfs,
    norm_quantile,
    norm_quantiles,
)
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import fma, where
from duckcop.runtime.types import Vector

NORMAL_FROM = 1e23  # beyond this df no tail that a double can hold differs from the normal's
LARGEST = 1.7976931348623157e308
# log(gamma(a + 1/2) / (gamma(a) sqrt(a))) in odd powers of 1 / a.
GAMMA_RATIO_SERIES = (-1 / 8, 1 / 192, -1 / 640, 17 / 14336, -31 / 18432, 691 / 180224, -5461 / 425984)

# A batch fits one polynomial for its df. Two measures of depth in the tail, -log(4 p (1 - p)) and
# (df + 1/2) log(1 + x^2 / df) / 2, are nearly proportional, so their ratio is smooth in either.
SMALLEST_BATCH = 40
SMALLEST_BATCH_DF = 1.0
DEEPEST = 12.0  # p = 1.5e-6; points further out take the exact route
STRETCH = 8.0  # spacing the nodes evenly in 1 / (depth + 8) gives the fastest convergence
DEPTHS = STRETCH * DEEPEST * (1.0 + NODES) / (2.0 * STRETCH + DEEPEST * (1.0 - NODES))


@kernel
def t_peak(df: float) -> float:
    """The density at 0."""
    half = 0.5 * df
    scale = NORMAL_PEAK
    if half < 10.0:
        numerator, denominator = math.sqrt(half), half + 0.5
        half += 1.0
        while half < 10.0:
            numerator *= half
            denominator *= half + 0.5
            half += 1.0
        scale *= numerator * math.sqrt(half) / denominator
    return scale * math.exp(polynomial(1.0 / (half * half), GAMMA_RATIO_SERIES) / half)


@kernel
def log_spread(x: float, df: float) -> float:
    """log(1 + x^2 / df), without overflow."""
    ratio = x / df * x
    if ratio < 1e300:
        return math.log1p(ratio)
    return 2.0 * math.log(abs(x)) - math.log(df)


@kernel
def t_logpdf(x: float, df: float) -> float:
    if not df > 0.0:
        return math.nan
    if df == math.inf:
        return -0.5 * x * x - LOG_SQRT_2PI
    return math.log(t_peak(df)) - 0.5 * (df + 1.0) * log_spread(x, df)


@kernel
def _is_central(x: float, df: float) -> bool:
    return x * x * (df + 2.0) < 3.0 * df


@kernel
def _central_series(share: float, df: float) -> float:
    """P(0 < T < x) over x times the density, where share = x^2 / (df + x^2)."""
    term, total = 1.0, 0.0
    for k in range(1, 200):
        term *= share * (df + (2 * k - 1)) / (2 * k + 1)
        total += term
        if term < NEGLIGIBLE:
            break
    return 1.0 + total


@kernel
def _tail_terms(x: float, df: float) -> tuple[float, float, float]:
    """For x > 0: x^2 / (df + x^2); x times the density over its peak; and that over the tail or centre."""
    ratio = x / df * x
    if ratio <= 1.0:
        share = ratio / (1.0 + ratio)
        weight = x * math.exp(-0.5 * (df + 1.0) * math.log1p(ratio))
    else:
        # A power keeps the digits that a logarithm would lose far out.
        share = 1.0 / (1.0 + 1.0 / ratio)
        power = math.pow(df / x / x, 0.5 * df) if ratio < 1e300 else _far_power(x, df)
        weight = math.sqrt(df) * power * math.exp(-0.5 * (df + 1.0) * math.log1p(1.0 / ratio))
    if _is_central(x, df):
        return share, weight, 1.0 / _central_series(share, df)
    rest = 1.0 / (1.0 + ratio)
    return share, weight, 2.0 * beta_fraction(rest, 0.5 * df, 0.5, 0.5 * (df * share - rest))


@kernel
def _far_power(x: float, df: float) -> float:
    """(df / x^2)^(df / 2) where the ratio itself would underflow."""
    return math.pow(x, -df) * math.pow(df, 0.5 * df) if df < 3.0 else 0.0


@kernel
def t_cdf(x: float, df: float) -> float:
    if math.isnan(x) or not df > 0.0:
        return math.nan
    if df > NORMAL_FROM or x == 0.0 or math.isinf(x):
        return norm_cdf(x)
    if df < 1e-300:
        return 0.5
    _, weight, hazard = _tail_terms(abs(x), df)
    mass = min(weight * (t_peak(df) / hazard), 0.5)
    if _is_central(x, df):
        return 0.5 + math.copysign(mass, x)
    return mass if x < 0.0 else 1.0 - mass


@kernel
def _first_guess(tail: float, df: float, peak: float) -> float:
    # Far out, the tail is a power of rest = df / (df + x^2).
    log_rest = 2.0 * (math.log(tail) + math.log(math.sqrt(df) / peak)) / df
    if log_rest < -1.2:
        rest = math.exp(log_rest)
        log_x = 0.5 * (math.log(df * (1.0 - rest * (df + 1.0) / (df + 2.0))) - log_rest)
        return math.exp(log_x) if log_x < 709.7827 else math.inf
    if df < 2.0 or tail > 0.4:
        return math.sqrt(df) * math.sinh((0.5 - tail) / (peak * math.sqrt(df)))
    z = norm_quantile(tail)
    return math.sqrt(df * math.expm1(z * z / (df - 0.5)))


@kernel
def t_upper_quantile(tail: float, df: float, peak: float) -> float:
    """The x > 0 with this tail in (0, 1/2) above it: Halley's method on log tail against log x."""
    x = _first_guess(tail, df, peak)
    for _ in range(50):
        if x > LARGEST:
            break
        share, weight, hazard = _tail_terms(x, df)
        mass = weight * (peak / hazard)
        if _is_central(x, df):
            gap = math.log1p((0.5 - tail - mass) / tail)
            hazard = weight * peak / (0.5 - mass)
        elif mass > 1e-305 and tail > 1e-305:
            gap = math.log(mass / tail)
        else:
            log_weight = math.log(x) - 0.5 * (df + 1.0) * log_spread(x, df)
            gap = log_weight + math.log(peak / hazard) - math.log(tail)
        step = gap / hazard
        step /= max(1.0 + 0.5 * step * (1.0 - (df + 1.0) * share + hazard), 0.5)
        x += x * math.expm1(step)
        if abs(step) < 3e-6:
            break
    return x


@kernel
def t_quantile(p: float, df: float) -> float:
    """Infinite where the quantile is beyond the largest double, as happens for tiny df."""
    if not (0.0 <= p <= 1.0 and df > 0.0):
        return math.nan
    if df > NORMAL_FROM or p == 0.0 or p == 0.5 or p == 1.0:
        return norm_quantile(p)
    if df < 1e-19:
        return math.copysign(math.inf, p - 0.5)
    return math.copysign(t_upper_quantile(min(p, 1.0 - p), df, t_peak(df)), p - 0.5)


@inline
def _position(depth: float) -> float:
    """The inverse of the map from NODES to DEPTHS."""
    return fma(2.0 + 2.0 * STRETCH / DEEPEST, depth / (depth + STRETCH), -1.0)


@inline
def _depth_of(p: float) -> float:
    """-log(4 p (1 - p)), with relative precision at the centre too."""
    tail = where(p < 0.5, p, 1.0 - p)
    offset = 1.0 - 2.0 * tail
    return log1p(offset * offset / where(tail == 0.0, 1e-300, 4.0 * tail * (1.0 - tail)))


@kernel
def _quantile_series(df: float) -> Vector:
    peak = t_peak(df)
    ratios = np.empty(len(DEPTHS))
    for k in range(len(DEPTHS)):
        tail = 0.5 * math.exp(-DEPTHS[k]) / (1.0 + math.sqrt(-math.expm1(-DEPTHS[k])))
        ratios[k] = log_spread(t_upper_quantile(tail, df, peak), df) / _depth_of(tail)
    return interpolate(ratios)


@kernel
def _cdf_series(df: float) -> Vector:
    peak = t_peak(df)
    ratios = np.empty(len(DEPTHS))
    for k in range(len(DEPTHS)):
        x = math.sqrt(df * math.expm1(2.0 * DEPTHS[k] / (df + 0.5)))
        _, weight, hazard = _tail_terms(x, df)
        mass = weight * (peak / hazard)
        ratios[k] = (-math.log1p(-4.0 * mass * mass) if _is_central(x, df) else _depth_of(mass)) / DEPTHS[k]
    return interpolate(ratios)


@kernel
def t_quantiles(p: Vector, df: float, out: Vector) -> None:
    """`t_quantile` of each element, to about 1e-14 and far faster; `out` may be `p`."""
    if df > NORMAL_FROM:
        norm_quantiles(p, out)
        return
    if len(p) < SMALLEST_BATCH or not df >= SMALLEST_BATCH_DF:
        for i in range(len(p)):
            out[i] = t_quantile(p[i], df)
        return
    series = _quantile_series(df)
    depths, values = np.empty(BLOCK), np.empty(BLOCK)
    for start in range(0, len(p), BLOCK):
        block, target = p[start : start + BLOCK], out[start : start + BLOCK]
        for i in range(len(block)):
            depths[i] = _depth_of(block[i])
        for i in range(len(block)):
            values[i] = depths[i] * power_series(_position(depths[i]), series)
        for i in range(len(block)):
            values[i] = math.copysign(math.sqrt(abs(df * expm1(values[i]))), block[i] - 0.5)
        for i in range(len(block)):
            target[i] = values[i] if 0.0 <= depths[i] <= DEEPEST else t_quantile(block[i], df)


@kernel
def t_cdfs(x: Vector, df: float, out: Vector) -> None:
    """`t_cdf` of each element, to about 1e-14 and far faster; `out` may be `x`."""
    if df > NORMAL_FROM:
        norm_cdfs(x, out)
        return
    if len(x) < SMALLEST_BATCH or not df >= SMALLEST_BATCH_DF:
        for i in range(len(x)):
            out[i] = t_cdf(x[i], df)
        return
    series = _cdf_series(df)
    depths, values = np.empty(BLOCK), np.empty(BLOCK)
    inverse_df = 1.0 / df
    for start in range(0, len(x), BLOCK):
        block, target = x[start : start + BLOCK], out[start : start + BLOCK]
        for i in range(len(block)):
            depths[i] = 0.5 * (df + 0.5) * log1p(block[i] * block[i] * inverse_df)
        for i in range(len(block)):
            values[i] = -depths[i] * power_series(_position(depths[i]), series)
        for i in range(len(block)):
            tail = 0.5 * exp(values[i]) / (1.0 + math.sqrt(abs(expm1(values[i]))))
            values[i] = where(block[i] < 0.0, tail, 1.0 - tail)
        for i in range(len(block)):
            target[i] = values[i] if depths[i] <= DEEPEST else t_cdf(block[i], df)
