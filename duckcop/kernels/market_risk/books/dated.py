"""Books on given dates, with their quotes and no calendar: the start of steps, replays, bumps and holds."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.market_risk.books import legs as column
from duckcop.kernels.market_risk.books.fixings import fix_legs
from duckcop.kernels.market_risk.books.legs import Book, BookRows, book_of, factors_of_leg, points_of
from duckcop.kernels.market_risk.books.values import Valuation, check_legs, valuation_of
from duckcop.kernels.market_risk.scenarios.keys import Index, index_of
from duckcop.kernels.market_risk.scenarios.market import Factors, Quotes, indexed_factors
from duckcop.kernels.market_risk.scenarios.quotes import History, history_of, is_stale, latest_quote
from duckcop.kernels.pricing.instruments.terms import LARGEST_WHOLE
from duckcop.kernels.pricing.scenarios import Scenarios, still_scenarios
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, IntVector, Role, Vector, Within, status

NO_QUOTE = status("failed: there is no quote of {series} by {date}")
OLD_QUOTE = status("stale: the last quote of {series} is more than 5 weekdays old")

Dates = Annotated[Vector, Within(-LARGEST_WHOLE, LARGEST_WHOLE)]


class RequestColumns(NamedTuple):
    key: Vector
    date: Dates
    next_date: Dates  # on which its scenarios are valued


class DatedRows(NamedTuple):
    """What `_dc_dated_books` sends."""

    factors: Factors
    quotes: Quotes
    requests: Annotated[RequestColumns, Role.ROWS]
    book: BookRows


class Dated(NamedTuple):
    history: History
    requests: RequestColumns
    book: Book
    by_request: Index
    by_factor: Index


@kernel
def dated_of(call: Call, rows: DatedRows) -> Dated:
    """The result is of no use if the call has stopped."""
    (factors, by_factor), by_request = indexed_factors(call, rows.factors), index_of(call, rows.requests.key)
    history = history_of(call, factors, by_factor, rows.quotes)
    return Dated(
        history, rows.requests, book_of(call, rows.book, by_request, by_factor), by_request, by_factor
    )


@kernel
def factors_held(book: Book, request: int, size: int) -> IntVector:
    is_held, factors, count = np.zeros(size, np.bool_), np.empty(size, np.int64), 0
    for leg in range(book.first[request], book.first[request + 1]):
        for factor in factors_of_leg(book.legs[leg], book.terms, points_of(book, request)):
            is_held[factor] = True
    for factor in range(size):
        factors[count] = factor
        count += is_held[factor]
    return factors[:count]


@kernel
def unmoved(call: Call, dated: Dated, request: int, factors: IntVector, count: int) -> Scenarios:
    """Scenarios at the request's levels, with moves to be filled in. This also fixes its legs."""
    levels, today = np.full(len(dated.history.factors.key), math.nan), dated.requests.date[request]
    for factor in factors:
        levels[factor] = latest_quote(dated.history, factor, today)[0]
    fix_legs(call, dated.history, dated.book, request, today)
    return still_scenarios(levels, factors, count, today, max(dated.requests.next_date[request], today))


@kernel
def checked_valuation(
    call: Call, dated: Dated, request: int, scenarios: Scenarios
) -> tuple[Valuation, Vector]:
    """With 1 for each leg that fails. A missing quote outranks any verdict, and a stale one any doubt."""
    book, points = dated.book, points_of(dated.book, request)
    valuation = valuation_of(call, book, request, scenarios)
    fails, quotes = check_legs(book, request, valuation), np.full(len(scenarios.levels), OK, np.int64)
    for factor in range(len(quotes)):
        if math.isnan(scenarios.levels[factor]):
            quotes[factor] = NO_QUOTE
        elif is_stale(latest_quote(dated.history, factor, scenarios.today)[1], scenarios.today):
            quotes[factor] = OLD_QUOTE
    for leg in range(len(fails)):
        verdict = book.verdicts[book.first[request] + leg]
        for factor in factors_of_leg(valuation.legs[leg], book.terms, points):
            is_graver = quotes[factor] == NO_QUOTE or (quotes[factor] == OLD_QUOTE and not fails[leg])
            if is_graver and verdict[column.STATUS] != NO_QUOTE:
                verdict[column.STATUS], verdict[column.AT_FAULT] = quotes[factor], factor
                fails[leg] = quotes[factor] == NO_QUOTE
    return valuation, fails
