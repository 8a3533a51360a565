"""The matrix products that fits spend their time in. Samples are held one variable to a row."""

import math

import numpy as np

from duckcop.kernels.numerics.linear import dot
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.types import Matrix, Vector


@kernel
def flat(matrix: Matrix) -> Vector:
    """A view of all the entries. Numba's `ravel` would need Python at run time."""
    return np.frombuffer(matrix, np.float64)


@kernel
def transposed(matrix: Matrix) -> Matrix:
    rows, columns = matrix.shape
    out = np.empty((columns, rows))
    for i in range(rows):
        for j in range(columns):
            out[j, i] = matrix[i, j]
    return out


@summing_kernel
def add_rows(target: Vector, weights: Vector, rows: Matrix, sign: float) -> None:
    """target += sign * weights[j] * rows[j] for each weight, four rows to a pass."""
    whole = len(weights) - len(weights) % 4
    for j in range(0, whole, 4):
        a, b, c, d = sign * weights[j], sign * weights[j + 1], sign * weights[j + 2], sign * weights[j + 3]
        for k in range(len(target)):
            target[k] += a * rows[j, k] + b * rows[j + 1, k] + c * rows[j + 2, k] + d * rows[j + 3, k]
    for j in range(whole, len(weights)):
        a = sign * weights[j]
        for k in range(len(target)):
            target[k] += a * rows[j, k]


@kernel
def whitened(factor: Matrix, sample: Matrix) -> Matrix:
    """L^-1 times the sample."""
    out = sample.copy()
    for i in range(len(out)):
        row = out[i]
        add_rows(row, factor[i, :i], out, -1.0)
        scale = 1.0 / factor[i, i]
        for k in range(len(row)):
            row[k] *= scale
    return out


@kernel
def squared_radii(factor: Matrix, sample: Matrix) -> Vector:
    """x' R^-1 x for each observation x, where R = L L'."""
    white = whitened(factor, sample)
    radii = np.zeros(sample.shape[1])
    for i in range(len(white)):
        for k in range(len(radii)):
            radii[k] += white[i, k] * white[i, k]
    return radii


@summing_kernel
def dot_rows(x: Vector, rows: Matrix, out: Vector) -> None:
    """out[j] = x . rows[j] for each place in out, four rows to a pass."""
    whole = len(out) - len(out) % 4
    for j in range(0, whole, 4):
        a = b = c = d = 0.0
        for k in range(len(x)):
            a += x[k] * rows[j, k]
            b += x[k] * rows[j + 1, k]
            c += x[k] * rows[j + 2, k]
            d += x[k] * rows[j + 3, k]
        out[j], out[j + 1], out[j + 2], out[j + 3] = a, b, c, d
    for j in range(whole, len(out)):
        out[j] = dot(x, rows[j])


@kernel
def cross_product(rows: Matrix, weights: Vector) -> Matrix:
    """X diag(weights) X'."""
    size = len(rows)
    out, weighted = np.empty((size, size)), np.empty(len(weights))
    for i in range(size):
        for k in range(len(weights)):
            weighted[k] = weights[k] * rows[i, k]
        dot_rows(weighted, rows, out[i, : i + 1])
        for j in range(i):
            out[j, i] = out[i, j]
    return out


@kernel
def as_correlation(covariance: Matrix) -> Matrix:
    size = len(covariance)
    out = np.empty((size, size))
    for i in range(size):
        for j in range(i):
            scale = math.sqrt(covariance[i, i] * covariance[j, j])
            out[i, j] = out[j, i] = covariance[i, j] / scale if scale > 0.0 else 0.0
        out[i, i] = 1.0
    return out
