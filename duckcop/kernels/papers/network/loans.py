"""How much of each firm's operating revenue ends up with each other firm."""

from typing import Annotated, NamedTuple, TypeAlias

from duckcop.kernels.numerics.linear import identity
from duckcop.kernels.numerics.sorting import argsort
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Matrix, Role, Vector

SMALLEST_LEAK = 1e-12  # a cycle that loses less than this of what goes round is closed, but for rounding


class LoanColumns(NamedTuple):
    """Firms are numbered from 1. The borrower pays the lender this share of its revenue."""

    borrower: Vector
    lender: Vector
    share: Vector


Loans: TypeAlias = Annotated[LoanColumns, Role.ROWS]


@kernel
def _add_shares(matrix: Matrix, loans: LoanColumns, sign: float) -> None:
    # Repeated loans add up in order of size, so that the table's order cannot change the rounding.
    for k in argsort(loans.share):
        matrix[int(loans.lender[k]) - 1, int(loans.borrower[k]) - 1] += sign * loans.share[k]


@kernel
def direct_multipliers(loans: LoanColumns, firms: int) -> Matrix:
    """I + L', for borrowers that pay out of operating revenue alone."""
    multipliers = identity(firms)
    _add_shares(multipliers, loans, 1.0)
    return multipliers


@kernel
def total_multipliers(loans: LoanColumns, firms: int) -> tuple[Matrix, int]:
    """(I - L')^-1 and 0; or, if the payments never die out, the number of a firm on the cycle at fault.

    Shares are not negative, so the spectral radius of L is below 1 exactly when elimination without row
    swaps meets only positive pivots. A pivot is 1 less what returns to its firm through the earlier ones.
    """
    system, multipliers = identity(firms), identity(firms)
    _add_shares(system, loans, -1.0)
    for k in range(firms):
        pivot = system[k, k]
        if not pivot > SMALLEST_LEAK:
            return multipliers, k + 1
        for j in range(firms):
            system[k, j] /= pivot
            multipliers[k, j] /= pivot
        for i in range(firms):
            weight = system[i, k]
            if i != k and weight != 0.0:
                for j in range(firms):
                    system[i, j] -= weight * system[k, j]
                    multipliers[i, j] -= weight * multipliers[k, j]
    return multipliers, 0
