"""Sensitivities: each leg revalued with each of its factors a little higher, and a little lower."""

from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.market_risk.books import legs as column
from duckcop.kernels.market_risk.books.dated import (
    DatedRows,
    checked_valuation,
    dated_of,
    factors_held,
    unmoved,
)
from duckcop.kernels.market_risk.books.legs import LegNotes, factors_of_leg, leg_notes, points_of
from duckcop.kernels.market_risk.books.values import add_leg
from duckcop.kernels.market_risk.scenarios.fitting import MOST_FACTORS, TOO_MANY_FACTORS
from duckcop.kernels.market_risk.scenarios.keys import places_in
from duckcop.runtime.calls import over_size, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Role, Vector

NOISE = 1e-14  # of a leg's value


class BumpColumns(NamedTuple):
    factor: Vector
    size: Vector
    is_relative: Vector


class Derivatives(NamedTuple):
    """By each factor's level: parallel lists, with a cell for each leg and factor that matters to it."""

    number: IntVector
    factor: IntVector
    first: Vector
    second: Vector
    notes: LegNotes


@kernel
def book_bumps(call: Call, rows: DatedRows, bumps: Annotated[BumpColumns, Role.ROWS]) -> Derivatives | None:
    """Of the first request."""
    dated = dated_of(call, rows)
    places, book = places_in(call, dated.by_factor, bumps.factor, 0), dated.book
    if stopped(call) or len(rows.requests.key) == 0:
        return None
    factors, points = factors_held(book, 0, len(rows.factors.key)), points_of(book, 0)
    if over_size(call, TOO_MANY_FACTORS, len(factors), MOST_FACTORS):
        return None
    scenarios, room = unmoved(call, dated, 0, factors, 2 * len(factors)), 0
    for i in range(len(places)):
        row, level = scenarios.row[int(places[i])], abs(scenarios.levels[int(places[i])])
        if row < len(factors):
            step = bumps.size[i] * (level if bumps.is_relative[i] and level > 0 else 1.0)
            scenarios.moves[row, 2 * row], scenarios.moves[row, 2 * row + 1] = step, -step
    valuation, fails = checked_valuation(call, dated, 0, scenarios)
    for leg in range(len(fails)):
        room += len(factors_of_leg(valuation.legs[leg], book.terms, points))
    keys, found, pnl, count = (
        np.empty((2, room), np.int64),
        np.empty((2, room)),
        np.empty(2 * len(factors)),
        0,
    )
    for leg in range(len(fails)):
        if fails[leg] or stopped(call):
            continue
        pnl.fill(0.0)
        noise = NOISE * abs(add_leg(valuation, leg, pnl))
        for factor in factors_of_leg(valuation.legs[leg], book.terms, points):
            row = scenarios.row[factor]
            up, down, step = pnl[2 * row], pnl[2 * row + 1], scenarios.moves[row, 2 * row]
            pnl[2 * row] = pnl[2 * row + 1] = 0.0  # a factor may be listed twice
            keys[0, count], keys[1, count] = (
                int(valuation.legs[leg, column.NUMBER]),
                int(rows.factors.key[factor]),
            )
            found[0, count] = (up - down) / (2 * step)
            found[1, count] = (up + down) / step**2 if abs(up + down) > noise + NOISE * abs(up) else 0.0
            count += not abs(up) + abs(down) <= noise
    notes = leg_notes(book, rows.requests.key, rows.factors.key)
    return Derivatives(keys[0][:count], keys[1][:count], found[0][:count], found[1][:count], notes)
