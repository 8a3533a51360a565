"""Symmetric positive definite matrices, through their Cholesky factors."""

import math

import numpy as np

from duckcop.runtime.calls import heed_stop
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.types import Matrix, Vector

SMALLEST_PIVOT = 1e-14  # as a share of its diagonal entry; anything less is rounding error
LONG_ROW = 256  # from here on, a check for a stop costs nothing beside the row's work


@summing_kernel
def dot(x: Vector, y: Vector) -> float:
    """The sum of x[i] y[i] over the length of x."""
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@kernel
def identity(size: int) -> Matrix:
    matrix = np.zeros((size, size))
    for i in range(size):
        matrix[i, i] = 1.0
    return matrix


@kernel
def cholesky(matrix: Matrix, factor: Matrix) -> bool:
    """Fill `factor` with the lower triangular L of matrix = L L'. False if it is not positive definite.

    Only the lower triangle is read, and `factor` may be `matrix` itself.
    """
    size = len(matrix)
    for i in range(size):
        if i >= LONG_ROW:
            heed_stop()
        for j in range(i):
            factor[i, j] = (matrix[i, j] - dot(factor[i, :j], factor[j])) / factor[j, j]
        pivot = matrix[i, i] - dot(factor[i, :i], factor[i])
        if not pivot > SMALLEST_PIVOT * abs(matrix[i, i]):
            return False
        factor[i, i] = math.sqrt(pivot)
        for j in range(i + 1, size):
            factor[i, j] = 0.0
    return True


@kernel
def solve_lower(factor: Matrix, x: Vector) -> None:
    """Replace x with L^-1 x."""
    for i in range(len(factor)):
        x[i] = (x[i] - dot(x[:i], factor[i])) / factor[i, i]


@kernel
def solve_cholesky(factor: Matrix, x: Vector) -> None:
    """Replace x with (L L')^-1 x."""
    solve_lower(factor, x)
    for i in range(len(factor) - 1, -1, -1):
        solved = x[i] / factor[i, i]
        x[i] = solved
        for j in range(i):
            x[j] -= factor[i, j] * solved


@kernel
def log_determinant(factor: Matrix) -> float:
    """The log determinant of L L'."""
    total = 0.0
    for i in range(len(factor)):
        total += math.log(factor[i, i])
    return 2.0 * total


@kernel
def inverse(matrix: Matrix, out: Matrix) -> bool:
    """Fill `out` with the inverse of a symmetric matrix. False, and NaNs, if it is not positive definite."""
    size = len(matrix)
    factor = np.empty((size, size))
    definite = cholesky(matrix, factor)
    for i in range(size):
        if size > LONG_ROW:
            heed_stop()
        for j in range(size):
            out[i, j] = 0.0 if definite else math.nan
        if definite:
            out[i, i] = 1.0
            solve_cholesky(factor, out[i])
    return definite
