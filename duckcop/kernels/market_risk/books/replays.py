"""Past periods replayed on the holdings of a later day."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.market_risk.books import values
from duckcop.kernels.market_risk.books.groups import MOST_FIGURES, TOO_MANY_FIGURES
from duckcop.kernels.market_risk.books.values import LegRows, Legs
from duckcop.kernels.market_risk.scenarios.history import (
    NO_CHANGE,
    OLD_QUOTE,
    History,
    history_of,
    replay_scenarios,
)
from duckcop.kernels.market_risk.scenarios.keys import NONE, first_rows, index_of, places_in
from duckcop.kernels.market_risk.scenarios.market import Factors, Quotes, indexed_factors
from duckcop.kernels.market_risk.scenarios.windows import LONGEST_WINDOW
from duckcop.kernels.numerics.sorting import in_order, pair_order
from duckcop.kernels.pricing.scenarios import Scenarios
from duckcop.runtime.calls import over_cap, parallel_for, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, IntMatrix, IntVector, Role, Size, Vector

PERIODS_AT_ONCE = 1024


class RequestColumns(NamedTuple):
    key: Vector
    date: Vector
    window_days: Annotated[Vector, Size(0, LONGEST_WINDOW)]  # for a proxy's beta


class PeriodColumns(NamedTuple):
    """From the close of one date to the close of the other."""

    request: Vector
    key: Vector
    start_date: Vector
    end_date: Vector


class Replays(NamedTuple):
    """Parallel lists, with a cell for each period and holding. The status is about `factor`."""

    period: IntVector
    holding: IntVector
    pnl: Vector
    status: Annotated[IntVector, Role.STATUS]
    factor: IntVector


class Schedule(NamedTuple):
    requests: RequestColumns
    periods: PeriodColumns  # sorted by request
    first_period: IntVector
    first_cell: IntVector


@kernel
def _factors_held(legs: Legs, start: int, end: int, size: int) -> IntVector:
    is_held, factors, count = np.zeros(size, np.bool_), np.empty(size, np.int64), 0
    for leg in range(start, end):
        is_held[int(legs.factor[leg])] = True
        if legs.fx[leg] != NONE:
            is_held[int(legs.fx[leg])] = True
    for factor in range(size):
        factors[count] = factor
        count += is_held[factor]
    return factors[:count]


@kernel
def _note(results: Replays, first_cell: int, found: IntVector, key: float) -> None:
    """Keep each cell's first failure, or else its first stale quote."""
    pnl, statuses, factors = (
        results.pnl[first_cell:],
        results.status[first_cell:],
        results.factor[first_cell:],
    )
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
    legs: Legs,
    start: int,
    end: int,
    scenarios: Scenarios,
    statuses: IntMatrix,
    keys: Vector,
    results: Replays,
    cell: int,
) -> None:
    """Fill a cell for each scenario, from `cell` on."""
    pnl, found = results.pnl[cell : cell + statuses.shape[1]], np.empty(statuses.shape[1], np.int64)
    values.value_legs(call, legs, start, end, scenarios, pnl)
    last = int(legs.factor[start])
    for leg in range(start, end):
        last = int(legs.factor[leg])
        _note(results, cell, statuses[scenarios.row[last]], keys[last])
        failure = values.leg_status(legs, leg, scenarios)
        if failure != OK:
            found.fill(failure)
            _note(results, cell, found, keys[last])
        if legs.fx[leg] != NONE:
            last = int(legs.fx[leg])
            _note(results, cell, statuses[scenarios.row[last]], keys[last])
    for k in range(len(pnl)):
        found[k] = OK if math.isfinite(pnl[k]) else NO_CHANGE
    _note(results, cell, found, keys[last])


@kernel
def _replay_request(
    call: Call, request: int, history: History, legs: Legs, schedule: Schedule, results: Replays
) -> None:
    requests, periods, first_period, first_cell = schedule
    keys, cell, end = history.factors.key, first_cell[request], legs.first[request + 1]
    factors = _factors_held(legs, legs.first[request], end, len(keys))
    today, window_days = requests.date[request], int(requests.window_days[request])
    for first in range(first_period[request], first_period[request + 1], PERIODS_AT_ONCE):
        after, leg = min(first + PERIODS_AT_ONCE, first_period[request + 1]), legs.first[request]
        starts, ends = periods.start_date[first:after], periods.end_date[first:after]
        scenarios, statuses = replay_scenarios(history, factors, today, window_days, starts, ends)
        while leg < end:
            if stopped(call):
                return
            next_leg = values.end_of_holding(legs.holding, leg, end)
            _replay_holding(call, legs, leg, next_leg, scenarios, statuses, keys, results, cell)
            for period in range(first, after):
                results.period[cell], results.holding[cell] = int(periods.key[period]), int(legs.holding[leg])
                cell += 1
            leg = next_leg


@kernel
def book_replays(
    call: Call,
    factor_rows: Factors,
    quotes: Quotes,
    requests: Annotated[RequestColumns, Role.ROWS],
    leg_rows: LegRows,
    rows: Annotated[PeriodColumns, Role.ROWS],
) -> Replays | None:
    (factors, by_factor), by_request = indexed_factors(call, factor_rows), index_of(call, requests.key)
    history, legs = (
        history_of(call, factors, by_factor, quotes),
        values.legs_of(call, leg_rows, by_request, by_factor),
    )
    owners, count = places_in(call, by_request, rows.request, 0), len(requests.key)
    order = pair_order(owners, rows.key)
    periods = PeriodColumns(
        in_order(owners, order),
        in_order(rows.key, order),
        in_order(rows.start_date, order),
        in_order(rows.end_date, order),
    )
    first_period, first_cell = first_rows(periods.request, count), np.zeros(count + 1, np.int64)
    for request in range(count):
        holdings = values.count_holdings(legs.holding, legs.first[request], legs.first[request + 1])
        first_cell[request + 1] = first_cell[request] + holdings * (
            first_period[request + 1] - first_period[request]
        )
    cells = first_cell[count]
    if stopped(call) or over_cap(call, TOO_MANY_FIGURES, cells, MOST_FIGURES):
        return None
    keys = np.full((3, cells), NONE, np.int64)
    results = Replays(keys[0], keys[1], np.empty(cells), np.full(cells, OK, np.int64), keys[2])
    schedule = Schedule(requests, periods, first_period, first_cell)
    parallel_for(call, _replay_request, count, (history, legs, schedule, results))
    return results
