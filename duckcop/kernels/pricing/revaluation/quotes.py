"""A curve's stored quotes: a tenor in years and a level for each, and a row of moves over the scenarios."""

import math

import numpy as np

from duckcop.kernels.pricing.curves.curve import Outcome
from duckcop.kernels.pricing.dates import YEAR
from duckcop.kernels.pricing.tenors import DAYS, MONTH_SLACK, MONTHS
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Matrix, Vector, status

SHORTEST_MONTH = 0.07  # in years

NO_MOVE = status("the quote at {value} is missing or infinite in a scenario")


@kernel
def tenors_of(years: Vector) -> Matrix:
    """Whole months if they are near enough, and otherwise days, as the macro _dc_tenor_label has it."""
    tenors = np.empty((len(years), 2))
    for i in range(len(years)):
        months = np.floor(12.0 * years[i] + 0.5)
        is_months = years[i] > SHORTEST_MONTH and abs(12.0 * years[i] - months) <= MONTH_SLACK
        tenors[i, 0] = MONTHS if is_months else DAYS
        tenors[i, 1] = months if is_months else np.floor(YEAR * years[i] + 0.5)
    return tenors


@kernel
def check_moves(levels: Vector, moves: Matrix) -> Outcome:
    """A quote whose level is NaN is left out, and so are its moves."""
    for i in range(len(levels)):
        for s in range(0 if math.isnan(levels[i]) else moves.shape[1]):
            if not math.isfinite(moves[i, s]):
                return Outcome(NO_MOVE, i + 1)
    return Outcome(OK, MISSING)


@kernel
def is_still(levels: Vector, moves: Matrix, scenario: int) -> bool:
    for i in range(len(levels)):
        if moves[i, scenario] != 0.0 and not math.isnan(levels[i]):
            return False
    return True


@kernel
def moved_levels(level: float, moves: Vector, count: int) -> Vector:
    """`moves` may be empty."""
    levels = np.full(count, level)
    for s in range(min(len(moves), count)):
        levels[s] += moves[s]
    return levels
