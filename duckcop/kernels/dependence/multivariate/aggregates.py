"""Fits and tests as SQL calls them: on raw rows, in any order and with gaps."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.dependence.inference.estimation import BIASED_BY_TIES, INFINITE_VALUE, has_infinity
from duckcop.kernels.dependence.multivariate.fit import (
    SMALLEST_DF,
    TOO_FEW_ROWS,
    MatrixFit,
    fit_from,
    fit_variables,
    profile_point,
    starting_correlation,
)
from duckcop.kernels.dependence.multivariate.goodness import radial_test
from duckcop.kernels.dependence.multivariate.matrices import flat
from duckcop.kernels.dependence.multivariate.model import STUDENT, Family, MultiCopula, allows_dimension
from duckcop.kernels.dependence.multivariate.repair import REPAIRED, is_definite, repaired
from duckcop.kernels.dependence.multivariate.tied import (
    TiedSample,
    count_tied,
    fit_at_df,
    fit_tied,
    tied_loglik,
    tied_sample,
)
from duckcop.kernels.dependence.ranks.average import is_constant, pseudo_observations
from duckcop.kernels.dependence.ranks.kendall import tau_b
from duckcop.kernels.numerics.hypotheses import TestResult
from duckcop.kernels.numerics.linear import identity
from duckcop.kernels.numerics.sorting import argsort
from duckcop.runtime.calls import over_size, parallel_for, size_cap
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Matrix, OneOf, Role, Size, Status, Vector, Within

MOST_REPLICATES = 100_000
MOST_PROFILE_POINTS = 1000
TOO_MANY_POINTS = size_cap(f"dfs must hold at most {MOST_PROFILE_POINTS} values, not {{value}}")

MPL, ITAU = 0, 1
Rows: TypeAlias = Annotated[Matrix, Role.NULLABLE]  # list() of no rows is NULL


class MultiFit(NamedTuple):
    copula: MultiCopula | None
    loglik: float
    aic: float
    n: int
    status: Status


class Profile(NamedTuple):
    df: Vector
    loglik: Vector


@kernel
def _complete_rows(xs: Matrix) -> IntVector:
    rows, count = np.empty(len(xs), np.int64), 0
    for k in range(len(xs)):
        complete = True
        for i in range(xs.shape[1]):
            complete = complete and not math.isnan(xs[k, i])
        if complete:
            rows[count] = k
            count += 1
    return rows[:count]


@kernel
def _column_of(xs: Matrix, rows: IntVector, i: int) -> Vector:
    column = np.empty(len(rows))
    for k in range(len(rows)):
        column[k] = xs[rows[k], i]
    return column


@kernel
def ranked_rows(xs: Matrix) -> Matrix:
    """Pseudo-observations of the complete rows, one variable to a row.

    Rows are put in order first, so that sums round alike however they arrive.
    """
    dimension = xs.shape[1]
    rows = _complete_rows(xs)
    for i in range(dimension - 1, -1, -1):
        order = argsort(_column_of(xs, rows, i))
        for k in range(len(rows)):
            order[k] = rows[order[k]]
        rows = order
    uniforms = np.empty((dimension, len(rows)))
    for i in range(dimension):
        ranked = pseudo_observations(_column_of(xs, rows, i))
        for k in range(len(rows)):
            uniforms[i, k] = ranked[k]
    return uniforms


@kernel
def _ranked(call: Call, xs: Matrix) -> Matrix:
    """The pseudo-observations; empty after a refusal."""
    if xs.shape[1] > 0 and not allows_dimension(call, xs.shape[1]):
        return np.empty((0, 0))
    return ranked_rows(xs)


@kernel
def _can_be_fitted(uniforms: Matrix) -> bool:
    for i in range(len(uniforms)):
        if is_constant(uniforms[i]):
            return False
    return 0 < len(uniforms) < uniforms.shape[1]


@kernel
def _invert_taus(call: Call, i: int, uniforms: Matrix, correlation: Matrix) -> None:
    for j in range(i):
        correlation[i, j] = correlation[j, i] = math.sin(0.5 * math.pi * tau_b(uniforms[i], uniforms[j]))


@kernel
def _fit_by_tau(call: Call, uniforms: Matrix, student: bool) -> MatrixFit:
    correlation = identity(len(uniforms))
    parallel_for(call, _invert_taus, len(uniforms), (uniforms, correlation))
    if is_definite(correlation):
        return fit_from(call, uniforms, student, correlation, True)
    fit = fit_from(call, uniforms, student, repaired(call, correlation), True)
    return MatrixFit(fit.correlation, fit.df, fit.loglik, REPAIRED)


@kernel
def _fitted(call: Call, uniforms: Matrix, student: bool, method: int) -> MatrixFit:
    sample = tied_sample(uniforms)
    if method == MPL:
        return (
            fit_tied(call, sample, student) if count_tied(sample) else fit_variables(call, uniforms, student)
        )
    fit = _fit_by_tau(call, uniforms, student)
    if count_tied(sample):
        return MatrixFit(
            fit.correlation, fit.df, tied_loglik(call, sample, fit.correlation, fit.df), BIASED_BY_TIES
        )
    return fit


@kernel
def mvcopula_fit(
    call: Call, xs: Rows, family: Family, method: Annotated[int, OneOf(("mpl", "itau"))]
) -> MultiFit | None:
    uniforms, student = _ranked(call, xs), family == STUDENT
    dimension, n = uniforms.shape
    if 0 < n <= dimension:
        return MultiFit(None, math.nan, math.nan, n, TOO_FEW_ROWS)
    if not _can_be_fitted(uniforms):
        return None
    fit = _fitted(call, uniforms, student, method)
    copula = MultiCopula(family, fit.correlation, fit.df if student else math.nan)
    parameters = dimension * (dimension - 1) // 2 + student
    return MultiFit(
        copula,
        fit.loglik,
        2.0 * (parameters - fit.loglik),
        n,
        INFINITE_VALUE if has_infinity(flat(xs)) else fit.status,
    )


@kernel
def _profile_task(
    call: Call, index: int, sample: TiedSample, start: Matrix, held: bool, dfs: Vector, out: Vector
) -> None:
    if math.isnan(dfs[index]):
        return
    if count_tied(sample):
        out[index] = fit_at_df(call, sample, dfs[index]).loglik
    else:
        best, converged = profile_point(call, sample.middle, dfs[index], start, held)
        out[index] = best.loglik if converged else math.nan


@kernel
def mvcopula_profile(call: Call, xs: Rows, dfs: Annotated[Vector, Within(SMALLEST_DF)]) -> Profile | None:
    if over_size(call, TOO_MANY_POINTS, len(dfs), MOST_PROFILE_POINTS):
        return None
    uniforms = _ranked(call, xs)
    if not _can_be_fitted(uniforms):
        return None
    start, held = starting_correlation(call, uniforms)
    logliks = np.full(len(dfs), math.nan)
    parallel_for(call, _profile_task, len(dfs), (tied_sample(uniforms), start, held, dfs, logliks))
    return Profile(dfs.copy(), logliks)


@kernel
def mvcopula_gof(
    call: Call, xs: Rows, family: Family, n_boot: Annotated[int, Size(1, MOST_REPLICATES)], seed: int
) -> TestResult | None:
    uniforms = _ranked(call, xs)
    if not _can_be_fitted(uniforms):
        return None
    statistic, p_value = radial_test(call, uniforms, family == STUDENT, n_boot, seed)
    return TestResult(statistic, p_value, uniforms.shape[1])
