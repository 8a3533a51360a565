"""Exact paths of the state and of the discount factor, and the netting set's value along them.

The state is drawn at the last time first and then by halving, so that the Sobol coordinates set a path's
broad shape. The finer steps take ordinary random numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.credit_risk.exposure.model import decayed, integral_variance, risk_neutral_mean
from duckcop.kernels.credit_risk.exposure.request import REPLICATES, NettingSet
from duckcop.kernels.credit_risk.exposure.valuation import LIFT, RESET, SLOPE, WEIGHT
from duckcop.kernels.numerics.elementary import exp
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.normal import norm_quantiles
from duckcop.kernels.numerics.random import Stream, fill_normal, new_stream
from duckcop.kernels.numerics.sobol import DIMENSIONS, fill_sobol, new_scramble
from duckcop.kernels.numerics.sorting import argsort
from duckcop.kernels.pricing.curves.curve import factor
from duckcop.runtime.calls import over_size, parallel_for, size_cap, stopped
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Call, IntVector, Matrix, Vector

BLOCK = 256  # paths at a time
MOST_NODES = 50_000
NODE, LEFT, RIGHT, FROM_LEFT, FROM_RIGHT, NOISE = range(6)  # the columns of a draw
BEFORE, AFTER, OPEN, MEAN = range(4)  # of a node: the integral's step up to it, and the state's mean

TOO_MANY_NODES = size_cap(f"the swaps reset at {{value}} different times, and the most is {MOST_NODES:,}")


class PathGrid(NamedTuple):
    """The times at which the state is needed are the nodes. The first is the trade date."""

    nodes: Matrix
    draws: Matrix
    places: IntVector  # the node of each valuation time, then of each term's reset


class Paths(NamedTuple):
    values: Matrix  # a row for each valuation time; the replicates lie side by side
    discounts: Matrix
    rates: Matrix  # the state less its mean at each date; no rows unless asked for


@kernel
def _draws(a: float, sigma: float, times: Vector) -> Matrix:
    """Each node's distribution given the two drawn before it that lie nearest."""
    last = len(times) - 1
    draws, count = np.zeros((last, 6)), min(last, 1)
    if last > 0:
        draws[0, NODE], draws[0, NOISE] = last, sigma * math.sqrt(decayed(2.0 * a, times[last]))
    for k in range(last):
        node = int(draws[k, NODE])
        for left, right in ((int(draws[k, LEFT]), node), (node, int(draws[k, RIGHT]))):
            if right - left > 1:
                middle = (left + right) // 2
                first, second = times[middle] - times[left], times[right] - times[middle]
                early, late, decay = decayed(2.0 * a, first), decayed(2.0 * a, second), math.exp(-a * second)
                whole, row = early * decay * decay + late, draws[count]
                row[NODE], row[LEFT], row[RIGHT] = middle, left, right
                row[FROM_LEFT], row[FROM_RIGHT] = math.exp(-a * first) * late / whole, early * decay / whole
                row[NOISE] = sigma * math.sqrt(early * late / whole)
                count += 1
    return draws


@kernel
def path_grid(call: Call, netting: NettingSet) -> PathGrid:
    priced, a, sigma = netting.priced, netting.model.a, netting.model.sigma
    wanted = np.empty(len(priced.times) + len(priced.terms))
    for k in range(len(wanted)):
        wanted[k] = priced.times[k] if k < len(priced.times) else priced.terms[k - len(priced.times), RESET]
    times, places, count = np.zeros(len(wanted) + 1), np.empty(len(wanted), np.int64), 1
    for k in argsort(wanted):
        if wanted[k] > times[count - 1]:
            times[count] = wanted[k]
            count += 1
        places[k] = count - 1
    over_size(call, TOO_MANY_NODES, count, MOST_NODES)
    nodes = np.zeros((count, 4))
    for k in range(1, count):
        step = times[k] - times[k - 1]
        covariance = 0.5 * decayed(a, step) ** 2
        nodes[k, AFTER] = covariance / decayed(2.0 * a, step)
        nodes[k, BEFORE] = decayed(a, step) - nodes[k, AFTER] * math.exp(-a * step)
        nodes[k, OPEN] = sigma * sigma * max(integral_variance(a, step) - covariance * nodes[k, AFTER], 0.0)
        nodes[k, MEAN] = risk_neutral_mean(netting.model, times[k])
    return PathGrid(nodes, _draws(a, sigma, times[:count]), places)


@kernel
def _draw_states(grid: PathGrid, scramble: IntVector, stream: Stream, start: int, states: Matrix) -> None:
    """The state less its mean, with a row for each node."""
    noise = np.empty(states.shape[1])
    for k in range(len(grid.draws)):
        if k < DIMENSIONS:
            fill_sobol(scramble, k, start, noise)
            norm_quantiles(noise, noise)
        else:
            fill_normal(stream, noise)
        draw = grid.draws[k]
        left, right, out = states[int(draw[LEFT])], states[int(draw[RIGHT])], states[int(draw[NODE])]
        from_left, from_right, spread = draw[FROM_LEFT], draw[FROM_RIGHT], draw[NOISE]
        for i in range(len(out)):
            out[i] = from_left * left[i] + from_right * right[i] + spread * noise[i]


