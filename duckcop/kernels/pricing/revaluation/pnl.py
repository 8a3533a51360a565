"""Adds a position's outcome to the scenarios' P&L."""

import math

from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector


@kernel
def add_pnl(quantity: float, value_today: float, outcomes: Vector, pnl: Vector) -> float:
    """An outcome is one unit's value in a scenario, with the cash received. Gives the position's value."""
    for s in range(len(pnl)):
        pnl[s] += quantity * (outcomes[s] - value_today)
    return quantity * value_today


@kernel
def unvalued(pnl: Vector) -> float:
    """Makes the P&L NaN too, so that no total can leave the position out in silence."""
    for s in range(len(pnl)):
        pnl[s] = math.nan
    return math.nan
