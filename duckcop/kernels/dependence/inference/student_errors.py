"""What the sandwich needs for the t copula on ranks, from five passes of quantiles.

Slopes in u and v are exact. Those in the parameters are differences of fourth order, over steps so wide
that rounding errors do not show.
"""

import math

import numpy as np

from duckcop.kernels.dependence.copulas.families import STUDENT
from duckcop.kernels.dependence.copulas.student import log_scale
from duckcop.kernels.dependence.inference.influence import add_rank_effect
from duckcop.kernels.dependence.inference.levels import shared_levels, spread_quantiles
from duckcop.kernels.dependence.inference.likelihood import total_of
from duckcop.kernels.dependence.inference.sample import Observations
from duckcop.kernels.dependence.inference.scales import LOWER, parameter_at
from duckcop.kernels.numerics.elementary import exp, log1p
from duckcop.kernels.numerics.student import t_peak, t_quantiles
from duckcop.runtime.calls import heed_stop
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Matrix, Vector

STEP = 2e-3
SLOPE_WEIGHTS = np.array([1.0, -8.0, 0.0, 8.0, -1.0]) / (12.0 * STEP)
BEND_WEIGHTS = np.array([-1.0, 16.0, -30.0, 16.0, -1.0]) / (12.0 * STEP**2)
LOG_DENSITY, U_SLOPE, V_SLOPE = range(3)


@kernel
def has_room(point: Vector) -> bool:
    """Whether the steps stay in range, with a rho short of 0.9999 and a df above 1."""
    return bool(abs(point[0]) < 5.0 and LOWER[STUDENT, 1] + 2.0 * STEP < point[1] < math.asinh(1.0))


@kernel
def _terms(scores: Vector, rho: float, df: float) -> Matrix:
    """Each point's log density and its slopes. `scores` holds the quantiles of all of u, then all of v."""
    n = len(scores) // 2
    table, margins, widths = np.empty((3, n)), np.empty(2 * n), np.empty(2 * n)
    centre, precision, peak = log_scale(rho, df), 1.0 / ((1.0 - rho) * (1.0 + rho)), t_peak(df)
    for i in range(2 * n):
        margins[i] = 0.5 * (df + 1.0) * log1p(scores[i] * scores[i] / df)
        widths[i] = exp(margins[i]) / peak
    for i in range(n):
        x, y = scores[i], scores[n + i]
        radius = x * x + (y - rho * x) ** 2 * precision
        pull = (df + 2.0) * precision / (df + radius)
        table[LOG_DENSITY, i] = centre - (0.5 * df + 1.0) * log1p(radius / df) + margins[i] + margins[n + i]
        table[U_SLOPE, i] = ((df + 1.0) * x / (df + x * x) - pull * (x - rho * y)) * widths[i]
        table[V_SLOPE, i] = ((df + 1.0) * y / (df + y * y) - pull * (y - rho * x)) * widths[n + i]
    return table


@kernel
def _add(table: Matrix, weight: float, totals: Matrix) -> None:
    for row in range(3):
        for i in range(table.shape[1]):
            totals[row, i] += weight * table[row, i]


@kernel
def student_sandwich(
    seen: Observations, rotation: int, point: Vector, influences: Matrix, hessian: Matrix
) -> None:
    """Fill in each point's influence on the two mean scores, and the Hessian of the mean loss."""
    n, sign = len(seen.u.middle), -1.0 if rotation % 180 == 90 else 1.0
    shared, scores = shared_levels(seen.u.middle, seen.v.middle), np.empty(2 * n)
    quantiles, slopes = np.empty(len(shared.levels)), np.zeros((6, n))
    bends = np.zeros(3)  # along rho, along df, and along both
    for j in range(5):
        heed_stop()
        df = parameter_at(STUDENT, 1, point[1] + (j - 2) * STEP)
        t_quantiles(shared.levels, df, quantiles)
        spread_quantiles(shared, quantiles, scores)
        for i in range(5):
            if i == 2 or j == 2 or i == j:
                table = _terms(scores, sign * math.tanh(point[0] + (i - 2) * STEP), df)
                loss = -total_of(table[LOG_DENSITY]) / n
                if j == 2:
                    _add(table, SLOPE_WEIGHTS[i], slopes[:3])
                    bends[0] += BEND_WEIGHTS[i] * loss
                if i == 2:
                    _add(table, SLOPE_WEIGHTS[j], slopes[3:])
                    bends[1] += BEND_WEIGHTS[j] * loss
                if i == j:
                    bends[2] += BEND_WEIGHTS[i] * loss
    hessian[0, 0], hessian[1, 1] = bends[0], bends[1]
    hessian[0, 1] = hessian[1, 0] = 0.5 * (bends[2] - bends[0] - bends[1])
    for slot in range(2):
        for i in range(n):
            influences[slot, i] = slopes[3 * slot + LOG_DENSITY, i]
        add_rank_effect(seen.sample.x, slopes[3 * slot + U_SLOPE], influences[slot], 0.5)
        add_rank_effect(seen.sample.y, slopes[3 * slot + V_SLOPE], influences[slot], 0.5)
