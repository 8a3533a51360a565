"""A day's values, and the P&L to the next day: one scenario, in which every factor takes its next level."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.market_risk.books import legs as column
from duckcop.kernels.market_risk.books.dated import (
    Dated,
    DatedRows,
    checked_valuation,
    dated_of,
    factors_held,
    unmoved,
)
from duckcop.kernels.market_risk.books.fixings import implied_by
from duckcop.kernels.market_risk.books.legs import LegNotes, leg_notes, points_of
from duckcop.kernels.market_risk.books.values import Valuation, add_leg
from duckcop.kernels.market_risk.scenarios.keys import NONE, first_rows, places_in
from duckcop.kernels.market_risk.scenarios.quotes import latest_quote
from duckcop.kernels.numerics.sorting import argsort, in_order
from duckcop.kernels.pricing.instruments import terms as term
from duckcop.runtime.calls import parallel_for, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Matrix, Role, Vector, Within, status

RISK_TYPES = ("equity", "rates", "credit", "fx", "volatility", "other")
TYPE_COUNT = len(RISK_TYPES)
WHOLE, TIME, FIRST_TYPE = range(3)  # the scenarios of an explanation

UNUSABLE_QUOTE = status("failed: there is no usable quote of {series} by {date}")
UNFITTED_NEXT_MARK = status("warning: nothing fits the new mark of {series}, so the P&L leaves it out")


class TypeColumns(NamedTuple):
    request: Vector
    factor: Vector
    risk_type: Annotated[Vector, Within(0, TYPE_COUNT - 1)]


class Steps(NamedTuple):
    """Parallel lists, with a cell for each leg. A leg that has failed has NULL for its figures."""

    request: IntVector
    number: IntVector
    value: Vector
    pnl: Vector
    marked: Vector  # the part of it that comes from a new mark
    causes: Matrix  # the part of time, and of each risk type's factors; no columns unless types are given
    notes: LegNotes


@kernel
def _next_marks(call: Call, dated: Dated, request: int, legs: Matrix) -> Vector:
    """What each leg's newer mark implies; infinity where it has none."""
    marked, terms, count = legs.copy(), np.empty((len(legs), term.WIDTH)), 0
    for leg in range(len(legs)):
        own = (
            dated.book.terms[int(legs[leg, column.TERMS])] if legs[leg, column.TERMS] >= 0 else legs[leg][:0]
        )
        marked[leg, column.TERMS] = NONE
        if len(own) and own[term.MARK_DATE] < own[term.NEXT_MARK_DATE] < own[term.MATURITY]:
            for i in range(term.WIDTH):
                terms[count, i] = own[i]
            terms[count, term.MARK], terms[count, term.MARK_DATE] = (
                own[term.NEXT_MARK],
                own[term.NEXT_MARK_DATE],
            )
            marked[leg, column.TERMS], count = count, count + 1
    points, date = points_of(dated.book, request), dated.requests.next_date[request]
    implied = implied_by(call, dated.history, marked, terms[:count], points, date)
    for leg in range(len(legs)):
        implied[leg] = implied[leg] if marked[leg, column.TERMS] >= 0 else math.inf
    return implied


@kernel
def _outcome_with(valuation: Valuation, leg: int, implied: float) -> float:
    """The leg's worth at the end of the step, with the cash that it has received."""
    pnl, before = np.zeros(valuation.scenarios.moves.shape[1]), valuation.legs[leg, column.IMPLIED]
    valuation.legs[leg, column.IMPLIED] = implied
    outcome = add_leg(valuation, leg, pnl) + pnl[WHOLE]
    valuation.legs[leg, column.IMPLIED] = before
    return float(outcome)


@kernel
def _step(
    call: Call,
    request: int,
    dated: Dated,
    first_type: IntVector,
    types: TypeColumns,
    figures: Matrix,
    causes: Matrix,
) -> None:
    book, explains = dated.book, causes.shape[1] > 0
    factors, first = factors_held(book, request, len(dated.history.factors.key)), book.first[request]
    scenarios = unmoved(call, dated, request, factors, FIRST_TYPE + TYPE_COUNT if explains else 1)
    for i in range(len(factors)):
        scenarios.moves[i, WHOLE] = (
            latest_quote(dated.history, factors[i], scenarios.date)[0] - scenarios.levels[factors[i]]
        )
    for i in range(first_type[request], first_type[request + 1]):
        moves = scenarios.moves[scenarios.row[int(types.factor[i])]]
        moves[FIRST_TYPE + int(types.risk_type[i])] = moves[WHOLE]
    valuation, fails = checked_valuation(call, dated, request, scenarios)
    next_implied, pnl = _next_marks(call, dated, request, valuation.legs), np.empty(scenarios.moves.shape[1])
    for leg in range(len(fails)):
        if fails[leg] or stopped(call):
            continue
        pnl.fill(0.0)
        value, marked, verdict = add_leg(valuation, leg, pnl), 0.0, book.verdicts[first + leg]
        if not math.isfinite(value + pnl[WHOLE]):
            verdict[column.STATUS], verdict[column.AT_FAULT] = (
                UNUSABLE_QUOTE,
                int(valuation.legs[leg, column.FX]),
            )
            continue
        if math.isnan(next_implied[leg]):
            verdict[column.STATUS], verdict[column.AT_FAULT] = UNFITTED_NEXT_MARK, NONE
        elif next_implied[leg] < math.inf:
            marked = _outcome_with(valuation, leg, next_implied[leg]) - (value + pnl[WHOLE])
        figures[0, first + leg], figures[1, first + leg], figures[2, first + leg] = (
            value,
            pnl[WHOLE] + marked,
            marked,
        )
        for cause in range(causes.shape[1]):
            causes[first + leg, cause] = pnl[TIME + cause] - (pnl[TIME] if cause else 0.0)


@kernel
def book_steps(
    call: Call, rows: DatedRows, given: Annotated[TypeColumns, Role.ROWS], explains: bool
) -> Steps | None:
    dated, count = dated_of(call, rows), len(rows.requests.key)
    owners, factors = (
        places_in(call, dated.by_request, given.request, 0),
        places_in(call, dated.by_factor, given.factor, 0),
    )
    if stopped(call):
        return None
    order, book = argsort(owners[: len(owners) if explains else 0]), dated.book
    types = TypeColumns(in_order(owners, order), in_order(factors, order), in_order(given.risk_type, order))
    figures, keys = np.full((3, len(book.legs)), math.nan), np.empty((2, len(book.legs)), np.int64)
    causes = np.full((len(book.legs), 1 + TYPE_COUNT if explains else 0), math.nan)
    parallel_for(call, _step, count, (dated, first_rows(types.request, count), types, figures, causes))
    for request in range(count):
        for leg in range(book.first[request], book.first[request + 1]):
            keys[0, leg], keys[1, leg] = int(rows.requests.key[request]), int(book.legs[leg, column.NUMBER])
    notes = leg_notes(book, rows.requests.key, rows.factors.key)
    return Steps(
        keys[0], keys[1], figures[0], figures[1], figures[2], causes[: len(causes) if explains else 0], notes
    )