@kernel
def _fill_discounts(
    netting: NettingSet, grid: PathGrid, states: Matrix, stream: Stream, first: int, count: int, out: Matrix
) -> None:
    total, noise, node, model = np.zeros(count), np.empty(count), 0, netting.model
    for j in range(netting.dates):
        unexplained = 0.0
        while node < grid.places[j]:
            node += 1
            earlier, later = states[node - 1], states[node]
            before, after = grid.nodes[node, BEFORE], grid.nodes[node, AFTER]
            for i in range(count):
                total[i] += before * earlier[i] + after * later[i]
            unexplained += grid.nodes[node, OPEN]
        fill_normal(stream, noise)
        time, spread, row = netting.priced.times[j], math.sqrt(unexplained), out[j, first:]
        scale = factor(model.discount, time) * math.exp(
            -0.5 * model.sigma**2 * integral_variance(model.a, time)
        )
        for i in range(count):
            total[i] += spread * noise[i]
        for i in range(count):
            row[i] = scale * exp(-total[i])


@kernel
def _fill_term(netting: NettingSet, grid: PathGrid, states: Matrix, row: int, term: int, out: Vector) -> None:
    """A term of the set's value on each path, without its weight."""
    node, reset = grid.places[row], grid.places[len(netting.priced.times) + term]
    slope, lift = netting.priced.terms[term, SLOPE], netting.priced.terms[term, LIFT]
    now, then, shift = (
        states[node],
        states[reset],
        lift * grid.nodes[reset, MEAN] - slope * grid.nodes[node, MEAN],
    )
    for i in range(len(out)):
        out[i] = exp(shift + lift * then[i] - slope * now[i])


@kernel
def _run_replicate(
    call: Call, replicate: int, netting: NettingSet, grid: PathGrid, paths: Paths, moments: Matrix
) -> None:
    """Fill in the paths; or, given room for moments, sum each term with the paths' values as its weights."""
    priced, stream = netting.priced, new_stream(netting.seed, replicate)
    scramble, discount_stream = new_scramble(stream), new_stream(netting.seed, REPLICATES + replicate)
    states, scratch = np.zeros((len(grid.nodes), min(BLOCK, netting.paths))), np.empty(BLOCK)
    for start in range(0, netting.paths, BLOCK):
        first, count = replicate * netting.paths + start, min(BLOCK, netting.paths - start)
        _draw_states(grid, scramble, stream, start, states)
        if len(moments) == 0:
            _fill_discounts(netting, grid, states, discount_stream, first, count, paths.discounts)
            for date in range(len(paths.rates)):
                for i in range(count):
                    paths.rates[date, first + i] = states[grid.places[date], i]
        bonds = scratch[:count]
        for row in range(len(priced.times)):
            if stopped(call):
                return
            values = paths.values[row, first : first + count]
            for term in range(priced.firsts[row], priced.firsts[row + 1]):
                _fill_term(netting, grid, states, row, term, bonds)
                if len(moments) > 0:
                    moments[replicate, term] += dot(bonds, values)
                    continue
                weight = priced.terms[term, WEIGHT]
                for i in range(count):
                    values[i] += weight * bonds[i]


@kernel
def _run(call: Call, netting: NettingSet, paths: Paths, moments: Matrix) -> None:
    parallel_for(call, _run_replicate, REPLICATES, (netting, path_grid(call, netting), paths, moments))


@kernel
def simulated(call: Call, netting: NettingSet, is_needed: bool, with_rates: bool) -> Paths:
    count = REPLICATES * netting.paths if is_needed else 0
    rates = np.empty((netting.dates if with_rates else 0, count))
    paths = Paths(np.zeros((len(netting.priced.times), count)), np.empty((netting.dates, count)), rates)
    if is_needed:
        _run(call, netting, paths, np.empty((0, 0)))
    return paths


@kernel
def weighted_terms(call: Call, netting: NettingSet, weights: Paths) -> Vector:
    """Walk the same paths again, and sum each term of the set's value with a weight for each row and path."""
    moments, totals = np.zeros((REPLICATES, len(netting.priced.terms))), np.zeros(len(netting.priced.terms))
    _run(call, netting, weights, moments)
    for replicate in range(REPLICATES):
        for term in range(len(totals)):
            totals[term] += moments[replicate, term]
    return totals


@inline
def collateral_held(netting: NettingSet, at_call: float) -> float:
    return max(at_call - netting.threshold, 0.0) - max(-at_call - netting.own_threshold, 0.0)


@kernel
def margin_row(netting: NettingSet, date: int) -> int:
    return len(netting.priced.times) - netting.dates + date


@kernel
def net_of_collateral(netting: NettingSet, paths: Paths, date: int) -> Vector:
    net: Vector = paths.values[date].copy()
    at_call = paths.values[margin_row(netting, date)]
    for i in range(len(net)):
        net[i] -= collateral_held(netting, at_call[i])
    return net


@kernel
def standard_error(deviations: Vector) -> float:
    """The standard error of a mean, from each replicate's deviation."""
    return math.sqrt(dot(deviations, deviations) / (REPLICATES * (REPLICATES - 1)))
