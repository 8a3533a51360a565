"""A portfolio's names with their losses on a grid, and their default probabilities given the factors."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.credit_risk.loss.double_t import double_t_factor, double_t_quantile
from duckcop.kernels.numerics.decimals import PD_IN_PERCENT
from duckcop.kernels.numerics.gamma import gamma_quantile
from duckcop.kernels.numerics.normal import norm_cdf, norm_cdfs, norm_quantile
from duckcop.kernels.numerics.sorting import argsort, pair_order
from duckcop.kernels.numerics.student import t_cdfs, t_quantile
from duckcop.runtime.calls import over_size, refuse, size_cap, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Matrix, OneOf, Role, Vector, Within, problem

PD, LOSS, RHO = range(3)  # the columns of the rows that SQL gives
COPULA, DOUBLE_T = range(2)

MOST_NAMES = 100_000
MOST_POINTS = 1_000_000
USUAL_POINTS = 20_000
POINTS_PER_NAME = 8
WHOLE = 1e-9  # a loss this near a grid point, in units, is on it

Names: TypeAlias = Annotated[Matrix, Role.NULLABLE]  # list() of no rows is NULL

TOO_MANY_NAMES = size_cap(f"a portfolio may hold up to {MOST_NAMES:,} names; got {{value}}")
TOO_MANY_POINTS = size_cap(
    f"unit is too small: it gives {{value}} grid points, and the most is {MOST_POINTS:,}"
)
BAD_ROW = problem("each name needs a pd, a loss and a rho; got {value} numbers")
BAD_LOSS = problem("a name's loss must be finite and at least 0, so net its hedges first; got {value}")
BAD_RHO = problem("rho, the asset correlation, must be a decimal in [0, 1); got {value}")
DOUBLE_T_DF = problem("the double_t model needs a finite df above 2; got {value}")


class Model(NamedTuple):
    df: Annotated[float, Within(1, math.inf), Role.NULLABLE]
    kind: Annotated[int, OneOf(("copula", "double_t"))]
    unit: Annotated[float, Within(0, math.inf, "()"), Role.NULLABLE]


class Pool(NamedTuple):
    """Names in order of loss, which keeps the recursion's range narrow for longest."""

    rows: IntVector
    steps: IntVector  # a default loses this many units,
    over: Vector  # or one more with this probability
    thresholds: Vector
    loadings: Vector
    sharpness: Vector  # 1 over the spread of the name's own part
    unit: float
    points: int
    is_exact: bool
    df: float  # infinite for the Gaussian copula
    kind: int


@kernel
def accepts_name(call: Call, pd: float, loss: float, rho: float) -> bool:
    """NaN passes."""
    if pd < 0.0 or pd > 1.0:
        refuse(call, PD_IN_PERCENT, pd)
    elif loss < 0.0 or loss == math.inf:
        refuse(call, BAD_LOSS, loss)
    elif rho < 0.0 or rho >= 1.0:
        refuse(call, BAD_RHO, rho)
    else:
        return True
    return False


@kernel
def _ordered_rows(call: Call, names: Matrix) -> IntVector:
    """The complete rows by loss, pd and rho, so that the order of the input changes no digit."""
    rows, rhos, count = np.empty(len(names), np.int64), np.empty(len(names)), 0
    for i in range(len(names)):
        if names.shape[1] != 3:
            refuse(call, BAD_ROW, names.shape[1])
            break
        pd, loss, rho = names[i, PD], names[i, LOSS], names[i, RHO]
        if accepts_name(call, pd, loss, rho) and not math.isnan(pd + loss + rho):
            rows[count], rhos[count] = i, rho
            count += 1
    by_rho, losses, pds = argsort(rhos[:count]), np.empty(count), np.empty(count)
    for k in range(count):
        losses[k], pds[k] = names[rows[by_rho[k]], LOSS], names[rows[by_rho[k]], PD]
    order = pair_order(losses, pds)
    for k in range(count):
        order[k] = rows[by_rho[order[k]]]
    return order


