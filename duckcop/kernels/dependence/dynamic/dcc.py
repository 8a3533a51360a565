"""Engle's (2002) dynamic conditional correlation: Q = (1 - a - b) S + a z z' + b Q, with S the mean of z z'.

Each entry of Q has a row of days, so a block of days is factored side by side in vector registers.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.dependence.multivariate.matrices import as_correlation, cross_product
from duckcop.kernels.dependence.multivariate.repair import is_definite
from duckcop.kernels.numerics.elementary import log
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.optimise import Minimum, minimise_from
from duckcop.kernels.numerics.scoring import downhill_gradient, guess_hessian
from duckcop.kernels.numerics.time_order import PlaceColumns, time_order
from duckcop.runtime.calls import over_size, refuse, size_cap, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.primitives import fma
from duckcop.runtime.types import OK, Call, Matrix, Role, Status, Vector, problem, status

FEWEST_DAYS = 20
MOST_SERIES = 2000
MOST_JOINT = 30  # in more dimensions the full likelihood is slow, and pulls a towards 0
BLOCK = 64  # loops read it from a shape, since LLVM unrolls one of fixed length before it can vectorise it

# The search runs over a and carry = b / (1 - a), from the best few of these.
GRID = np.array([[0.02, 0.98], [0.004, 0.995], [0.05, 0.8], [0.02, 0.4], [0.15, 0.1], [0.1, 0.97]])
CLOSE_START = 4.0  # a start this near the best in log-likelihood may lie under another peak
CLEAR_GAIN = 25.0  # over a constant correlation
LOWER, UPPER = np.array([0.0, 0.0]), np.array([0.9, 0.9999])

CONSTANT = status("on a bound: a = 0, so the correlation is constant and b means nothing")
ON_BOUND = status("on a bound")
NOT_CONVERGED = status("not converged")
SINGULAR = status("failed: a series is constant or repeats others, or the days are too few; leave some out")
INFINITE = status("failed: a value is infinite")
NOT_STANDARDISED = status("warning: the zs are far from mean 0 and variance 1; pass the z of garch_filter")

_SERIES = f"zs must hold from 2 to {MOST_SERIES:,} values; got {{value}}"
ONE_SERIES, TOO_MANY_SERIES = problem(_SERIES), size_cap(_SERIES)


class DccFit(NamedTuple):
    a: float
    b: float
    next_correlation: Matrix
    loglik: float
    n: int
    status: Status


class Sample(NamedTuple):
    zs: Matrix  # a series to a row
    target: Matrix
    scores: Matrix  # of the latest evaluation, by a and by carry


@kernel
def _at(i: int, j: int) -> int:
    return i * (i + 1) // 2 + j


@kernel
def _advance(x: Vector, target: Matrix, z: Matrix, carried: Matrix, q: Matrix, slopes: Matrix) -> None:
    """A block of days of each entry of Q, and of its slopes by a (even rows) and by b."""
    a, b, width = x[0], (1 - x[0]) * x[1], z.shape[1]
    for i in range(len(z)):
        for j in range(i + 1):
            entry, mean = i * (i + 1) // 2 + j, target[i, j]
            gap, by_a, by_b = carried[entry, 0], carried[entry, 1], carried[entry, 2]
            for t in range(width):
                q[entry, t], slopes[2 * entry, t], slopes[2 * entry + 1, t] = mean + gap, by_a, by_b
                news = z[i, t] * z[j, t] - mean
                by_b, by_a, gap = fma(b, by_b, gap), fma(b, by_a, news), fma(b, gap, a * news)
            carried[entry, 0], carried[entry, 1], carried[entry, 2] = gap, by_a, by_b


@kernel
def _invert(size: int, q: Matrix, log_determinants: Vector) -> None:
    """Sweep each day's Q into minus its inverse."""
    width = q.shape[1]
    pivots, column, scaled = np.empty(BLOCK), np.empty((size, BLOCK)), np.empty((size, BLOCK))
    for k in range(size):
        corner = k * (k + 1) // 2 + k
        for t in range(width):
            pivots[t] = 1 / q[corner, t]
            log_determinants[t] += log(q[corner, t])
        for i in range(size):
            entry = max(i, k) * (max(i, k) + 1) // 2 + min(i, k)
            for t in range(width):
                column[i, t], scaled[i, t] = q[entry, t], q[entry, t] * pivots[t]
        for i in range(size):
            for j in range(i + 1):
                entry = i * (i + 1) // 2 + j
                for t in range(width):
                    q[entry, t] = fma(-scaled[i, t], column[j, t], q[entry, t])
        for i in range(size):
            entry = max(i, k) * (max(i, k) + 1) // 2 + min(i, k)
            for t in range(width):
                q[entry, t] = scaled[i, t]
        for t in range(width):
            q[corner, t] = -pivots[t]


