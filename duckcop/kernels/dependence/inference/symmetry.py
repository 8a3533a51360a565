"""Randomisation tests of exchangeability and radial symmetry.

The statistics sum, over the sample, the squared gap between the empirical copula and its mirror image
(Genest, Nešlehová and Quessy 2012; Genest and Nešlehová 2014). A replicate mirrors each point with chance
one half and ranks again (Beare and Seo 2020).

Ties hide the copula inside their blocks, and a block that its mirror image lacks would pass for asymmetry.
So each block is spread evenly over its places, and the gap is read only near the edges of blocks.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.inference.bootstrap import Replicates, allows_bootstrap, bootstrap_p_value
from duckcop.kernels.dependence.inference.counting import count_below, counting_order
from duckcop.kernels.dependence.inference.sample import (
    Margin,
    Sample,
    inverse_permutation,
    is_informative,
    largest_tie,
    ranked_sample,
)
from duckcop.kernels.numerics.hypotheses import TestResult
from duckcop.kernels.numerics.random import Stream, new_stream, uniform
from duckcop.runtime.calls import parallel_for
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Pairs, Vector

# How far inside a block the copula may be read, in units of sqrt(n), the scale of a count's own noise.
EDGE_REACH = 0.25


class Mirror(NamedTuple):
    """The symmetry under test. For each place, the cuts say where the copula is read for a point there."""

    radial: bool
    tied: bool
    x_cuts: IntVector
    y_cuts: IntVector


@kernel
def _depth_in_block(margin: Margin, cut: int) -> int:
    """The distance from the cut below a place to the nearest edge of a block."""
    if cut == len(margin.place):
        return 0
    return int(min(cut - margin.block_start[cut], margin.block_end[cut] - cut))


@kernel
def _readable_cuts(margin: Margin, image: Margin, radial: bool) -> IntVector:
    """For each place, the first cut above it that is near an edge both here and in the mirror image."""
    n = len(margin.place)
    reach = EDGE_REACH * math.sqrt(n)
    cuts = np.empty(n, np.int64)
    readable = n
    for cut in range(n, 0, -1):
        if max(_depth_in_block(margin, cut), _depth_in_block(image, n - cut if radial else cut)) <= reach:
            readable = cut
        cuts[cut - 1] = readable
    return cuts


@kernel
def _block_edge(margin: Margin, cut: int, upper: bool) -> tuple[int, float]:
    """One edge of the block that holds a cut, and its weight in interpolating at the cut."""
    place = max(cut - 1, 0)
    start, end = margin.block_start[place], margin.block_end[place]
    share = (cut - start) / (end - start)
    return (end, share) if upper else (start, 1 - share)


@kernel
def _spread_counts(sample: Sample, tied: bool, x_cuts: IntVector, y_cuts: IntVector) -> Vector:
    """The points below each pair of cuts, with tied points spread evenly over their block."""
    if not tied:
        return count_below(sample.x.place, sample.y.place, x_cuts, y_cuts)
    n = len(x_cuts)
    x_edges, y_edges, weights = np.empty(4 * n, np.int64), np.empty(4 * n, np.int64), np.empty(4 * n)
    for k in range(4 * n):
        x_edges[k], x_weight = _block_edge(sample.x, x_cuts[k // 4], k % 4 >= 2)
        y_edges[k], y_weight = _block_edge(sample.y, y_cuts[k // 4], k % 2 == 1)
        weights[k] = x_weight * y_weight
    at_edges = count_below(sample.x.place, sample.y.place, x_edges, y_edges)
    counts = np.zeros(n)
    for k in range(4 * n):
        counts[k // 4] += weights[k] * at_edges[k]
    return counts


@kernel
def _asymmetry(sample: Sample, mirror: Mirror) -> float:
    x, y = sample.x, sample.y
    n = len(x.place)
    a, b = np.empty(n, np.int64), np.empty(n, np.int64)
    image_a, image_b = np.empty(n, np.int64), np.empty(n, np.int64)
    for i in range(n):
        a[i] = mirror.x_cuts[(x.block_start[x.place[i]] + x.block_end[x.place[i]]) // 2]
        b[i] = mirror.y_cuts[(y.block_start[y.place[i]] + y.block_end[y.place[i]]) // 2]
        image_a[i], image_b[i] = (n - a[i], n - b[i]) if mirror.radial else (b[i], a[i])
    counts = _spread_counts(sample, mirror.tied, a, b)
    image_counts = _spread_counts(sample, mirror.tied, image_a, image_b)
    total = 0.0
    for i in range(n):
        gap = counts[i] - image_counts[i]
        if mirror.radial:
            gap -= a[i] + b[i] - n
        # Interpolation leaves rounding errors where the true gap is zero.
        if abs(gap) > 1e-13 * n:
            total += gap * gap
    return total / n / n


@kernel
def _random_places(keys: IntVector, stream: Stream) -> IntVector:
    """Rank keys that lie below their own number, breaking ties at random."""
    n = len(keys)
    order = counting_order(keys, n)
    start = 0
    for place in range(1, n):
        if keys[order[place]] != keys[order[start]]:
            start = place
        else:
            other = min(place, start + int(uniform(stream) * (place - start + 1)))
            order[place], order[other] = order[other], order[place]
    return inverse_permutation(order)


@kernel
def _untied_places(margin: Margin, stream: Stream) -> IntVector:
    keys = np.empty(len(margin.place), np.int64)
    for i in range(len(keys)):
        keys[i] = margin.block_start[margin.place[i]]
    return _random_places(keys, stream)


@kernel
def _replicate(call: Call, index: int, sample: Sample, mirror: Mirror, seed: int, out: Vector) -> None:
    stream = new_stream(seed, index)
    x, y = _untied_places(sample.x, stream), _untied_places(sample.y, stream)
    n = len(x)
    for i in range(n):
        if uniform(stream) < 0.5:
            x[i], y[i] = (n - 1 - x[i], n - 1 - y[i]) if mirror.radial else (y[i], x[i])
    x_margin = Margin(_random_places(x, stream), sample.x.block_start, sample.x.block_end)
    y_margin = Margin(_random_places(y, stream), sample.y.block_start, sample.y.block_end)
    out[index] = _asymmetry(Sample(x_margin, y_margin), mirror)


@kernel
def _symmetry_test(call: Call, pairs: Pairs, n_boot: int, seed: int, radial: bool) -> TestResult | None:
    n = len(pairs.x)
    if not allows_bootstrap(call, n, n_boot):
        return None
    sample = ranked_sample(pairs.x, pairs.y)
    if not is_informative(sample):
        return None
    x, y = sample.x, sample.y
    x_cuts = _readable_cuts(x, x if radial else y, radial)
    y_cuts = _readable_cuts(y, y if radial else x, radial)
    mirror = Mirror(radial, max(largest_tie(x), largest_tie(y)) > 1, x_cuts, y_cuts)
    statistic = _asymmetry(sample, mirror)
    replicates = np.zeros(n_boot)
    parallel_for(call, _replicate, n_boot, (sample, mirror, seed, replicates))
    return TestResult(statistic, bootstrap_p_value(statistic, replicates), n)


@kernel
def exchangeability_test(call: Call, pairs: Pairs, n_boot: Replicates, seed: int) -> TestResult | None:
    return _symmetry_test(call, pairs, n_boot, seed, False)


@kernel
def radial_symmetry_test(call: Call, pairs: Pairs, n_boot: Replicates, seed: int) -> TestResult | None:
    return _symmetry_test(call, pairs, n_boot, seed, True)
