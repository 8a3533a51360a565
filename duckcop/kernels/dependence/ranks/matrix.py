"""Rank correlations of every pair of series, each on the times that the two share.

Each series is sorted once. A pair then costs a few passes over small integers.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.dependence.ranks.inversions import inversions_of
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.sorting import pair_order, sort_by_key, sort_key, tie_end
from duckcop.kernels.numerics.time_order import REPEATED_TIME
from duckcop.runtime.calls import over_size, parallel_for, refuse, size_cap, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.times import refuse_time
from duckcop.runtime.types import Call, Int32Vector, IntVector, Role, Vector, problem

MOST_SERIES = 5000

TOO_MANY_SERIES = size_cap(f"there are {{value}} series, but the limit is {MOST_SERIES:,}")
SAME_KEY = problem("two series' names have the same hash; rename one")


class Rows(NamedTuple):
    t: Vector
    tick: Vector
    key: Vector  # a hash of the series' name
    value: Vector


class Ranked(NamedTuple):
    """Series s has the cells from starts[s] to starts[s + 1] - 1, in the order of its values."""

    starts: IntVector
    moments: Int32Vector  # the times, numbered
    floors: Int32Vector  # how many of the series' values are lower
    stretches: Int32Vector  # how many cells from this one on are in its tie, or else are in none
    moment_count: int


class Correlations(NamedTuple):
    """A cell for each pair a < b, in that order. Both count from 1."""

    a: IntVector
    b: IntVector
    value: Vector
    n: IntVector


@kernel
def _series_of(call: Call, row_keys: Vector, keys: Vector) -> IntVector:
    """Each row's place in `keys`, by open addressing."""
    mask = 1
    while mask < 4 * len(keys):
        mask = 2 * mask + 1
    table, series = np.full(mask + 1, -1, np.int64), np.empty(len(row_keys), np.int64)
    for i in range(len(keys) + len(row_keys)):
        key = keys[i] if i < len(keys) else row_keys[i - len(keys)]
        slot = int(key) & mask
        while table[slot] >= 0 and keys[table[slot]] != key:
            slot = (slot + 1) & mask
        if i >= len(keys):
            series[i - len(keys)] = max(table[slot], 0)
        elif table[slot] >= 0:
            refuse(call, SAME_KEY, 0.0)
        else:
            table[slot] = i
    return series


@kernel
def _fill_stretches(floors: Int32Vector, stretches: Int32Vector) -> None:
    was_alone = False
    for cell in range(len(floors) - 1, -1, -1):
        ties_next = cell + 1 < len(floors) and floors[cell + 1] == floors[cell]
        is_alone = floors[cell] == cell and not ties_next
        stretches[cell] = stretches[cell + 1] + 1 if ties_next or (is_alone and was_alone) else 1
        was_alone = is_alone


@kernel
def _ranked(call: Call, rows: Rows, keys: Vector) -> Ranked:
    series, order = _series_of(call, rows.key, keys), pair_order(rows.t, rows.tick)
    starts = np.zeros(len(keys) + 1, np.int64)
    for s in series:
        starts[s + 1] += 1
    for s in range(len(keys)):
        starts[s + 1] += starts[s]
    ends, moment = starts.copy(), -1
    values, moments = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
    for i in range(len(order)):
        row, before = order[i], order[i - 1]
        moment += i == 0 or rows.t[row] != rows.t[before] or rows.tick[row] != rows.tick[before]
        cell = ends[series[row]]
        if cell > starts[series[row]] and moments[cell - 1] == moment:
            refuse_time(call, REPEATED_TIME, rows.t[row], rows.tick[row])
        values[cell], moments[cell] = sort_key(rows.value[row]), moment
        ends[series[row]] += 1
    cells = np.empty((3, len(order)), np.int32)
    ranked = Ranked(starts, cells[0], cells[1], cells[2], moment + 1)
    for s in range(len(keys)):
        first = starts[s]
        sort_by_key(values[first : ends[s]], moments[first : ends[s]])
        for cell in range(first, ends[s]):
            is_tied = cell > first and values[cell] == values[cell - 1]
            ranked.moments[cell] = moments[cell]
            ranked.floors[cell] = ranked.floors[cell - 1] if is_tied else cell - first
        _fill_stretches(ranked.floors[first : ends[s]], ranked.stretches[first : ends[s]])
    return ranked


@kernel
def _shared(
    moments: Int32Vector, floors: Int32Vector, other_floors: Int32Vector, x: IntVector, y: IntVector
) -> int:
    """Fill x and y with two series' floors at their shared times, in the order of x, and count those."""
    n = 0
    for cell in range(len(moments)):
        floor = other_floors[np.uint32(moments[cell])]
        x[np.uint64(n)], y[np.uint64(n)] = floors[cell], floor
        n += floor >= 0
    return n


@kernel
def _correlation(products: float, x_squares: float, y_squares: float) -> float:
    scale = math.sqrt(x_squares * y_squares)
    return min(1.0, max(-1.0, products / scale)) if scale > 0 else math.nan