@kernel
def _score_block(z: Matrix, q: Matrix, slopes: Matrix, out: Matrix) -> None:
    """Each day's log det R + z' R^-1 z, and its slopes by a and by b."""
    size, width = z.shape
    variances, w, y = np.empty((size, BLOCK)), np.empty((size, BLOCK)), np.zeros((size, BLOCK))
    out.fill(0.0)
    for i in range(size):
        corner = _at(i, i)
        for t in range(width):
            variances[i, t], w[i, t] = q[corner, t], z[i, t] * math.sqrt(q[corner, t])
            out[0, t] -= log(q[corner, t])
    _invert(size, q, out[0])
    for i in range(size):
        for j in range(size):
            entry = max(i, j) * (max(i, j) + 1) // 2 + min(i, j)
            for t in range(width):
                y[i, t] = fma(-q[entry, t], w[j, t], y[i, t])
    pull = np.empty(BLOCK)
    for i in range(size):
        for j in range(i + 1):
            entry, copies = i * (i + 1) // 2 + j, 1.0 if i == j else 2.0
            for t in range(width):
                pull[t] = -copies * fma(y[i, t], y[j, t], q[entry, t])
            for t in range(width if i == j else 0):
                pull[t] += (y[i, t] * w[i, t] - 1) / variances[i, t]
                out[0, t] += y[i, t] * w[i, t]
            for t in range(width):
                out[1, t] = fma(pull[t], slopes[2 * entry, t], out[1, t])
                out[2, t] = fma(pull[t], slopes[2 * entry + 1, t], out[2, t])


@kernel
def _add_group(call: Call, x: Vector, sample: Sample, first: int, size: int) -> float:
    """The log-likelihood of `size` neighbouring series. Its daily slopes are added to the scores."""
    days, entries, total = sample.zs.shape[1], size * (size + 1) // 2, 0.0
    target, z, carried = np.empty((size, size)), np.empty((size, BLOCK)), np.zeros((entries, 3))
    q, slopes, out = np.empty((entries, BLOCK)), np.empty((2 * entries, BLOCK)), np.empty((3, BLOCK))
    for i in range(size):
        for j in range(size):
            target[i, j] = sample.target[first + i, first + j]
    for start in range(0, days, BLOCK):
        if stopped(call):
            return math.nan
        count = min(BLOCK, days - start)
        for i in range(size):
            for t in range(BLOCK):
                z[i, t] = sample.zs[first + i, start + t] if t < count else 0.0
        _advance(x, target, z, carried, q, slopes)
        _score_block(z, q, slopes, out)
        for t in range(count):
            total -= 0.5 * out[0, t]
            sample.scores[0, start + t] -= 0.5 * (out[1, t] - x[1] * out[2, t])
            sample.scores[1, start + t] -= 0.5 * (1 - x[0]) * out[2, t]
    return float(total - 0.5 * days * size * math.log(2 * math.pi))


@kernel
def _minus_loglik(x: Vector, gradient: Vector, args: tuple[Call, Sample, int]) -> float:
    """Summed over each run of `size` neighbouring series."""
    call, sample, size = args
    series, total = len(sample.zs), 0.0
    sample.scores.fill(0.0)
    for first in range(series + 1 - size):
        total += _add_group(call, x, sample, first, size)
    downhill_gradient(sample.scores, gradient)
    return -total


@kernel
def _climb(args: tuple[Call, Sample, int], start: Vector, hessian: Matrix) -> Minimum:
    return minimise_from(_minus_loglik, args, start, LOWER.copy(), UPPER.copy(), hessian)


