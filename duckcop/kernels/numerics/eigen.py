"""Eigenvalues of a symmetric matrix, by Jacobi's rotations."""

import math

import numpy as np

from duckcop.kernels.numerics.linear import identity
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, Vector

MOST_SWEEPS = 40
NEGLIGIBLE_ENTRY = 1e-14


@kernel
def _rotate_rows(first: Vector, second: Vector, cosine: float, sine: float) -> None:
    for k in range(len(first)):
        a, b = first[k], second[k]
        first[k], second[k] = cosine * a - sine * b, sine * a + cosine * b


@kernel
def symmetric_eigen(call: Call, matrix: Matrix) -> tuple[Vector, Matrix]:
    """The eigenvalues of a matrix with entries of order 1, and its eigenvectors as rows."""
    size = len(matrix)
    work, vectors = matrix.copy(), identity(size)
    for _ in range(MOST_SWEEPS):
        rotated = False
        for p in range(size):
            if stopped(call):
                break
            for q in range(p + 1, size):
                entry, top, bottom = work[p, q], work[p, p], work[q, q]
                if abs(entry) <= NEGLIGIBLE_ENTRY:
                    continue
                rotated = True
                cotangent = 0.5 * (bottom - top) / entry
                tangent = math.copysign(1.0, cotangent) / (abs(cotangent) + math.hypot(cotangent, 1.0))
                cosine = 1.0 / math.hypot(tangent, 1.0)
                _rotate_rows(vectors[p], vectors[q], cosine, tangent * cosine)
                _rotate_rows(work[p], work[q], cosine, tangent * cosine)
                work[p, p], work[q, q] = top - tangent * entry, bottom + tangent * entry
                work[p, q] = work[q, p] = 0.0
                for k in range(size):
                    work[k, p], work[k, q] = work[p, k], work[q, k]
        if not rotated:
            break
    values = np.empty(size)
    for i in range(size):
        values[i] = work[i, i]
    return values, vectors
