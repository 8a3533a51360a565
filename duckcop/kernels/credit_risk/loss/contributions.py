"""Each name's part of the VaR and the expected shortfall.

A name's part needs the distribution without it. Dividing it out is unstable, so a second recursion runs
backwards, carrying the chance that the later names take the loss to the VaR or beyond. It meets the forward
one at each name.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.credit_risk.loss.distribution import (
    DENSITY,
    LEVEL,
    SCALE,
    Line,
    floor_at,
    integrated,
    lanes_for,
    scores_of,
)
from duckcop.kernels.credit_risk.loss.measures import accepts_alpha, tail_of
from duckcop.kernels.credit_risk.loss.pool import Model, Names, Pool, fill_conditional_pds, pool_of
from duckcop.kernels.credit_risk.loss.recursion import (
    Window,
    add_names,
    at,
    new_workspace,
    no_loss,
    origin_of,
)
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.normal import norm_pdf
from duckcop.runtime.calls import parallel_for, refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Matrix, Vector, problem

TAPE = 2**18  # forward probabilities kept at once; a longer run of names is halved and partly done again

UNSETTLED = problem("the integral over the factors did not settle: rho is too near 1")


class Contributions(NamedTuple):
    es: Vector
    var: Vector


class Sweep(NamedTuple):
    """The work at one node. Name i starts from the columns lows[i] to highs[i]."""

    pool: Pool
    pds: Vector
    floor: float
    weight: float
    lows: IntVector
    highs: IntVector
    space: Matrix
    tape: Vector
    onward: Matrix  # the chance of ending beyond the VaR, then of ending at it; twice, for odd and even names
    sums: Vector  # two for each name, likewise


@kernel
def _copy(source: Vector, target: Vector) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@kernel
def _step_back(sweep: Sweep, i: int, before: Vector) -> None:
    """Credit name i with its loss in each event, and carry the chances back over it."""
    low, high, step = sweep.lows[i], sweep.highs[i], sweep.pool.steps[i]
    pd, over = sweep.pds[i] if sweep.pds[i] >= sweep.floor else 0.0, sweep.pool.over[i]
    reach, lower, upper = step + (over > 0.0), pd * (1.0 - over), pd * over
    for event in range(2):
        later, earlier = sweep.onward[2 * ((i + 1) % 2) + event], sweep.onward[2 * (i % 2) + event]
        for k in range(low, sweep.lows[i + 1]):
            later[at(k)] = 0.0
        for k in range(sweep.highs[i + 1], high + reach):
            later[at(k)] = 0.0
        loss = lower * step * dot(before, later[low + step :])
        if over > 0.0:
            loss += upper * reach * dot(before, later[low + reach :])
        sweep.sums[2 * i + event] += sweep.weight * loss
        for k in range(low, high):
            earlier[at(k)] = (
                (1.0 - pd) * later[at(k)] + lower * later[at(k + step)] + upper * later[at(k + reach)]
            )


@kernel
def _sweep_back(call: Call, sweep: Sweep, first: int, last: int, start: Vector) -> None:
    """Credit the names from `last` down to `first`, given the distribution before them."""
    pool, space, lows, highs = sweep.pool, sweep.space, sweep.lows, sweep.highs
    window, size = Window(0, lows[first], highs[first]), 0
    _copy(start, space[0, window.low :])
    for i in range(first, last):
        size += highs[i] - lows[i]
    if size > len(sweep.tape):
        middle = (first + last) // 2
        window = add_names(call, pool, sweep.pds, first, middle, sweep.floor, space, window)
        if not stopped(call):
            _sweep_back(call, sweep, middle, last, space[window.row, window.low : window.high].copy())
            _sweep_back(call, sweep, first, middle, start)
        return
    size = 0
    for i in range(first, last):
        if stopped(call):
            return
        _copy(space[window.row, window.low : window.high], sweep.tape[size:])
        size += highs[i] - lows[i]
        window = add_names(call, pool, sweep.pds, i, i + 1, sweep.floor, space, window)
    for i in range(last - 1, first - 1, -1):
        size -= highs[i] - lows[i]
        _step_back(sweep, i, sweep.tape[size : size + highs[i] - lows[i]])


@kernel
def _add_lane(call: Call, lane: int, pool: Pool, line: Line, depth: int, point: int, sums: Matrix) -> None:
    count, space, var = len(pool.steps), new_workspace(pool), origin_of(pool) + point
    pds, lows, highs = np.empty(count), np.empty(count + 1, np.int64), np.empty(count + 1, np.int64)
    tape, onward = np.empty(max(TAPE, pool.points)), np.empty((4, space.shape[1]))
    scores = scores_of(depth, line.density, False)
    for node in range(lane, len(scores), len(sums)):
        fill_conditional_pds(pool, scores[node], line.scale, pds)
        floor, window = floor_at(scores[node], line), no_loss(pool, space)
        for i in range(count):
            lows[i], highs[i] = window.low, window.high
            window = add_names(call, pool, pds, i, i + 1, floor, space, window)
            if i % 256 == 0 and stopped(call):
                return
        lows[count], highs[count] = window.low, window.high
        if window.high > var:
            for k in range(window.low, window.high):
                onward[2 * (count % 2), k], onward[2 * (count % 2) + 1, k] = k > var, k == var
            weight = norm_pdf(scores[node]) * line.density / 2**depth
            sweep = Sweep(pool, pds, floor, weight, lows, highs, space, tape, onward, sums[lane])
            _sweep_back(call, sweep, 0, count, np.full(1, 1.0))


@kernel
def loss_contributions(call: Call, names: Names, model: Model, alpha: float) -> Contributions:
    pool = pool_of(call, names, model)
    result = Contributions(np.full(len(names), math.nan), np.full(len(names), math.nan))
    if not accepts_alpha(call, alpha) or len(pool.rows) == 0 or stopped(call):
        return result
    integral = integrated(call, pool)
    if not (integral.has_settled or stopped(call)):
        refuse(call, UNSETTLED, 0.0)
    tail, sums = tail_of(integral.probabilities, alpha), np.zeros((lanes_for(pool), 2 * len(pool.rows)))
    for row in integral.lines:
        line = Line(row[SCALE], row[DENSITY])
        parallel_for(call, _add_lane, len(sums), (pool, line, int(row[LEVEL]), tail.point, sums))
    for i in range(len(pool.rows)):
        beyond = at_var = 0.0
        for lane in range(len(sums)):
            beyond += sums[lane, 2 * i] * pool.unit * integral.spacing
            at_var += sums[lane, 2 * i + 1] * pool.unit * integral.spacing
        given_var = at_var / integral.probabilities[tail.point]
        result.var[pool.rows[i]] = given_var
        result.es[pool.rows[i]] = (beyond + (alpha - tail.beyond) * given_var) / alpha
    return result
