"""Each request's window of days, with what is wrong in it. A request is a list of factors on a day."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.market_risk.scenarios import checks
from duckcop.kernels.market_risk.scenarios.keys import (
    INCONSISTENT,
    NONE,
    count_below,
    first_rows,
    index_of,
    places_in,
)
from duckcop.kernels.market_risk.scenarios.market import (
    Days,
    Factors,
    Market,
    Quotes,
    first_usable,
    market_digest,
    market_of_quotes,
    window_changes,
)
from duckcop.kernels.numerics.sorting import in_order, pair_order
from duckcop.runtime.calls import parallel_for, refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Call, IntMatrix, IntVector, Matrix, Role, Size, Vector

FEWEST_DAYS = 20
LONGEST_WINDOW = 100_000
LONGEST_HORIZON = 250
WHOLE_BOOK = NONE  # in place of a factor
FACTOR, STATUS, DATE = range(3)  # the columns of a note

WindowDays: TypeAlias = Annotated[int, Size(FEWEST_DAYS, LONGEST_WINDOW)]


class WindowRule(NamedTuple):
    window_days: WindowDays
    fewest_days: WindowDays


class RequestColumns(NamedTuple):
    """Requests, sorted by refit block and then by book, so that neighbours can share their fits."""

    key: Vector
    date: Vector
    horizon: Annotated[Vector, Size(1, LONGEST_HORIZON)]


class NeedColumns(NamedTuple):
    """The factors that each request needs. A row may be repeated."""

    request: Vector
    factor: Vector


Requests: TypeAlias = Annotated[RequestColumns, Role.ROWS]
Needs: TypeAlias = Annotated[NeedColumns, Role.ROWS]


class MarketRows(NamedTuple):
    """What `_dc_markets` sends: the requests that share a calendar, and their quotes."""

    rule: WindowRule
    days: Days
    factors: Factors
    quotes: Quotes
    requests: Requests
    needs: Needs


class Span(NamedTuple):
    """The first and last day of a window of changes, and of the one that the parameters are fitted to."""

    start: int
    end: int
    fit_start: int
    fit_end: int


class Windows(NamedTuple):
    first: IntVector  # where each request's factors start, and where the last end
    factors: IntVector
    spans: IntMatrix  # a row for each request: its Span, and then its digest
    notes: Matrix  # a request's slots: one for each factor, one for the calendar, one for the valuation


class Notes(NamedTuple):
    """Parallel lists. Requests and factors are named by their keys."""

    request: IntVector
    factor: IntVector
    status: Annotated[IntVector, Role.STATUS]
    date: Vector


class Outcomes(NamedTuple):
    request: IntVector
    window_days: IntVector
    digest: IntVector
    notes: Notes


@kernel
def factors_of(windows: Windows, request: int) -> IntVector:
    return windows.factors[windows.first[request] : windows.first[request + 1]]


@kernel
def span_of(windows: Windows, request: int) -> Span:
    row = windows.spans[request]
    return Span(row[0], row[1], row[2], row[3])


@kernel
def notes_of(windows: Windows, request: int) -> Matrix:
    return windows.notes[windows.first[request] + 2 * request : windows.first[request + 1] + 2 * request + 2]


@kernel
def add_note(notes: Matrix, place: int, factor: int, finding: checks.Finding) -> None:
    notes[place, FACTOR], notes[place, STATUS], notes[place, DATE] = factor, finding.status, finding.date


@kernel
def has_failed(notes: Matrix) -> bool:
    failed = False
    for place in range(len(notes)):
        failed |= int(notes[place, STATUS]) in checks.FAILURES
    return failed


@kernel
def _shared_span(market: Market, factors: IntVector, end: int, rule: WindowRule, notes: Matrix) -> Span:
    """The window that all these factors have. It is empty, and the notes say why, if that is too short."""
    first, block_start = 0, end
    for i in range(len(factors)):
        add_note(notes, i, factors[i], checks.failure(market, factors[i], end, rule.fewest_days))
        first = max(first, first_usable(market, factors[i]))
    if len(factors) == 0:
        add_note(notes, 0, WHOLE_BOOK, checks.Finding(checks.NO_QUOTES, math.nan))
    if has_failed(notes):
        return Span(end + 1, end, end + 1, end)
    while block_start > 0 and market.days.block[block_start - 1] == market.days.block[end]:
        block_start -= 1
    fit_end = max(block_start, first + rule.fewest_days - 1)
    return Span(
        max(first, end + 1 - rule.window_days), end, max(first, fit_end + 1 - rule.window_days), fit_end
    )


@kernel
def _check_request(
    call: Call, request: int, market: Market, rule: WindowRule, dates: Vector, windows: Windows
) -> None:
    factors, notes, row = factors_of(windows, request), notes_of(windows, request), windows.spans[request]
    day = count_below(market.days.date, dates[request] + 1) - 1
    if day < 0:
        refuse(call, INCONSISTENT, math.nan)
        return
    span = _shared_span(market, factors, day, rule, notes)
    row[0], row[1], row[2], row[3] = span
    if span.start > span.end:
        return
    row[4] = market_digest(market, factors, max(span.fit_start, 1), span.end)
    changes = window_changes(market, factors, span.fit_start, span.end)
    longest_start = max(span.end + 1 - rule.window_days, 0)
    for i in range(len(factors)):
        finding = checks.unusable_change(market, factors[i], span.fit_start, changes[i])
        if finding.status == OK:
            window = changes[i][span.start - span.fit_start :]
            finding = checks.doubt(market, factors[i], longest_start, span.start, window)
        add_note(notes, i, factors[i], finding)
    add_note(notes, len(factors), WHOLE_BOOK, checks.calendar_doubt(market, span.start, span.end))


@kernel
def checked_windows(
    call: Call, market: Market, rule: WindowRule, requests: RequestColumns, needs: NeedColumns
) -> Windows:
    """The result is of no use if the call has stopped."""
    owners = places_in(call, index_of(call, requests.key), needs.request, 0)
    needed, count = places_in(call, index_of(call, market.factors.key), needs.factor, 0), len(requests.key)
    order = pair_order(owners, needed)
    factors, distinct = np.empty(len(order), np.int64), 0
    for i in range(len(order)):
        row, last = order[i], order[max(distinct - 1, 0)]
        if i == 0 or owners[row] != owners[last] or needed[row] != needed[last]:
            order[distinct], factors[distinct], distinct = row, int(needed[row]), distinct + 1
    factors, first = factors[:distinct], first_rows(in_order(owners, order[:distinct]), count)
    notes = np.full((len(factors) + 2 * count, 3), float(OK))
    windows = Windows(first, factors, np.full((count, 5), MISSING, np.int64), notes)
    parallel_for(call, _check_request, 0 if stopped(call) else count, (market, rule, requests.date, windows))
    return windows


@kernel
def outcomes_of(windows: Windows, request_keys: Vector, factor_keys: Vector) -> Outcomes:
    requests, room, count = len(windows.spans), len(windows.notes), 0
    facts, noted, dates = np.empty((3, requests), np.int64), np.empty((3, room), np.int64), np.empty(room)
    for request in range(requests):
        span, notes, key = span_of(windows, request), notes_of(windows, request), int(request_keys[request])
        facts[0, request], facts[1, request] = key, span.end + 1 - span.start
        facts[2, request] = windows.spans[request, 4]
        for place in range(len(notes)):
            if notes[place, STATUS] != OK:
                factor = int(notes[place, FACTOR])
                noted[0, count], noted[1, count] = key, NONE if factor == NONE else int(factor_keys[factor])
                noted[2, count], dates[count] = int(notes[place, STATUS]), notes[place, DATE]
                count += 1
    written = Notes(noted[0][:count], noted[1][:count], noted[2][:count], dates[:count])
    return Outcomes(facts[0], facts[1], facts[2], written)


@kernel
def book_windows(call: Call, rows: MarketRows) -> Outcomes | None:
    market = market_of_quotes(call, rows.days, rows.factors, rows.quotes)
    windows = checked_windows(call, market, rows.rule, rows.requests, rows.needs)
    return None if stopped(call) else outcomes_of(windows, rows.requests.key, rows.factors.key)
