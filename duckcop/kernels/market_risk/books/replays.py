"""Past periods replayed on the holdings of a later day."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.market_risk.books import legs as column
from duckcop.kernels.market_risk.books.dated import Dated, DatedRows, dated_of, factors_held, unmoved
from duckcop.kernels.market_risk.books.groups import MOST_FIGURES, TOO_MANY_FIGURES
from duckcop.kernels.market_risk.books.legs import (
    LegNotes,
    count_holdings,
    end_of_holding,
    factors_of_leg,
    leg_notes,
)
from duckcop.kernels.market_risk.books.values import (
    Valuation,
    check_legs,
    none_kept,
    valuation_of,
    value_legs,
)
from duckcop.kernels.market_risk.scenarios.history import NO_CHANGE, OLD_QUOTE, fill_replays
from duckcop.kernels.market_risk.scenarios.keys import NONE, first_rows, places_in
from duckcop.kernels.market_risk.scenarios.windows import LONGEST_WINDOW
from duckcop.kernels.numerics.sorting import in_order, pair_order
from duckcop.runtime.calls import over_cap, parallel_for, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, IntMatrix, IntVector, Role, Size, Vector

PERIODS_AT_ONCE = 1024


class PeriodColumns(NamedTuple):
    """From the close of one date to the close of the other."""

    request: Vector
    key: Vector
    start_date: Vector
    end_date: Vector
    window_days: Annotated[Vector, Size(0, LONGEST_WINDOW)]  # for a proxy's beta; the same in a request


class Cells(NamedTuple):
    """Parallel lists, with a cell for each period and holding. The status is about `factor`."""

    period: IntVector
    holding: IntVector
    pnl: Vector
    status: Annotated[IntVector, Role.STATUS]
    factor: IntVector


class Replays(NamedTuple):
    cells: Cells
    notes: LegNotes


@kernel
def _note(cells: Cells, first_cell: int, found: IntVector, key: float) -> None:
    """Keep each cell's first failure, or else its first stale quote."""
    pnl, statuses, factors = cells.pnl[first_cell:], cells.status[first_cell:], cells.factor[first_cell:]
    for k in range(len(found)):
        if found[k] == OK:
            continue
        if statuses[k] == OK or (statuses[k] == OLD_QUOTE and found[k] != OLD_QUOTE):
            statuses[k], factors[k] = found[k], int(key)
        if found[k] != OLD_QUOTE:
            pnl[k] = math.nan


@kernel
def _replay_holding(
    call: Call,
    valuation: Valuation,
    start: int,
    fails: Vector,
    statuses: IntMatrix,
    keys: Vector,
    cells: Cells,
    cell: int,
) -> None:
    """Fill a cell for each scenario, from `cell` on. `fails` has an element for each of its legs."""
    pnl, found, last = cells.pnl[cell : cell + statuses.shape[1]], np.empty(statuses.shape[1], np.int64), NONE
    value_legs(call, valuation, none_kept(), start, start + len(fails), pnl)
    for leg in range(start, start + len(fails)):
        for last in factors_of_leg(valuation.legs[leg], valuation.terms, valuation.curves.points):
            _note(cells, cell, statuses[valuation.scenarios.row[last]], keys[last])
    for fail in fails:
        if fail:
            pnl.fill(math.nan)
            return
    for k in range(len(pnl)):
        found[k] = OK if math.isfinite(pnl[k]) else NO_CHANGE
    _note(cells, cell, found, keys[last] if last >= 0 else float(NONE))


@kernel
def _replay_request(
    call: Call, request: int, dated: Dated, periods: PeriodColumns, firsts: IntMatrix, cells: Cells
) -> None:
    """`firsts` has where each request's periods start, and then where its cells do."""
    book, keys, cell = dated.book, dated.history.factors.key, firsts[1, request]
    factors = factors_held(book, request, len(keys))
    for first in range(firsts[0, request], firsts[0, request + 1], PERIODS_AT_ONCE):
        after, leg = min(first + PERIODS_AT_ONCE, firsts[0, request + 1]), 0
        starts, ends = periods.start_date[first:after], periods.end_date[first:after]
        scenarios = unmoved(call, dated, request, factors, after - first)
        statuses = fill_replays(
            dated.history, scenarios, factors, int(periods.window_days[first]), starts, ends
        )
        valuation = valuation_of(call, book, request, scenarios)
        fails = check_legs(book, request, valuation)
        while leg < len(fails):
            if stopped(call):
                return
            end = end_of_holding(valuation.legs, leg, len(fails))
            _replay_holding(call, valuation, leg, fails[leg:end], statuses, keys, cells, cell)
            for period in range(first, after):
                cells.period[cell], cells.holding[cell] = (
                    int(periods.key[period]),
                    int(valuation.legs[leg, column.HOLDING]),
                )
                cell += 1
            leg = end


@kernel
def book_replays(call: Call, rows: DatedRows, given: Annotated[PeriodColumns, Role.ROWS]) -> Replays | None:
    dated, count = dated_of(call, rows), len(rows.requests.key)
    owners, book = places_in(call, dated.by_request, given.request, 0), dated.book
    order = pair_order(owners, given.key)
    starts, ends = in_order(given.start_date, order), in_order(given.end_date, order)
    periods = PeriodColumns(
        in_order(owners, order), in_order(given.key, order), starts, ends, in_order(given.window_days, order)
    )
    first_period, firsts = first_rows(periods.request, count), np.zeros((2, count + 1), np.int64)
    for request in range(count):
        holdings = count_holdings(book.legs, book.first[request], book.first[request + 1])
        firsts[0, request + 1] = first_period[request + 1]
        firsts[1, request + 1] = firsts[1, request] + holdings * (
            first_period[request + 1] - first_period[request]
        )
    size = firsts[1, count]
    if stopped(call) or over_cap(call, TOO_MANY_FIGURES, size, MOST_FIGURES):
        return None
    keys = np.full((3, size), NONE, np.int64)
    cells = Cells(keys[0], keys[1], np.empty(size), np.full(size, OK, np.int64), keys[2])
    parallel_for(call, _replay_request, count, (dated, periods, firsts, cells))
    return Replays(cells, leg_notes(book, rows.requests.key, rows.factors.key))
