"""Making a matrix of pairwise correlations positive definite."""

import numpy as np

from duckcop.kernels.dependence.multivariate.matrices import as_correlation, cross_product, transposed
from duckcop.kernels.numerics.eigen import symmetric_eigen
from duckcop.kernels.numerics.linear import cholesky
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, status

REPAIRED = status("repaired: the correlation matrix was not positive definite")
SINGULAR_BELOW = 1e-10
EIGENVALUE_FLOOR = 1e-6


@kernel
def is_definite(correlation: Matrix) -> bool:
    """Whether every eigenvalue is clear of rounding error."""
    shifted = correlation.copy()
    for i in range(len(shifted)):
        shifted[i, i] -= SINGULAR_BELOW
    return cholesky(shifted, shifted)


@kernel
def repaired(call: Call, correlation: Matrix) -> Matrix:
    """Lift the low eigenvalues and restore the unit diagonal (Rousseeuw and Molenberghs 1993)."""
    values, vectors = symmetric_eigen(call, correlation)
    lifted = np.empty(len(values))
    for i in range(len(values)):
        lifted[i] = max(values[i], EIGENVALUE_FLOOR)
    return as_correlation(cross_product(transposed(vectors), lifted))
