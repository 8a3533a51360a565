"""Distances between a copula and a sample."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.engine import cdfs
from duckcop.kernels.dependence.copulas.value import Copula, CopulaValue, checked
from duckcop.kernels.dependence.inference.kendall_curve import empirical_curve, fill_model_curve
from duckcop.kernels.dependence.inference.likelihood import total_of
from duckcop.kernels.dependence.inference.sample import (
    Margin,
    Sample,
    has_heavy_tie,
    is_informative,
    ranked_sample,
)
from duckcop.runtime.calls import parallel_for, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, OneOf, Pairs, Vector

KINDS = ("l2", "kendall")
L2, KENDALL = range(2)

FINEST_GRID = 1000
BANDS = 8  # of grid lines, one per task


class Axis(NamedTuple):
    levels: Vector  # of the grid lines
    first_line: IntVector  # from which each point counts


@kernel
def _axis(margin: Margin, lines: int) -> Axis:
    """Line j is at rank (j + 1) n // lines, and a point counts from its average rank on.

    The data say nothing about the inside of a heavy tie, so the lines there move to its end.
    """
    n, is_coarse = len(margin.place), has_heavy_tie(margin)
    levels, first = np.empty(lines), np.empty(n, np.int64)
    for j in range(lines):
        rank = (j + 1) * n // lines
        levels[j] = (margin.block_end[rank - 1] if is_coarse else rank) / n
    for i in range(n):
        start, end = margin.block_start[margin.place[i]], margin.block_end[margin.place[i]]
        rank = (start if is_coarse else (start + end) // 2) + 1
        first[i] = (rank * lines - 1) // n
    return Axis(levels, first)


@kernel
def _band_squares(call: Call, band: int, c: Copula, x: Axis, y: Axis, out: Vector) -> None:
    """Sum the squared gaps along each of a band's lines of constant u."""
    x_line, y_line, v = x.first_line, y.first_line, y.levels
    n, lines = len(x_line), len(out)
    u, model, at_line = np.empty(lines), np.empty(lines), np.zeros(lines)
    swept = 0
    for i in range(band * lines // BANDS, (band + 1) * lines // BANDS):
        if stopped(call):
            return
        while swept < n and x_line[swept] <= i:
            at_line[y_line[swept]] += 1.0
            swept += 1
        for j in range(lines):
            u[j] = x.levels[i]
        cdfs(c, u, v, model)
        count = 0.0
        for j in range(lines):
            count += at_line[j]
            out[i] += (count / n - model[j]) ** 2


@kernel
def _l2_distance(call: Call, sample: Sample, c: Copula) -> float:
    lines = min(len(sample.x.place), FINEST_GRID)
    squares = np.zeros(lines)
    parallel_for(call, _band_squares, BANDS, (c, _axis(sample.x, lines), _axis(sample.y, lines), squares))
    return math.sqrt(total_of(squares)) / lines


@kernel
def _kendall_distance(call: Call, sample: Sample, c: Copula) -> float:
    z, k, count = empirical_curve(sample)
    model = np.zeros(len(z))
    fill_model_curve(call, c, z, model)
    total = 0.0
    for i in range(len(z)):
        total += count[i] * (model[i] - k[i]) ** 2
    return total / len(sample.x.place)


@kernel
def distance(call: Call, sample: Sample, c: Copula, kind: int) -> float:
    return _l2_distance(call, sample, c) if kind == L2 else _kendall_distance(call, sample, c)


@kernel
def copula_distance(call: Call, pairs: Pairs, c: CopulaValue, kind: Annotated[int, OneOf(KINDS)]) -> float:
    copula = checked(call, c)
    sample = ranked_sample(pairs.x, pairs.y)
    return distance(call, sample, copula, kind) if is_informative(sample) else math.nan
