"""Values: from legs and scenarios to P&L in the book's currency, for forecasts, daily P&L and replays."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.market_risk.books import legs as column
from duckcop.kernels.market_risk.books.legs import Book, points_of
from duckcop.kernels.market_risk.scenarios.keys import NONE
from duckcop.kernels.pricing.curve_sets import CurveSet, curves_of
from duckcop.kernels.pricing.instruments.instrument import Leg
from duckcop.kernels.pricing.instruments.instruments import instrument_check, instrument_revalue
from duckcop.kernels.pricing.scenarios import Route, Scenarios, exchange_rates
from duckcop.runtime.calls import parallel_for, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Matrix, Vector

MOST_KEPT = 2**26  # cells of contracts' P&L; any more contracts are priced each time that they are added
LEGS_A_TASK = 64


class Valuation(NamedTuple):
    """One request's legs in one set of scenarios."""

    legs: Matrix
    terms: Matrix
    scenarios: Scenarios
    curves: CurveSet


class Kept(NamedTuple):
    """The P&L of the first contracts of a request, with each one's value in the last column."""

    first: int
    rows: Matrix


@kernel
def valuation_of(call: Call, book: Book, request: int, scenarios: Scenarios) -> Valuation:
    legs = book.legs[book.first[request] : book.first[request + 1]]
    return Valuation(legs, book.terms, scenarios, curves_of(call, points_of(book, request), scenarios, True))


@kernel
def leg_in(row: Vector, terms: Matrix) -> Leg:
    own = terms[int(row[column.TERMS])] if row[column.TERMS] >= 0 else row[:0]
    return Leg(int(row[column.FACTOR]), row[column.UNITS], own, row[column.IMPLIED])


@kernel
def check_legs(book: Book, request: int, valuation: Valuation) -> Vector:
    """Give each leg its instrument's verdict, unless that is ok. The result is 1 for each leg that fails."""
    fails = np.zeros(len(valuation.legs))
    for leg in range(len(fails)):
        row, verdict = valuation.legs[leg], book.verdicts[book.first[request] + leg]
        held = leg_in(row, valuation.terms)
        status, fails[leg] = instrument_check(
            int(row[column.INSTRUMENT]), held, valuation.scenarios, valuation.curves
        )
        if status != OK:
            verdict[column.STATUS], verdict[column.AT_FAULT] = status, NONE
    return fails


@kernel
def add_leg(valuation: Valuation, leg: int, pnl: Vector) -> float:
    """Add the leg's P&L, and return its value today."""
    legs, terms, scenarios, curves = valuation
    row = legs[leg]
    own = pnl if row[column.FX] == NONE else np.zeros(len(pnl))
    value = float(instrument_revalue(int(row[column.INSTRUMENT]), leg_in(row, terms), scenarios, curves, own))
    if row[column.FX] == NONE:
        return value
    route = Route(row[column.FX], row[column.INVERTS_FX], row[column.CROSS_FX], row[column.INVERTS_CROSS])
    rate_today, rates = exchange_rates(scenarios, route)
    for k in range(len(pnl)):
        pnl[k] += own[k] * rates[k] + value * (rates[k] - rate_today)
    return value * rate_today


@kernel
def _keep_some(call: Call, task: int, valuation: Valuation, kept: Kept) -> None:
    count = kept.rows.shape[1] - 1
    for leg in range(task * LEGS_A_TASK, min((task + 1) * LEGS_A_TASK, len(valuation.legs))):
        row = int(valuation.legs[leg, column.TERMS]) - kept.first
        if 0 <= row < len(kept.rows) and not stopped(call):
            kept.rows[row, count] = add_leg(valuation, leg, kept.rows[row][:count])


@kernel
def kept_pnl(call: Call, valuation: Valuation, is_needed_twice: bool) -> Kept:
    """Prices the contracts once, on all threads."""
    first, count, width = 0, 0, valuation.scenarios.moves.shape[1] + 1
    for leg in range(len(valuation.legs) if is_needed_twice else 0):
        if valuation.legs[leg, column.TERMS] >= 0:
            first, count = first if count else int(valuation.legs[leg, column.TERMS]), count + 1
    kept = Kept(first, np.zeros((min(count, MOST_KEPT // width), width)))
    parallel_for(
        call, _keep_some, math.ceil(len(valuation.legs) / LEGS_A_TASK) if count else 0, (valuation, kept)
    )
    return kept


@kernel
def value_legs(call: Call, valuation: Valuation, kept: Kept, start: int, end: int, pnl: Vector) -> float:
    """Overwrite `pnl` with that of these legs together, and return their value today, but a benchmark's."""
    pnl.fill(0.0)
    value = 0.0
    for leg in range(start, end):
        row = int(valuation.legs[leg, column.TERMS]) - kept.first
        if stopped(call):
            break
        if 0 <= row < len(kept.rows):
            own = kept.rows[row]
            for k in range(len(pnl)):
                pnl[k] += own[k]
            worth = own[len(pnl)]
        else:
            worth = add_leg(valuation, leg, pnl)
        value += 0.0 if valuation.legs[leg, column.IS_BENCHMARK] else worth
    return value


@kernel
def none_kept() -> Kept:
    return Kept(0, np.empty((0, 0)))
