"""The coupling of equally likely paths with the time of default that gives the largest mean loss.

It is a transport problem with few columns, solved exactly by shortest augmenting paths between them. Every
path starts in the column of survival, which loses nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.sorting import argsort
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Matrix, Vector

EMPTY = 1e-11  # of a path


class Transport(NamedTuple):
    """Arrays about columns have one more than the losses: the last is survival."""

    losses: Matrix
    held: Matrix  # each path's share in each column
    members: IntVector  # for each column, a run of its paths; for survival none
    counts: IntVector
    ranked: IntVector  # for each column, a run of all paths by loss
    left: IntVector  # how many of that run may still be surviving
    costs: Matrix  # the least loss given up by moving a path from one column to another,
    movers: IntVector  # and that path


@kernel
def _offer(state: Transport, path: int, column: int) -> None:
    losses, costs, columns = state.losses[path], state.costs[column], state.losses.shape[1]
    for k in range(columns):
        if losses[column] - losses[k] < costs[k]:
            costs[k], state.movers[column * columns + k] = losses[column] - losses[k], path


@kernel
def _find_mover(state: Transport, column: int, k: int) -> None:
    paths, columns = state.losses.shape
    cost, mover = math.inf, -1
    if column < columns:
        for path in state.members[column * paths : column * paths + state.counts[column]]:
            if state.losses[path, column] - state.losses[path, k] < cost:
                cost, mover = state.losses[path, column] - state.losses[path, k], path
    while column == columns and state.left[k] > 0:
        path = state.ranked[k * paths + state.left[k] - 1]
        if state.held[path, column] > 0.0:
            cost, mover = -state.losses[path, k], path
            break
        state.left[k] -= 1
    state.costs[column, k], state.movers[column * columns + k] = cost, mover


@kernel
def _move(state: Transport, path: int, source: int, target: int, share: float) -> None:
    paths, columns = state.losses.shape
    if state.held[path, target] == 0.0:
        state.members[target * paths + state.counts[target]] = path
        state.counts[target] += 1
        _offer(state, path, target)
    state.held[path, target] += share
    state.held[path, source] -= share
    if state.held[path, source] > EMPTY:
        return
    state.held[path, source] = 0.0
    if source < columns:
        place = source * paths
        while state.members[place] != path:
            place += 1
        state.counts[source] -= 1
        state.members[place] = state.members[source * paths + state.counts[source]]
    for k in range(columns):
        if state.movers[source * columns + k] == path:
            _find_mover(state, source, k)


@kernel
def _nearest_open(state: Transport, prices: Vector, room: Vector, previous: IntVector) -> int:
    """Dijkstra's search from survival for a column with room, or -1. It keeps the prices feasible."""
    columns = len(room)
    distances, is_done = np.full(columns, math.inf), np.zeros(columns, np.bool_)
    column, reached = columns, 0.0
    while column == columns or room[column] <= EMPTY:
        costs, base, origin, reached = state.costs[column], reached + prices[column], column, math.inf
        for k in range(columns):
            if not is_done[k]:
                if base + costs[k] - prices[k] < distances[k]:
                    distances[k], previous[k] = base + costs[k] - prices[k], origin
                if distances[k] < reached or (distances[k] == reached and room[k] > EMPTY):
                    column, reached = k, distances[k]
        if reached == math.inf:
            return -1
        is_done[column] = True
    for k in range(columns):
        prices[k] += min(distances[k], reached)
    return column


@kernel
def worst_coupling(call: Call, losses: Matrix, chances: Vector) -> Vector:
    """Each path's value in the dual transport problem. Their mean is the largest expected loss."""
    paths, columns = losses.shape
    state = Transport(
        losses,
        np.zeros((paths, columns + 1)),
        np.empty(paths * columns, np.int64),
        np.zeros(columns, np.int64),
        np.empty(paths * columns, np.int64),
        np.full(columns, paths),
        np.full((columns + 1, columns), math.inf),
        np.full((columns + 1) * columns, -1),
    )
    prices, room, worth = np.zeros(columns + 1), np.empty(columns), np.empty(paths)
    for path in range(paths):
        state.held[path, columns] = 1.0
    for k in range(columns):
        for path in range(paths):
            worth[path] = losses[path, k]
        order = argsort(worth)
        for place in range(paths):
            state.ranked[k * paths + place] = order[place]
        _find_mover(state, columns, k)
        prices[k], room[k] = state.costs[columns, k], chances[k] * paths
    previous, steps = np.empty(columns, np.int64), np.empty(3 * columns, np.int64)
    while not stopped(call):
        end = _nearest_open(state, prices, room, previous)
        if end < 0:
            break
        target, count, share = end, 0, room[end]
        while target != columns:
            source = previous[target]
            path = state.movers[source * columns + target]
            # A path that only passes through a column must not be held to its share there.
            while source != columns and state.movers[previous[source] * columns + source] == path:
                source = previous[source]
            steps[count], steps[count + 1], steps[count + 2] = path, source, target
            target, count, share = source, count + 3, min(share, state.held[path, source])
        for step in range(0, count, 3):
            _move(state, steps[step], steps[step + 1], steps[step + 2], share)
        room[end] -= share
    rent = 0.0
    for k in range(columns):
        rent -= prices[k] * chances[k]
    for path in range(paths):
        best = 0.0
        for k in range(columns):
            best = max(best, losses[path, k] + prices[k])
        worth[path] = best + rent
    return worth
