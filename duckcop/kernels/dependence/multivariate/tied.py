"""Fits to data with heavy ties, whose exact likelihood is an integral in as many dimensions as are tied.

Each correlation of a tied variable comes from its own pair's likelihood, which is exact, and df from a chain
of pairs. The log-likelihood of the result is simulated as Geweke, Hajivassiliou and Keane do.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.families import GAUSSIAN, STUDENT
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.dependence.inference.fit import HIGHER, search_one, starting_point
from duckcop.kernels.dependence.inference.likelihood import (
    Likelihood,
    log_likelihood,
    loss_at,
    sorted_likelihood,
    total_of,
)
from duckcop.kernels.dependence.inference.sample import ranked_spans
from duckcop.kernels.dependence.inference.ties import Spans, points
from duckcop.kernels.dependence.multivariate.fit import (
    GAUSSIAN_LIMIT,
    NOT_CONVERGED,
    SMALLEST_DF,
    SMALLEST_DF_REACHED,
    MatrixFit,
    profile_point,
    starting_correlation,
)
from duckcop.kernels.dependence.multivariate.repair import REPAIRED, is_definite, repaired
from duckcop.kernels.dependence.multivariate.sequential import log_mean_densities
from duckcop.kernels.numerics.linear import identity
from duckcop.kernels.numerics.optimise import minimise_scalar
from duckcop.runtime.calls import parallel_for, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, BoolVector, Call, Matrix, Vector, status

BY_PAIRS = status("heavy ties: the correlations were fitted pair by pair")
MOST_PAIRS_FOR_DF = 30
SCOUTED_TAILS = (0.1, 0.3, 0.7, 1.3, 1.0 / SMALLEST_DF)
SMALLEST_TAIL = 1e-6  # 1 / df; below it the copula is Gaussian


class TiedSample(NamedTuple):
    """`Spans`, one variable to a row."""

    middle: Matrix
    low: Matrix
    high: Matrix
    has_intervals: BoolVector


@kernel
def tied_sample(uniforms: Matrix) -> TiedSample:
    """Pseudo-observations with the intervals of their ties. Only heavily tied variables get intervals."""
    low, high, has_intervals = (
        np.empty(uniforms.shape),
        np.empty(uniforms.shape),
        np.zeros(len(uniforms), np.bool_),
    )
    for i in range(len(uniforms)):
        spans = ranked_spans(uniforms[i])
        has_intervals[i] = spans.has_intervals
        for k in range(uniforms.shape[1]):
            low[i, k], high[i, k] = spans.low[k], spans.high[k]
    return TiedSample(uniforms, low, high, has_intervals)


@kernel
def count_tied(sample: TiedSample) -> int:
    count = 0
    for is_tied in sample.has_intervals:
        count += is_tied
    return count


@kernel
def spans_in(sample: TiedSample, i: int) -> Spans:
    if sample.has_intervals[i]:
        return Spans(sample.middle[i], sample.low[i], sample.high[i], True)
    return points(sample.middle[i])


@kernel
def _pair_of(sample: TiedSample, i: int, j: int, df: float) -> Likelihood:
    return sorted_likelihood(
        GAUSSIAN if df == math.inf else STUDENT, 0, spans_in(sample, i), spans_in(sample, j)
    )


@kernel
def _best_pair(call: Call, sample: TiedSample, i: int, j: int, df: float) -> tuple[float, float]:
    """The correlation of highest likelihood at this df, and the loss there."""
    data = _pair_of(sample, i, j, df)
    point = starting_point(data)
    if df < math.inf:
        point[1] = math.asinh(1.0 / df)
    search_one(call, data, point, 0)
    return math.tanh(point[0]), loss_at(call, data, point)


@kernel
def _fit_row(call: Call, i: int, sample: TiedSample, df: float, correlation: Matrix) -> None:
    for j in range(i):
        if (sample.has_intervals[i] or sample.has_intervals[j]) and not stopped(call):
            correlation[i, j] = correlation[j, i] = _best_pair(call, sample, j, i, df)[0]


@kernel
def _fit_untied(call: Call, sample: TiedSample, df: float, correlation: Matrix) -> bool:
    """The variables without heavy ties are fitted together. False if that did not converge."""
    dimension, n = sample.middle.shape
    kept, values, count = np.empty(dimension, np.int64), np.empty((dimension, n)), 0
    for i in range(dimension):
        kept[count] = i
        for k in range(n):
            values[count, k] = sample.middle[i, k]
        count += not sample.has_intervals[i]
    if count < 2:
        return True
    start, held = starting_correlation(call, values[:count])
    best, converged = profile_point(call, values[:count], df, start, held)
    for i in range(count):
        for j in range(count):
            correlation[kept[i], kept[j]] = best.correlation[i, j]
    return converged


@kernel
def tied_loglik(call: Call, sample: TiedSample, correlation: Matrix, df: float) -> float:
    if len(correlation) == 2:
        data = _pair_of(sample, 0, 1, df)
        return log_likelihood(Copula(data.family, 0, (correlation[0, 1], df, 0.0)), data)
    return total_of(log_mean_densities(call, correlation, df, sample.low, sample.high))


@kernel
def fit_at_df(call: Call, sample: TiedSample, df: float) -> MatrixFit:
    correlation = identity(len(sample.middle))
    converged = _fit_untied(call, sample, df, correlation)
    parallel_for(call, _fit_row, len(correlation), (sample, df, correlation))
    outcome = NOT_CONVERGED if not converged else OK if len(correlation) == 2 else BY_PAIRS
    if not (is_definite(correlation) or stopped(call)):
        correlation, outcome = repaired(call, correlation), REPAIRED
    return MatrixFit(correlation, df, tied_loglik(call, sample, correlation, df), outcome)


@kernel
def _df_of(tail: float) -> float:
    return 1.0 / tail if tail > SMALLEST_TAIL else math.inf


@kernel
def _chain_link(call: Call, link: int, sample: TiedSample, df: float, losses: Vector) -> None:
    i = link * len(sample.middle) // len(losses)
    losses[link] = _best_pair(call, sample, i, (i + 1) % len(sample.middle), df)[1]


@kernel
def _chain_loss(tail: float, args: tuple[Call, TiedSample]) -> float:
    call, sample = args
    dimension = len(sample.middle)
    losses = np.zeros(min(dimension, MOST_PAIRS_FOR_DF) if dimension > 2 else 1)
    parallel_for(call, _chain_link, len(losses), (sample, _df_of(tail), losses))
    return total_of(losses)


@kernel
def fit_tied(call: Call, sample: TiedSample, student: bool) -> MatrixFit:
    if not student:
        return fit_at_df(call, sample, math.inf)
    gaussian = _chain_loss(0.0, (call, sample))
    start, lowest = 0.0, gaussian
    for tail in SCOUTED_TAILS:
        loss = _chain_loss(tail, (call, sample))
        if loss < lowest:
            start, lowest = tail, loss
    tail, lowest = minimise_scalar(_chain_loss, (call, sample), 0.0, 1.0 / SMALLEST_DF, start)
    # Few cells cannot tell df from the correlations, and then the fit should not make up tails.
    has_tails = (gaussian - lowest) * sample.middle.shape[1] > HIGHER
    fit = fit_at_df(call, sample, _df_of(tail) if has_tails else math.inf)
    if fit.status == OK and not SMALLEST_DF < fit.df < math.inf:
        return MatrixFit(
            fit.correlation, fit.df, fit.loglik, GAUSSIAN_LIMIT if fit.df == math.inf else SMALLEST_DF_REACHED
        )
    return fit
