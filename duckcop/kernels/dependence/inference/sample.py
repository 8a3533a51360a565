"""A sample reduced to its ranks and ties, in an order that does not depend on the order of the rows."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.inference.ties import Spans, is_heavy, points
from duckcop.kernels.numerics.sorting import argsort, pair_order
from duckcop.runtime.language import kernel
from duckcop.runtime.types import IntVector, Vector

EDGE = 2.0**-53


class Margin(NamedTuple):
    """One variable. Places count from 0 in increasing order; tied points fill a block of places."""

    place: IntVector  # of each point
    block_start: IntVector  # for each place, the first place of its block
    block_end: IntVector  # and one past the last


class Sample(NamedTuple):
    """Points are numbered by x and then y, so the place of point i in x is i."""

    x: Margin
    y: Margin


class Observations(NamedTuple):
    """A sample with the uniforms that a copula is fitted to: its own ranks, or else the caller's."""

    sample: Sample
    u: Spans
    v: Spans
    ranked: bool


@kernel
def gather(values: Vector, order: IntVector) -> Vector:
    out = np.empty(len(order))
    for i in range(len(order)):
        out[i] = values[np.uint64(order[i])]  # unsigned indices need no check for wrapping
    return out


@kernel
def inverse_permutation(order: IntVector) -> IntVector:
    inverse = np.empty(len(order), np.int64)
    for i in range(len(order)):
        inverse[np.uint64(order[i])] = i
    return inverse


@kernel
def identity_permutation(n: int) -> IntVector:
    order = np.empty(n, np.int64)
    for i in range(n):
        order[i] = i
    return order


@kernel
def margin_of(values: Vector, order: IntVector) -> Margin:
    n = len(values)
    block_start, block_end = np.empty(n, np.int64), np.empty(n, np.int64)
    for place in range(n):
        block_start[place], block_end[place] = place, place + 1
    tied, before = False, math.nan
    for place in range(n):
        value = values[np.uint64(order[place])]
        if value == before:
            block_start[place], tied = block_start[place - 1], True
        before = value
    for place in range(n - 1 if tied else 0, 0, -1):
        if block_start[place] < place:
            block_end[place - 1] = block_end[place]
    return Margin(inverse_permutation(order), block_start, block_end)


@kernel
def sample_of_sorted(x: Vector, y: Vector) -> Sample:
    """Rank points that are already sorted by x and then y."""
    return Sample(margin_of(x, identity_permutation(len(x))), margin_of(y, argsort(y)))


@kernel
def ranked_sample(x: Vector, y: Vector) -> Sample:
    order = pair_order(x, y)
    return sample_of_sorted(gather(x, order), gather(y, order))


@kernel
def largest_tie(margin: Margin) -> int:
    """The size of the largest block: 1 if there are no ties."""
    largest = 0
    for place in range(len(margin.place)):
        largest = max(largest, margin.block_end[place] - place)
    return largest


@kernel
def is_informative(sample: Sample) -> bool:
    """Whether there are three points or more, and neither variable is constant."""
    n = len(sample.x.place)
    return n >= 3 and sample.x.block_end[0] < n and sample.y.block_end[0] < n


@kernel
def uniforms(margin: Margin) -> Vector:
    """Each point's average rank / (n + 1)."""
    n = len(margin.place)
    by_place = np.empty(n)
    for place in range(n):
        by_place[place] = 0.5 * (margin.block_start[place] + margin.block_end[place] + 1) / (n + 1)
    return gather(by_place, margin.place)


@kernel
def has_heavy_tie(margin: Margin) -> bool:
    n = len(margin.place)
    for place in range(n if largest_tie(margin) > 1 else 0):
        if is_heavy(margin.block_start[place], margin.block_end[place], n):
            return True
    return False


@kernel
def spans_of(margin: Margin, u: Vector) -> Spans:
    """If any tie is heavy, each tie becomes the interval between the shares of rows below and up to it."""
    if not has_heavy_tie(margin):
        return points(u)
    n, low, high = len(u), u.copy(), u.copy()
    for i in range(n):
        start, end = margin.block_start[margin.place[i]], margin.block_end[margin.place[i]]
        if end - start > 1:
            low[i], high[i] = start / n, end / n
    return Spans(u, low, high, True)


@kernel
def ranked_spans(values: Vector) -> Spans:
    margin = margin_of(values, argsort(values))
    return spans_of(margin, uniforms(margin))


@kernel
def ranked_observations(x: Vector, y: Vector) -> Observations:
    sample = ranked_sample(x, y)
    return Observations(
        sample, spans_of(sample.x, uniforms(sample.x)), spans_of(sample.y, uniforms(sample.y)), True
    )


@kernel
def uniform_observations(u: Vector, v: Vector) -> Observations:
    """Exact 0s and 1s, where most densities are zero or infinite, move in by one rounding step."""
    order = pair_order(u, v)
    u, v = gather(u, order), gather(v, order)
    sample = sample_of_sorted(u, v)
    for values in (u, v):
        for i in range(len(values)):
            values[i] = EDGE if values[i] == 0.0 else min(values[i], 1.0 - EDGE)
    return Observations(sample, spans_of(sample.x, u), spans_of(sample.y, v), False)


@kernel
def is_monotone(sample: Sample) -> bool:
    """Whether y is a strictly increasing or strictly decreasing function of x."""
    n = len(sample.x.place)
    rising, falling = True, True
    for i in range(n):
        x_start, x_end = sample.x.block_start[i], sample.x.block_end[i]
        y_start, y_end = sample.y.block_start[sample.y.place[i]], sample.y.block_end[sample.y.place[i]]
        rising = rising and y_start == x_start and y_end == x_end
        falling = falling and y_start == n - x_end and y_end == n - x_start
        if not (rising or falling):
            return False
    return True