@kernel
def _search_grid(args: tuple[Call, Sample, int]) -> tuple[Minimum, bool]:
    """The highest peak, and whether it stands clear. Where the surface is flat, any start may win."""
    values, gradient = np.empty(len(GRID)), np.empty(2)
    constant = least = _minus_loglik(LOWER.copy(), gradient, args)
    for i in range(len(GRID)):
        values[i] = _minus_loglik(GRID[i].copy(), gradient, args)
        least = values[i] if values[i] < least else least
    best, is_clear = Minimum(LOWER.copy(), constant, True), constant > least + CLEAR_GAIN
    for i in range(len(GRID)):
        if values[i] <= least + CLOSE_START or not is_clear:
            _minus_loglik(GRID[i].copy(), gradient, args)
            found = _climb(args, GRID[i].copy(), guess_hessian(args[1].scores, 1.0))
            if found.value < best.value - 1e-7:
                best = found
    return best, is_clear


@kernel
def _highest_peak(call: Call, sample: Sample) -> Minimum:
    """Pairs are cheap, so they find the peak that the full likelihood then climbs."""
    size = len(sample.zs)
    by_pairs, is_clear = _search_grid((call, sample, 2))
    if size == 2 or size > MOST_JOINT:
        return by_pairs
    if not is_clear:
        return _search_grid((call, sample, size))[0]
    _minus_loglik(by_pairs.x, np.empty(2), (call, sample, size))
    return _climb((call, sample, size), by_pairs.x, guess_hessian(sample.scores, 1.0))


@kernel
def _next_correlation(sample: Sample, a: float, b: float) -> Matrix:
    days = sample.zs.shape[1]
    weights, weight, total = np.empty(days), a, 0.0
    for t in range(days - 1, -1, -1):
        weights[t], total, weight = weight, total + weight, weight * b
    for t in range(days):
        weights[t] += (1 - total) / days
    return as_correlation(cross_product(sample.zs, weights))


@kernel
def _complete_days(call: Call, rows: PlaceColumns, zs: Matrix) -> Matrix:
    """A series to a row, in time order."""
    places, count = np.empty(len(rows.t), np.int64), 0
    for row in time_order(call, rows.t, rows.tick):
        places[count] = int(rows.place[row]) - 1
        count += 0 <= places[count] < len(zs) and not math.isnan(dot(zs[places[count]], zs[places[count]]))
    out = np.empty((zs.shape[1], count))
    for t in range(count):
        for i in range(len(out)):
            out[i, t] = zs[places[t], i]
    return out


@kernel
def _is_identified(target: Matrix) -> bool:
    correlation, varies = as_correlation(target), True
    for i in range(len(target)):
        varies &= target[i, i] > 0 and (i == 0 or abs(correlation[i, i - 1]) < 1 - 1e-10)
    return varies and (len(target) > MOST_JOINT or is_definite(correlation))


@kernel
def dcc_fit(call: Call, rows: Annotated[PlaceColumns, Role.ROWS], zs: Matrix) -> DccFit | None:
    if zs.shape[1] == 1:
        refuse(call, ONE_SERIES, 1.0)
    over_size(call, TOO_MANY_SERIES, zs.shape[1], MOST_SERIES)
    series = _complete_days(call, rows, zs)
    size, days = series.shape
    if stopped(call) or days < FEWEST_DAYS or size == 0:
        return None
    sample = Sample(series, cross_product(series, np.full(days, 1.0 / days)), np.empty((2, days)))
    outcome = OK
    for i in range(size):
        if not math.isfinite(sample.target[i, i]):
            return DccFit(math.nan, math.nan, np.empty((0, 0)), math.nan, days, INFINITE)
        if not 0.5 < sample.target[i, i] < 2 or abs(dot(series[i], np.full(days, 1.0 / days))) > 0.7:
            outcome = NOT_STANDARDISED
    if not _is_identified(sample.target):
        return DccFit(math.nan, math.nan, np.empty((0, 0)), math.nan, days, SINGULAR)
    x, value, converged = _highest_peak(call, sample)
    if outcome == OK:
        is_inside = 0 < x[1] < UPPER[1] and x[0] < UPPER[0]
        outcome = NOT_CONVERGED if not converged else CONSTANT if x[0] == 0 else OK if is_inside else ON_BOUND
    a, b = x[0], (1 - x[0]) * x[1]
    return DccFit(a, b, _next_correlation(sample, a, b), -value, days, outcome)
