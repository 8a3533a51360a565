"""Simulated shocks with skewed-t margins and a copula's dependence.

Each asset's shocks are fixed first, one from each of n equally likely slices of its distribution. The
copula's draws then only say which scenario gets which. This is Latin hypercube sampling with dependence
(Packham and Schmidt 2010), and it leaves out the part of the noise that comes from the margins.
"""

import math

import numpy as np

from duckcop.kernels.dependence.copulas.sampling import sample_given
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.dependence.multivariate.sample import draw_scores
from duckcop.kernels.numerics.linear import cholesky
from duckcop.kernels.numerics.random import Stream, fill_uniform
from duckcop.kernels.numerics.sorting import argsort
from duckcop.kernels.papers.copula_garch_var.margins import EDGE, Margins, shape_of
from duckcop.kernels.volatility.skewt import quantiles
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Matrix, Vector


@kernel
def _stratified(stream: Stream, count: int) -> Vector:
    uniforms = np.empty(count)
    fill_uniform(stream, uniforms)
    for i in range(count):
        uniforms[i] = min((i + uniforms[i]) / count, 1 - EDGE)
    return uniforms


@kernel
def draw_ladders(margins: Margins, stream: Stream, count: int) -> Matrix:
    """A row of increasing shocks for each asset."""
    ladders = np.empty((len(margins.means), count))
    for asset in range(len(ladders)):
        quantiles(shape_of(margins, asset), _stratified(stream, count), ladders[asset])
    return ladders


@kernel
def _deal(ladder: Vector, draws: Vector) -> None:
    """Replace each draw with the shock of the same rank."""
    order = argsort(draws)
    for rank in range(len(order)):
        draws[order[rank]] = ladder[rank]


@kernel
def draw_pair(c: Copula, ladders: Matrix, stream: Stream) -> Matrix:
    shocks = ladders.copy()
    sample_given(c, stream, _stratified(stream, ladders.shape[1]), shocks[1])
    _deal(ladders[1], shocks[1])
    return shocks


@kernel
def draw_elliptical(correlation: Matrix, df: float, ladders: Matrix, stream: Stream) -> Matrix:
    """Draws from a t copula, or a Gaussian if df is infinite. No rows if the parameters are invalid."""
    factor = np.empty(correlation.shape)
    if math.isnan(df) or not cholesky(correlation, factor):
        return np.empty((0, 0))
    shocks = draw_scores(factor, df, stream, ladders.shape[1])
    for asset in range(len(shocks)):
        _deal(ladders[asset], shocks[asset])
    return shocks