@kernel
def _natural_unit(losses: Vector, total: float) -> float:
    """The losses' common divisor if its grid is small enough, or else a round number."""
    finest = total / min(max(USUAL_POINTS, POINTS_PER_NAME * len(losses)), MOST_POINTS // 2)
    divisor = 0.0
    for loss in losses:
        larger, smaller = loss, divisor
        while smaller > 1e-6 * finest:
            larger, smaller = smaller, abs(larger - smaller * math.floor(larger / smaller + 0.5))
        if larger > 0.0:
            divisor = loss / math.floor(loss / larger + 0.5) if loss >= larger else larger
            if divisor < finest:
                break
    if divisor >= finest:
        return divisor if divisor > 0.0 else 1.0
    power = math.pow(10.0, math.floor(math.log10(finest)))
    return power * (1 if power >= finest else 2 if 2 * power >= finest else 5 if 5 * power >= finest else 10)


@kernel
def _threshold(pd: float, rho: float, df: float, kind: int) -> float:
    if kind == DOUBLE_T:
        return double_t_quantile(pd, rho, df)
    return norm_quantile(pd) if df == math.inf else t_quantile(pd, df)


@kernel
def pool_of(call: Call, names: Matrix, model: Model) -> Pool:
    """Check `stopped` before using it."""
    df = math.inf if math.isnan(model.df) else model.df
    if model.kind == DOUBLE_T and not 2.0 < df < math.inf:
        refuse(call, DOUBLE_T_DF, model.df)
    over_size(call, TOO_MANY_NAMES, len(names), MOST_NAMES)
    rows = _ordered_rows(call, names)
    count, total = len(rows), 0.0
    losses, steps, over = np.empty(count), np.zeros(count, np.int64), np.zeros(count)
    thresholds, loadings, sharpness = np.empty(count), np.empty(count), np.empty(count)
    for k in range(count):
        losses[k] = names[rows[k], LOSS]
        total += losses[k]
    if total == math.inf:
        refuse(call, BAD_LOSS, total)
    unit = _natural_unit(losses, total) if math.isnan(model.unit) and total < math.inf else model.unit
    over_size(call, TOO_MANY_POINTS, np.ceil(total / unit), MOST_POINTS)
    points, is_exact, last_pd, last_rho = 1, True, -1.0, -1.0
    for k in range(count):
        if stopped(call):
            break
        units, pd, rho = losses[k] / unit, names[rows[k], PD], names[rows[k], RHO]
        steps[k] = int(units + WHOLE)
        if units - steps[k] > WHOLE * min(steps[k], 1):
            over[k], is_exact = units - steps[k], False
        points += steps[k] + (over[k] > 0.0)
        is_like_last = pd == last_pd and rho == last_rho
        thresholds[k] = thresholds[k - 1] if is_like_last else _threshold(pd, rho, df, model.kind)
        loadings[k], sharpness[k] = math.sqrt(rho), 1.0 / math.sqrt(1.0 - rho)
        last_pd, last_rho = pd, rho
    return Pool(rows, steps, over, thresholds, loadings, sharpness, unit, points, is_exact, df, model.kind)


@kernel
def has_second_factor(pool: Pool) -> bool:
    return pool.kind == COPULA and pool.df < math.inf


@kernel
def threshold_scale(pool: Pool, score: float) -> float:
    """The t copula's sqrt(W / df), where the chi-square variable W has this normal score."""
    if not has_second_factor(pool):
        return 1.0
    return math.sqrt(gamma_quantile(min(norm_cdf(score), 1.0 - 2.0**-53), 0.5 * pool.df) / (0.5 * pool.df))


@kernel
def fill_conditional_pds(pool: Pool, score: float, scale: float, out: Vector) -> None:
    """Given the common factor's normal score."""
    factor = double_t_factor(score, pool.df) if pool.kind == DOUBLE_T else score
    thresholds, loadings, sharpness = pool.thresholds, pool.loadings, pool.sharpness
    for i in range(len(out)):
        out[i] = (thresholds[i] * scale - loadings[i] * factor) * sharpness[i]
    if pool.kind == DOUBLE_T:
        t_cdfs(out, pool.df, out)
    else:
        norm_cdfs(out, out)
