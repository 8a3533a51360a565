"""The copula as a SQL value: building, checking, repairing, evaluating and sampling it."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.dependence.multivariate.conditional import Given, conditioned, draw_given
from duckcop.kernels.dependence.multivariate.density import log_density
from duckcop.kernels.dependence.multivariate.given import GivenRows, checked_given
from duckcop.kernels.dependence.multivariate.repair import REPAIRED, is_definite, repaired
from duckcop.kernels.dependence.multivariate.sample import (
    SMALLEST_SAMPLED_DF,
    draw_scores,
    draw_vine_scores,
    store_uniforms,
)
from duckcop.kernels.numerics.linear import cholesky, dot
from duckcop.kernels.numerics.random import Stream, new_stream
from duckcop.runtime.calls import cap, over_cap, over_size, refuse, size_cap, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Matrix, OneOf, Role, Status, Vector, Within, problem

MOST_DIMENSIONS = 500
MOST_SAMPLED_VALUES = 100_000_000
BLOCK_ROWS = 1024  # as in sql/macros/multivariate.sql
TYPING_SLACK = 1e-9  # how far a matrix may be from symmetric, or its diagonal from 1

GAUSSIAN, STUDENT = 0, 1
CHOLESKY, VINE = 0, 1
Family: TypeAlias = Annotated[int, OneOf(("gaussian", "t"))]
Df: TypeAlias = Annotated[float, Role.NULLABLE]

_DIMENSION = f"the dimension must be from 2 to {MOST_DIMENSIONS}, not {{value}}"
TOO_FEW_DIMENSIONS, TOO_MANY_DIMENSIONS = problem(_DIMENSION), size_cap(_DIMENSION)
NOT_SQUARE = problem("the matrix must be square, but its rows have {value} entries")
WRONG_ENTRY = problem("the matrix's entries must be in [-1, 1], not {value}")
WRONG_DIAGONAL = problem("the matrix's diagonal must be 1, not {value}")
NOT_SYMMETRIC = problem("the matrix must be symmetric, but row {value} differs from its column")
NOT_DEFINITE = problem("the correlation matrix is not positive definite; mvcopula_repair mends it")
WRONG_DF = problem("the t copula needs df > 0, not {value}")
NEEDLESS_DF = problem("the gaussian copula takes no df, but got {value}")
WRONG_LENGTH = problem("us must have one value for each of the copula's {value} dimensions")
DF_TOO_SMALL = problem(f"sampling needs df of at least {SMALLEST_SAMPLED_DF}, not {{value}}")
SCORE_OVERFLOWS = problem("a fixed value in given is too near 0 or 1 for this df; make it less extreme")
TOO_MANY_DRAWS = cap(f"n times the dimension must be at most {MOST_SAMPLED_VALUES}, not {{value}}")


class MultiCopula(NamedTuple):
    family: Family
    correlation: Matrix
    df: Df


class Repair(NamedTuple):
    copula: MultiCopula
    status: Status


@kernel
def refused(call: Call, code: int, value: float) -> bool:
    """Refuse the call, and give the False that a failed check returns."""
    refuse(call, code, value)
    return False


@kernel
def allows_dimension(call: Call, dimension: int) -> bool:
    if dimension < 2:
        return refused(call, TOO_FEW_DIMENSIONS, dimension)
    return not over_size(call, TOO_MANY_DIMENSIONS, dimension, MOST_DIMENSIONS)


@kernel
def _is_well_formed(call: Call, c: MultiCopula) -> bool:
    matrix = c.correlation
    if c.family == STUDENT and not c.df > 0.0:
        return refused(call, WRONG_DF, c.df)
    if c.family == GAUSSIAN and c.df < math.inf:
        return refused(call, NEEDLESS_DF, c.df)
    if not allows_dimension(call, len(matrix)):
        return False
    if matrix.shape[1] != len(matrix):
        return refused(call, NOT_SQUARE, matrix.shape[1])
    for i in range(len(matrix)):
        if not abs(matrix[i, i] - 1.0) <= TYPING_SLACK:
            return refused(call, WRONG_DIAGONAL, matrix[i, i])
        for j in range(len(matrix)):
            if not abs(matrix[i, j]) <= 1.0 + TYPING_SLACK:
                return refused(call, WRONG_ENTRY, matrix[i, j])
            if abs(matrix[i, j] - matrix[j, i]) > TYPING_SLACK:
                return refused(call, NOT_SYMMETRIC, i + 1)
    return True


@kernel
def _checked_factor(call: Call, c: MultiCopula) -> Matrix:
    """The Cholesky factor; empty after a refusal."""
    if _is_well_formed(call, c):
        factor = np.empty(c.correlation.shape)
        if cholesky(c.correlation, factor):
            return factor
        refuse(call, NOT_DEFINITE, 0.0)
    return np.empty((0, 0))


@kernel
def _df_of(c: MultiCopula) -> float:
    return c.df if c.family == STUDENT else math.inf


@kernel
def _tidied(matrix: Matrix, from_tau: bool) -> Matrix:
    out = np.empty(matrix.shape)
    for i in range(len(matrix)):
        for j in range(i):
            out[i, j] = out[j, i] = math.sin(0.5 * math.pi * matrix[i, j]) if from_tau else matrix[i, j]
        out[i, i] = 1.0
    return out


@kernel
def _mended(call: Call, c: MultiCopula, from_tau: bool) -> Repair:
    if not _is_well_formed(call, c):
        return Repair(c, OK)
    correlation = _tidied(c.correlation, from_tau)
    if is_definite(correlation):
        return Repair(MultiCopula(c.family, correlation, c.df), OK)
    return Repair(MultiCopula(c.family, repaired(call, correlation), c.df), REPAIRED)


@kernel
def mvcopula(call: Call, family: Family, correlation: Matrix, df: Df) -> MultiCopula:
    c = MultiCopula(family, correlation.copy(), df)
    _checked_factor(call, c)
    return c


@kernel
def mvcopula_repair(call: Call, family: Family, correlation: Matrix, df: Df) -> Repair:
    return _mended(call, MultiCopula(family, correlation, df), False)


@kernel
def mvcopula_from_tau(call: Call, family: Family, taus: Matrix, df: Df) -> Repair:
    return _mended(call, MultiCopula(family, taus, df), True)


@kernel
def mvcopula_logpdf(call: Call, c: MultiCopula, us: Annotated[Vector, Within(0, 1)]) -> float:
    factor = _checked_factor(call, c)
    if len(factor) == 0:
        return math.nan
    if len(us) != len(factor):
        refuse(call, WRONG_LENGTH, len(factor))
        return math.nan
    return log_density(factor, _df_of(c), us)


@kernel
def mvcopula_logpdfs(call: Call, c: MultiCopula, points: Annotated[Matrix, Within(0, 1)]) -> Vector:
    factor, out = _checked_factor(call, c), np.full(len(points), math.nan)
    if len(factor) == 0 or points.shape[1] == 0:  # no columns: every point is NULL
        return out
    if points.shape[1] != len(factor):
        refuse(call, WRONG_LENGTH, len(factor))
    for k in range(len(points)):
        if stopped(call):
            break
        out[k] = log_density(factor, _df_of(c), points[k])
    return out


@kernel
def mvcopula_blocks(call: Call, c: MultiCopula, n: Annotated[int, Within(0)], given: GivenRows) -> int:
    """How many blocks a sample of n rows takes; it is refused here, before any is drawn."""
    values = float(n) * len(_checked_factor(call, c))
    checked_given(call, given, len(c.correlation))
    over_cap(call, TOO_MANY_DRAWS, values, MOST_SAMPLED_VALUES)
    return (n + BLOCK_ROWS - 1) // BLOCK_ROWS


@kernel
def _draw_given(call: Call, c: MultiCopula, given: Given, stream: Stream, out: Matrix) -> None:
    law = conditioned(c.correlation, _df_of(c), given)
    if len(law.factor) == 0:
        refuse(call, NOT_DEFINITE, 0.0)
        return
    if not math.isfinite(dot(law.fixed, law.fixed)):
        refuse(call, SCORE_OVERFLOWS, 0.0)
    store_uniforms(draw_given(call, law, stream, len(out)), law.df, out)
    for k in range(len(out)):  # the trip through the scores and back is not exact
        for i in range(len(given.variable)):
            out[k, given.variable[i]] = min(max(out[k, given.variable[i]], given.low[i]), given.high[i])


@kernel
def mvcopula_block(
    call: Call,
    c: MultiCopula,
    block: int,
    seed: int,
    method: Annotated[int, OneOf(("cholesky", "vine"))],
    given: GivenRows,
) -> Matrix:
    """Blocks are always drawn whole, so a longer sample starts with the shorter one."""
    factor, df = _checked_factor(call, c), _df_of(c)
    if df < SMALLEST_SAMPLED_DF:
        refuse(call, DF_TOO_SMALL, df)
    if len(factor) == 0 or df < SMALLEST_SAMPLED_DF:
        return factor
    stream, out = new_stream(seed, block), np.empty((BLOCK_ROWS, len(factor)))
    if len(given.variable):
        _draw_given(call, c, checked_given(call, given, len(factor)), stream, out)
    elif method == VINE:
        store_uniforms(draw_vine_scores(factor, df, stream, BLOCK_ROWS), df, out)
    else:
        store_uniforms(draw_scores(factor, df, stream, BLOCK_ROWS), df, out)
    return out
