"""The value that scenarios hand to pricing: each factor's level today, and its move in each scenario."""

from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.elementary import expm1
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import IntVector, Matrix, Vector


class Scenarios(NamedTuple):
    levels: Vector  # by factor
    row: IntVector  # each factor's in `moves`; those that do not move share the last, which is zero
    moves: Matrix  # a column for each scenario: its level less today's
    today: float  # in days since 1970
    date: float  # on which the scenarios are valued


class Route(NamedTuple):
    """The factors whose product is an exchange rate. One below 0 is absent."""

    factor: float
    inverts: float
    cross_factor: float
    inverts_cross: float


@inline
def moves_of(scenarios: Scenarios, factor: int) -> Vector:
    moves: Vector = scenarios.moves[scenarios.row[factor]]
    return moves


@kernel
def still_scenarios(levels: Vector, factors: IntVector, count: int, today: float, date: float) -> Scenarios:
    """With a row of zeros to fill for each of these factors, in their order."""
    row = np.full(len(levels), len(factors), np.int64)
    for i in range(len(factors)):
        row[factors[i]] = i
    return Scenarios(levels, row, np.zeros((len(factors) + 1, count)), today, date)


@kernel
def set_changes(scenarios: Scenarios, factor: int, is_log: float, changes: Vector) -> None:
    moves, level = moves_of(scenarios, factor), scenarios.levels[factor]
    if is_log:
        for k in range(len(moves)):
            moves[k] = level * expm1(changes[k])
    else:
        for k in range(len(moves)):
            moves[k] = changes[k]


@kernel
def moving_only(scenarios: Scenarios, factors: Vector) -> Scenarios:
    row = np.full(len(scenarios.row), len(scenarios.moves) - 1, np.int64)
    for factor in factors:
        row[int(factor)] = scenarios.row[int(factor)]
    return Scenarios(scenarios.levels, row, scenarios.moves, scenarios.today, scenarios.date)


@kernel
def exchange_rates(scenarios: Scenarios, route: Route) -> tuple[float, Vector]:
    """Today's, and each scenario's."""
    today, rates = 1.0, np.full(scenarios.moves.shape[1], 1.0)
    for factor, inverts in ((route.factor, route.inverts), (route.cross_factor, route.inverts_cross)):
        if factor < 0:
            continue
        quote, moves = scenarios.levels[int(factor)], moves_of(scenarios, int(factor))
        today *= 1 / quote if inverts else quote
        for k in range(len(rates)):
            rates[k] *= 1 / (quote + moves[k]) if inverts else quote + moves[k]
    return today, rates
