"""Exact draws from a Gaussian or t copula, given fixed values and ranges of some of its variables.

With x = L y, the y are spherical, and each further one is again a t given those before it. So the fixed
variables go first, the narrowest range is drawn by inversion, and draws that miss another are rejected.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.multivariate.matrices import add_rows, flat
from duckcop.kernels.numerics.linear import cholesky, dot, solve_lower
from duckcop.kernels.numerics.random import Stream, fill_normal, fill_uniform, gamma_variate
from duckcop.kernels.numerics.student import NORMAL_FROM, t_cdf, t_quantile, t_quantiles
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Matrix, Vector, problem

MOST_TRIES = 2000  # for each draw that is kept
BATCH = 1024

TOO_UNLIKELY = problem(
    f"the ranges in given hold together in under 1 of {MOST_TRIES:,} tries; widen them, or fix the values"
)


class Given(NamedTuple):
    """Ranges of distinct variables in u, with low = high for a fixed one, which must be inside (0, 1)."""

    variable: IntVector
    low: Vector
    high: Vector


class Conditioned(NamedTuple):
    """An elliptical law given some of its variables. Every array is in the order of drawing."""

    order: IntVector
    factor: Matrix  # no rows if the matrix is not positive definite
    df: float
    fixed: Vector  # the y of the fixed variables
    low: Vector  # the scores that bound the variables that follow them
    high: Vector


@kernel
def nothing_given() -> Given:
    return Given(np.empty(0, np.int64), np.empty(0), np.empty(0))


@kernel
def conditioned(correlation: Matrix, df: float, given: Given) -> Conditioned:
    size, count = len(correlation), len(given.variable)
    order, placed = np.empty(size, np.int64), np.zeros(size, np.bool_)
    low, high, fixed = np.empty(count), np.empty(count), 0
    for place in range(count):
        narrowest, least = 0, math.inf
        for i in range(count):
            if not placed[given.variable[i]] and given.high[i] - given.low[i] < least:
                narrowest, least = i, given.high[i] - given.low[i]
        order[place] = given.variable[narrowest]
        placed[order[place]] = True
        low[place], high[place] = t_quantile(given.low[narrowest], df), t_quantile(given.high[narrowest], df)
        fixed += least == 0
    place = count
    for variable in range(size):
        if not placed[variable]:
            order[place] = variable
            place += 1
    factor = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            factor[i, j] = correlation[order[i], order[j]]
    if not cholesky(factor, factor):
        return Conditioned(order, np.empty((0, 0)), df, low, low, high)
    spherical = low[:fixed].copy()
    solve_lower(factor[:fixed], spherical)
    return Conditioned(order, factor, df, spherical, low[fixed:], high[fixed:])


@kernel
def _draw_inside_range(law: Conditioned, stream: Stream, out: Vector) -> None:
    place, df = len(law.fixed), law.df + len(law.fixed)
    scale = 1.0 if law.df > NORMAL_FROM else math.sqrt((law.df + dot(law.fixed, law.fixed)) / df)
    centre, spread = dot(law.fixed, law.factor[place]), scale * law.factor[place, place]
    low, high = (law.low[0] - centre) / spread, (law.high[0] - centre) / spread
    if low + high > 0:  # the lower tail has the digits
        low, high, scale = -high, -low, -scale
    below, width = t_cdf(low, df), t_cdf(high, df) - t_cdf(low, df)
    fill_uniform(stream, out)
    for k in range(len(out)):
        out[k] = below + width * out[k]
    t_quantiles(out, df, out)
    for k in range(len(out)):
        out[k] = scale * (min(max(out[k], low), high) if width > 0 else high)


@kernel
def _draw_after(law: Conditioned, known: int, stream: Stream, spherical: Matrix) -> None:
    """Fill the rows from `known` on, given those before."""
    rest, count = spherical[known:], spherical.shape[1]
    fill_normal(stream, flat(rest))
    if law.df > NORMAL_FROM:
        return
    scales = np.full(count, law.df)
    for i in range(known):
        for k in range(count):
            scales[k] += spherical[i, k] ** 2
    for k in range(count):
        scales[k] = math.sqrt(0.5 * scales[k] / gamma_variate(stream, 0.5 * (law.df + known)))
    for i in range(len(rest)):
        for k in range(count):
            rest[i, k] *= scales[k]


@kernel
def _draw_given_part(call: Call, law: Conditioned, stream: Stream, spherical: Matrix) -> None:
    """Fill the rows of the variables that are fixed or have a range."""
    fixed, ranges, wanted = len(law.fixed), len(law.low), spherical.shape[1]
    trial, scores = np.empty((fixed + ranges, BATCH)), np.empty(BATCH)
    for i in range(fixed):
        for k in range(BATCH):
            trial[i, k] = law.fixed[i]
    kept = tries = 0
    while kept < wanted and not stopped(call):
        if tries > MOST_TRIES * (kept + 20):
            refuse(call, TOO_UNLIKELY, math.nan)
        tries += BATCH
        holds = np.full(BATCH, True)
        if ranges > 0:
            _draw_inside_range(law, stream, trial[fixed])
        if ranges > 1:
            _draw_after(law, fixed + 1, stream, trial)
        for i in range(1, ranges):
            scores.fill(0.0)
            add_rows(scores, law.factor[fixed + i, : fixed + i + 1], trial, 1.0)
            for k in range(BATCH):
                holds[k] &= law.low[i] <= scores[k] <= law.high[i]
        for k in range(BATCH):
            if holds[k] and kept < wanted:
                for i in range(len(trial)):
                    spherical[i, kept] = trial[i, k]
                kept += 1


@kernel
def draw_given(call: Call, law: Conditioned, stream: Stream, count: int) -> Matrix:
    """t variates, one variable to a row in the copula's own order."""
    size, known = len(law.order), len(law.fixed) + len(law.low)
    spherical, scores = np.zeros((size, count)), np.zeros((size, count))
    if known:
        _draw_given_part(call, law, stream, spherical)
    _draw_after(law, known, stream, spherical)
    for i in range(size):
        add_rows(scores[law.order[i]], law.factor[i, : i + 1], spherical, 1.0)
    return scores