@kernel
def _tau(
    ranked: Ranked, b: int, other_floors: Int32Vector, y: IntVector, spare: IntVector
) -> tuple[float, int]:
    """Tau of series b and another, whose floors are below len(y) - 1, and the number of shared times."""
    moments, floors, stretches, size = ranked.moments, ranked.floors, ranked.stretches, len(y) - 1
    n = x_ties = y_ties = joint_ties = 0
    start = ranked.starts[b]
    while start < ranked.starts[b + 1]:
        end, first = start + stretches[start], n
        for cell in range(start, end):
            floor = other_floors[np.uint32(moments[np.uint64(cell)])]
            y[np.uint64(n)] = floor
            n += floor >= 0
        if n - first > 1 and floors[start] == floors[end - 1]:
            if n - first > 2:
                sort_by_key(y[first:n], spare[first:n])
            else:
                y[first], y[first + 1] = min(y[first], y[first + 1]), max(y[first], y[first + 1])
            run = 0
            for i in range(first + 1, n):
                run = run + 1 if y[i] == y[i - 1] else 0
                x_ties, joint_ties = x_ties + i - first, joint_ties + run
        start = end
    # Tied values take the places above their floor in turn, so that they make no inversion.
    seen = np.zeros(size, np.int32)
    for i in range(n):
        place = np.uint64(y[i])
        earlier = seen[place]
        y_ties, y[i], seen[place] = y_ties + earlier, y[i] + earlier, earlier + 1
    pairs = n * (n - 1) // 2
    score = pairs - x_ties - y_ties + joint_ties - 2 * inversions_of(y[:n], size)
    return _correlation(float(score), float(pairs - x_ties), float(pairs - y_ties)), n


@kernel
def _rho(x: IntVector, y: IntVector, size: int) -> float:
    """Spearman's rho from ranks that are doubled and centred, which makes them integers."""
    n, y_ranks = len(x), np.zeros(size)
    for floor in y:
        y_ranks[np.uint64(floor)] += 1
    below = products = x_squares = y_squares = 0.0
    for floor in range(size):
        count = y_ranks[floor]
        y_ranks[floor] = 2 * below + count - n
        below, y_squares = below + count, y_squares + count * y_ranks[floor] ** 2
    start = 0
    while start < n:
        end = tie_end(x, start)
        rank = float(start + end - n)
        for i in range(start, end):
            products, x_squares = products + rank * y_ranks[np.uint64(y[i])], x_squares + rank * rank
        start = end
    return _correlation(products, x_squares, y_squares)


@kernel
def _centred_ranks(ranked: Ranked) -> tuple[Vector, Vector]:
    """For each series without a gap, the ranks of `_rho` in time order, and the sum of their squares."""
    starts, n = ranked.starts, ranked.moment_count
    ranks, squares = np.empty(len(ranked.floors)), np.zeros(len(starts) - 1)
    for s in range(len(squares)):
        first = starts[s]
        for cell in range(first, first + n if starts[s + 1] - first == n else first):
            last = cell + ranked.stretches[cell] - 1
            end = (last if ranked.floors[last] == ranked.floors[cell] else cell) + 1 - first
            rank = ranks[first + ranked.moments[cell]] = float(ranked.floors[cell] + end - n)
            squares[s] += rank * rank
    return ranks, squares


@kernel
def _fill_row(
    call: Call, a: int, ranked: Ranked, is_kendall: bool, centred: tuple[Vector, Vector], out: Correlations
) -> None:
    starts, count = ranked.starts, len(ranked.starts) - 1
    floors_by_moment, size = np.full(ranked.moment_count, -1, np.int32), starts[a + 1] - starts[a]
    for cell in range(starts[a], starts[a + 1]):
        floors_by_moment[ranked.moments[cell]] = ranked.floors[cell]
    x, y = np.empty(size + 1, np.int64), np.empty(size + 1, np.int64)
    ranks, squares = centred
    for b in range(a + 1, count):
        if stopped(call):
            return
        first, end = starts[b], starts[b + 1]
        if is_kendall:
            value, n = _tau(ranked, b, floors_by_moment, y, x)
        elif size == end - first == ranked.moment_count:
            products = dot(ranks[starts[a] : starts[a + 1]], ranks[first:end])
            value, n = _correlation(products, squares[a], squares[b]), size
        else:
            n = _shared(ranked.moments[first:end], ranked.floors[first:end], floors_by_moment, x, y)
            value = _rho(x[:n], y[:n], size)
        pair = a * (2 * count - a - 1) // 2 + b - a - 1
        out.a[pair], out.b[pair], out.value[pair], out.n[pair] = a + 1, b + 1, value, n


@kernel
def rank_matrix(
    call: Call, rows: Annotated[Rows, Role.ROWS], keys: Vector, is_kendall: bool
) -> Correlations | None:
    if len(keys) == 0 or over_size(call, TOO_MANY_SERIES, len(keys), MOST_SERIES):
        return None
    ranked, pairs = _ranked(call, rows, keys), len(keys) * (len(keys) - 1) // 2
    if pairs == 0 or stopped(call):
        return None
    out = Correlations(
        np.empty(pairs, np.int64), np.empty(pairs, np.int64), np.empty(pairs), np.empty(pairs, np.int64)
    )
    centred = (np.empty(0), np.empty(0)) if is_kendall else _centred_ranks(ranked)
    parallel_for(call, _fill_row, len(keys) - 1, (ranked, is_kendall, centred, out))
    return out
