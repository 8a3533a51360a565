"""Sums over days for the optimiser. A matrix of scores has a row per parameter and a column per day."""

import math

import numpy as np

from duckcop.kernels.numerics.elementary import BIAS, FRACTION_BITS, LOG_2
from duckcop.kernels.numerics.linear import dot
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.primitives import bits_float, float_bits, shift_right
from duckcop.runtime.types import Matrix, Vector

MOST_FACTORS = 992  # between 1 and 2, whose product cannot overflow


@summing_kernel
def sum_of_logs(values: Vector) -> float:
    """The sum of the logs of finite values above 1e-307: exponents are added, significands multiplied."""
    total = 0.0
    for start in range(0, len(values), MOST_FACTORS):
        block = values[start : start + MOST_FACTORS]
        product, exponents = 1.0, 0
        for t in range(len(block)):
            bits = float_bits(block[t])
            product *= bits_float(bits & FRACTION_BITS | BIAS << 52)
            exponents += shift_right(bits, 52)
        total += math.log(product) + LOG_2 * (exponents - BIAS * len(block))
    return total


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
