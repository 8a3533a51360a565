"""The P&L of legs in scenarios. `_dc_leg_pnl` in sql/books has the same formulas."""

from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.numerics.elementary import expm1
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Matrix, Role, Vector

# How a leg's P&L depends on its series. Futures, vega, DV01 and CS01 are all LINEAR, with a scaled amount.
SHARES, VALUE, LINEAR, GAMMA = range(4)
NO_FX = -1


class LegColumns(NamedTuple):
    """Sorted by request, desk and position. Numbers of desks and positions only say where one ends."""

    request: Vector
    desk: Vector
    position: Vector
    factor: Vector
    payoff: Vector
    amount: Vector
    fx: Vector
    inverts_fx: Vector


Legs: TypeAlias = Annotated[LegColumns, Role.ROWS]


class Moves(NamedTuple):
    """The factors of one request. `row` gives the place among them of each factor of the market."""

    row: Vector
    levels: Vector
    moves: Matrix  # the level in each scenario, less today's


@kernel
def as_moves(changes: Matrix, levels: Vector, is_log: Vector) -> Matrix:
    moves = changes.copy()
    for i in range(len(moves)):
        row, level = moves[i], levels[i]
        for k in range(len(row) if is_log[i] else 0):
            row[k] = level * expm1(row[k])
    return moves


@kernel
def add_leg(legs: LegColumns, leg: int, scenarios: Moves, pnl: Vector) -> None:
    row = int(scenarios.row[int(legs.factor[leg])])
    level, moves, payoff = scenarios.levels[row], scenarios.moves[row], legs.payoff[leg]
    units = legs.amount[leg] / level if payoff == VALUE else legs.amount[leg]
    slope, bend = (0.0, 0.5 * units) if payoff == GAMMA else (units, 0.0)
    if legs.fx[leg] == NO_FX:
        for k in range(len(pnl)):
            pnl[k] += (slope + bend * moves[k]) * moves[k]
        return
    fx_row = int(scenarios.row[int(legs.fx[leg])])
    quote, rates = scenarios.levels[fx_row], np.empty(len(pnl))
    for k in range(len(pnl)):
        rates[k] = quote + scenarios.moves[fx_row, k]
    if legs.inverts_fx[leg]:
        quote = 1 / quote
        for k in range(len(pnl)):
            rates[k] = 1 / rates[k]
    held = units * level if payoff <= VALUE else 0.0  # a notional bears no currency risk
    for k in range(len(pnl)):
        pnl[k] += (slope + bend * moves[k]) * moves[k] * rates[k] + held * (rates[k] - quote)
