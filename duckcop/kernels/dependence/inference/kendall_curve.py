"""A sample's Kendall function, and a copula's at the same points."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.engine import kendall_cdf, kendall_cdfs
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.dependence.inference.counting import strictly_below
from duckcop.kernels.dependence.inference.sample import Sample, is_informative, ranked_sample
from duckcop.kernels.numerics.linear import dot
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, Pairs, Vector

TERMS = 16
_ANGLES = np.pi * (np.arange(TERMS) + 0.5) / TERMS
NODES = np.cos(_ANGLES)
TO_CHEBYSHEV = 2.0 / TERMS * np.cos(np.outer(np.arange(TERMS), _ANGLES))
INTERPOLATION_ERROR = 1e-10


class KendallCurve(NamedTuple):
    z: Vector  # the distinct shares of other points strictly below a point, increasing
    k: Vector  # the share of points at or below each z
    points: Vector  # the number of points at each z


@kernel
def empirical_curve(sample: Sample) -> KendallCurve:
    n = len(sample.x.place)
    points_with = np.zeros(n)
    for below in strictly_below(sample):
        points_with[int(below)] += 1.0
    z, k, count = np.empty(n), np.empty(n), np.empty(n)
    steps, so_far = 0, 0.0
    for below in range(n):
        if points_with[below] > 0.0:
            so_far += points_with[below]
            z[steps], k[steps], count[steps] = below / (n - 1), so_far / n, points_with[below]
            steps += 1
    return KendallCurve(z[:steps], k[:steps], count[:steps])


@kernel
def empirical_kendall_cdf(pairs: Pairs) -> Matrix | None:
    """A row of z, k and count per step."""
    sample = ranked_sample(pairs.x, pairs.y)
    if not is_informative(sample):
        return None
    z, k, count = empirical_curve(sample)
    rows = np.empty((len(z), 3))
    for i in range(len(z)):
        rows[i, 0], rows[i, 1], rows[i, 2] = z[i], k[i], count[i]
    return rows


@kernel
def _interpolate(c: Copula, z: Vector, out: Vector) -> bool:
    """Fill `out` from one Chebyshev series in logit z, unless that would be too rough."""
    first, last = math.log(z[0] / (1.0 - z[0])), math.log(z[-1] / (1.0 - z[-1]))
    middle, radius = 0.5 * (first + last), 0.5 * (last - first)
    values, series = np.empty(TERMS), np.empty(TERMS)
    for j in range(TERMS):
        values[j] = kendall_cdf(c, 1.0 / (1.0 + math.exp(-middle - radius * NODES[j])))
    for j in range(TERMS):
        series[j] = dot(values, TO_CHEBYSHEV[j].copy())
    if not abs(series[-1]) + abs(series[-2]) < INTERPOLATION_ERROR:
        return False
    for i in range(len(z)):
        t = (math.log(z[i] / (1.0 - z[i])) - middle) / radius
        near, far = 0.0, 0.0
        for j in range(TERMS - 1, 0, -1):
            near, far = 2.0 * t * near - far + series[j], near
        out[i] = t * near - far + 0.5 * series[0]
    return True


@kernel
def fill_model_curve(call: Call, c: Copula, z: Vector, out: Vector) -> None:
    """K at increasing z. Most copulas need an integral per value, so long runs are interpolated."""
    if stopped(call):
        return
    if len(z) <= 2 * TERMS:
        kendall_cdfs(c, z, out)
        return
    if z[0] == 0.0:
        cut = 1
    elif z[-1] == 1.0:
        cut = len(z) - 1
    elif _interpolate(c, z, out):
        return
    else:
        odds = math.sqrt(z[0] / (1.0 - z[0]) * z[-1] / (1.0 - z[-1]))
        cut = 1
        while z[cut] < odds / (1.0 + odds):
            cut += 1
    fill_model_curve(call, c, z[:cut], out[:cut])
    fill_model_curve(call, c, z[cut:], out[cut:])
