"""What the optimiser needs, from a matrix of scores with a row per parameter and a column per day."""

import numpy as np

from duckcop.kernels.numerics.linear import dot
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.types import Matrix, Vector


@summing_kernel
def downhill_gradient(scores: Matrix, gradient: Vector) -> None:
    """The gradient of minus the log-likelihood."""
    for i in range(len(gradient)):
        row = scores[i]
        total = 0.0
        for t in range(len(row)):
            total += row[t]
        gradient[i] = -total


@kernel
def guess_hessian(scores: Matrix, ridge: float) -> Matrix:
    """The scores' outer product (Berndt, Hall, Hall and Hausman 1974), plus `ridge` on the diagonal.

    It knows each parameter's scale and how they trade off, which BFGS would spend most of its steps learning.
    """
    hessian = np.empty((len(scores), len(scores)))
    for i in range(len(scores)):
        for j in range(i + 1):
            hessian[i, j] = hessian[j, i] = dot(scores[i], scores[j])
        hessian[i, i] += ridge
    return hessian
