"""What the Gaussian and t copulas share: the cdf, by integrating its derivative in the correlation.

With correlation tanh(s) and scores x and y, that derivative in s is proportional to

    (1 + w^2)^(-df/2) / cosh(s),    w = y cosh(s) - x sinh(s),

which is smooth and log-concave. The cdf is a Frechet bound at either end, so we integrate towards
whichever end lies downhill. Nothing then cancels, however small the result or strong the dependence.
"""

import math

import numpy as np

from duckcop.kernels.dependence.copulas.parameters import Params
from duckcop.kernels.dependence.copulas.unit import Unit, difference, flipped
from duckcop.kernels.numerics.elementary import exp, log1p
from duckcop.kernels.numerics.quadrature import gauss_legendre
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector

NODES, WEIGHTS = gauss_legendre(16)
MAX_PANELS = 200


@kernel
def fill_panel(start: float, width: float, rising: float, falling: float, df: float, values: Vector) -> None:
    for i in range(len(values)):
        up = exp(start + 0.5 * width * (NODES[i] + 1.0))
        down = 1.0 / up
        w = rising * up + falling * down
        values[i] = WEIGHTS[i] * width * exp(-0.5 * df * log1p(w * w)) / (up + down)


@kernel
def slope_and_curvature(s: float, rising: float, falling: float, df: float) -> tuple[float, float]:
    """The slope of the integrand's logarithm, and a bound on its curvature."""
    up = math.exp(s)
    down = 1.0 / up
    w, speed = rising * up + falling * down, rising * up - falling * down
    scale = df / (1.0 + w * w)
    return -scale * w * speed - (up - down) / (up + down), scale * (w * w + speed * speed)


@kernel
def downhill_integral(start: float, rising: float, falling: float, df: float) -> float:
    values = np.empty(len(NODES))
    total = 0.0
    for _ in range(MAX_PANELS):
        slope, curvature = slope_and_curvature(start, rising, falling, df)
        width = 1.0 / max(0.8, -slope / 12.0 + math.sqrt(curvature) / 4.0)
        fill_panel(start, width, rising, falling, df, values)
        for value in values:
            total += value
        if not values[-1] > 1e-18 * total:
            break
        start += width
    return total


@kernel
def elliptical_cdf(u: Unit, v: Unit, x: float, y: float, log_height: float, rho: float, df: float) -> float:
    """The scores are divided by sqrt(df + x^2), and |x| >= |y|. The height is (1 + x^2/df)^(-df/2)."""
    s, rising, falling = math.atanh(rho), 0.5 * (y - x), 0.5 * (y + x)
    scale = math.exp(log_height) / (2.0 * math.pi)
    if slope_and_curvature(s, rising, falling, df)[0] < 0.0:
        return min(u.p, v.p) - scale * downhill_integral(s, rising, falling, df)
    return max(difference(u, flipped(v)), 0.0) + scale * downhill_integral(-s, falling, rising, df)


@kernel
def tau(params: Params) -> float:
    return math.asin(params[0]) / (0.5 * math.pi)


@kernel
def from_tau(target: float) -> float:
    return math.sin(0.5 * math.pi * target)


@kernel
def from_strength(strength: float, df: float) -> Params:
    return min(from_tau(strength), 1.0 - 2.0**-53), 0.0, 0.0
