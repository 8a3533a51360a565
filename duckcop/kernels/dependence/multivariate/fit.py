"""Fitting a Gaussian or t copula to uniforms."""

import math
from typing import NamedTuple

from duckcop.kernels.dependence.multivariate.correlation import (
    Candidate,
    best_correlation,
    candidate_of,
    score_correlation,
)
from duckcop.kernels.dependence.multivariate.likelihood import loglik_of, scores_of
from duckcop.kernels.dependence.multivariate.matrices import transposed
from duckcop.kernels.dependence.multivariate.repair import REPAIRED, is_definite, repaired
from duckcop.kernels.numerics.linear import identity
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Matrix, status

TOO_FEW_ROWS = status("too few rows: a fit needs more rows than dimensions")
NOT_CONVERGED = status("not converged")
GAUSSIAN_LIMIT = status("on a bound: df is infinite, so the fit is the Gaussian copula")
SMALLEST_DF = 0.5
SMALLEST_DF_REACHED = status(f"on a bound: df is {SMALLEST_DF}")

EDGE = 2.0**-53
FIRST_TAIL = 0.05  # the search runs over tail = 1 / df, where the profile is nearly a parabola
SETTLED_SLOPE = 1e-4  # in standard deviations of the slope
MOST_TAILS = 40
SCOUTED_DFS = (30.0, 12.0, 6.0, 3.0, 1.5, SMALLEST_DF)


class MatrixFit(NamedTuple):
    """The correlation is positive definite unless the status is TOO_FEW_ROWS; df is infinite if Gaussian."""

    correlation: Matrix
    df: float
    loglik: float
    status: int


@kernel
def _df_of(tail: float) -> float:
    return 1.0 / tail if tail > 0.0 else math.inf


@kernel
def profile_point(
    call: Call, uniforms: Matrix, df: float, start: Matrix, held: bool
) -> tuple[Candidate, bool]:
    """The best correlation at this df, or the start if it is `held`; and whether the climb converged."""
    scores = scores_of(uniforms, df)
    if held:
        return candidate_of(scores, start), True
    return best_correlation(call, scores, start)


@kernel
def _profile_slope(uniforms: Matrix, tail: float, best: Candidate) -> float:
    """The slope in 1 / df. At their maximum the correlations can be held, since they move it no further."""
    width = 3e-4 * tail + 2e-6  # any narrower, and rounding errors would move df by over 1e-9
    above = loglik_of(scores_of(uniforms, _df_of(tail + width)), best.factor)
    if tail < width:
        return (above - best.loglik) / width
    return (above - loglik_of(scores_of(uniforms, _df_of(tail - width)), best.factor)) / (2.0 * width)


@kernel
def _climb_profile(
    call: Call, uniforms: Matrix, tail: float, best: Candidate, converged: bool, held: bool
) -> MatrixFit:
    """From one point of the profile likelihood, follow its slope to zero by secants kept inside a bracket."""
    dimension, n = uniforms.shape
    flat = SETTLED_SLOPE * dimension * math.sqrt(0.5 * n)
    low, high, last_tail, last_slope = 0.0, math.inf, math.nan, math.nan
    outcome = NOT_CONVERGED
    for _ in range(MOST_TAILS):
        slope = _profile_slope(uniforms, tail, best)
        low, high = (tail, high) if slope > 0.0 else (low, tail)
        if abs(slope) <= flat or high - low <= 1e-7 * tail or stopped(call):
            outcome = GAUSSIAN_LIMIT if tail == 0.0 else OK
            break
        if low == 1.0 / SMALLEST_DF:
            outcome = SMALLEST_DF_REACHED
            break
        proposal = tail - slope * (tail - last_tail) / (slope - last_slope)
        if high == math.inf:
            farthest = min(4.0 * tail, 1.0 / SMALLEST_DF) if tail > 0.0 else FIRST_TAIL
            proposal = proposal if tail < proposal < farthest else farthest
        elif not low < proposal < high:
            proposal = 0.5 * (low + high)
        last_tail, last_slope, tail = tail, slope, proposal
        best, converged = profile_point(call, uniforms, _df_of(tail), best.correlation, held)
    return MatrixFit(best.correlation, _df_of(tail), best.loglik, outcome if converged else NOT_CONVERGED)


@kernel
def _highest_peak(call: Call, uniforms: Matrix, fit: MatrixFit, start: Matrix, held: bool) -> MatrixFit:
    """With few rows for the dimension the profile often has a second, higher peak at a small df."""
    for df in SCOUTED_DFS:
        scout, converged = profile_point(call, uniforms, df, start, held)
        if scout.loglik > fit.loglik:
            fit = _climb_profile(call, uniforms, 1.0 / df, scout, converged, held)
    return fit


@kernel
def starting_correlation(call: Call, uniforms: Matrix) -> tuple[Matrix, bool]:
    """The normal scores' correlation, and whether it needed repair, in which case no maximum exists."""
    start = score_correlation(scores_of(uniforms, math.inf))
    if is_definite(start):
        return start, False
    return repaired(call, start), True


@kernel
def fit_from(call: Call, uniforms: Matrix, student: bool, start: Matrix, held: bool) -> MatrixFit:
    """Fit uniforms held one variable to a row, from a positive definite start."""
    gaussian, converged = profile_point(call, uniforms, math.inf, start, held)
    if not student:
        return MatrixFit(gaussian.correlation, math.inf, gaussian.loglik, OK if converged else NOT_CONVERGED)
    fit = _climb_profile(call, uniforms, 0.0, gaussian, converged, held)
    dimension, n = uniforms.shape
    return _highest_peak(call, uniforms, fit, start, held) if n < 3 * dimension + 20 else fit


@kernel
def fit_variables(call: Call, uniforms: Matrix, student: bool) -> MatrixFit:
    """Maximum likelihood, for uniforms strictly inside (0, 1) held one variable to a row."""
    dimension, n = uniforms.shape
    if n <= dimension:
        return MatrixFit(identity(dimension), math.nan, math.nan, TOO_FEW_ROWS)
    start, singular = starting_correlation(call, uniforms)
    fit = fit_from(call, uniforms, student, start, singular)
    return MatrixFit(fit.correlation, fit.df, fit.loglik, REPAIRED if singular else fit.status)


@kernel
def fit_uniforms(call: Call, uniforms: Matrix, student: bool) -> MatrixFit:
    """Fit a t copula, or else a Gaussian, to uniforms held one observation to a row.

    Values are first moved inside [2^-53, 1 - 2^-53], since a fitted margin can round to 0 or 1.
    """
    variables = transposed(uniforms)
    for i in range(variables.shape[0]):
        for k in range(variables.shape[1]):
            variables[i, k] = min(max(variables[i, k], EDGE), 1.0 - EDGE)
    return fit_variables(call, variables, student)
