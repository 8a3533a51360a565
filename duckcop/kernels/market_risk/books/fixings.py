"""What must be settled before legs are valued: what their marks and resets imply, and a benchmark's scale."""

import math

import numpy as np

from duckcop.kernels.market_risk.books import legs as column
from duckcop.kernels.market_risk.books.legs import Book, factors_of_leg, points_of
from duckcop.kernels.market_risk.books.values import add_leg, leg_in, valuation_of
from duckcop.kernels.market_risk.scenarios.quotes import History, latest_quote
from duckcop.kernels.numerics.sorting import argsort
from duckcop.kernels.pricing import curve_sets as point
from duckcop.kernels.pricing.instruments.instruments import instrument_fixed_on, instrument_implied
from duckcop.kernels.pricing.instruments.terms import LARGEST_WHOLE
from duckcop.kernels.pricing.scenarios import Scenarios, still_scenarios
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, Vector

OLDEST_POINT = 14  # days; a tenor that is no longer quoted is left out of its curve


@kernel
def _market_on(history: History, points: Matrix, date: float) -> Scenarios:
    """With the levels of the discount curves alone, and no scenario."""
    levels = np.full(len(history.factors.key), math.nan)
    for i in range(len(points)):
        if points[i, point.KIND] != point.CDS_SPREADS:
            value, quoted_on = latest_quote(history, int(points[i, point.FACTOR]), date)
            levels[int(points[i, point.FACTOR])] = value if date - quoted_on <= OLDEST_POINT else math.nan
    return still_scenarios(levels, np.empty(0, np.int64), 0, date, date)


@kernel
def implied_by(
    call: Call, history: History, legs: Matrix, terms: Matrix, points: Matrix, today: float
) -> Vector:
    """Each leg's spread, volatility or fixing, from the market of the day that fixed it; NaN for none."""
    dates, implied = np.full(len(legs), math.inf), np.full(len(legs), math.nan)
    for leg in range(len(legs) if len(terms) else 0):
        if legs[leg, column.TERMS] >= 0:
            date = instrument_fixed_on(
                int(legs[leg, column.INSTRUMENT]), terms[int(legs[leg, column.TERMS])], today
            )
            dates[leg] = date if abs(date) < LARGEST_WHOLE else math.inf
    order, place = argsort(dates[: len(dates) if len(terms) else 0]), 0
    while place < len(order) and dates[order[place]] < math.inf and not stopped(call):
        market = _market_on(history, points, dates[order[place]])
        curves = point.curves_of(call, points, market, False)
        while place < len(order) and dates[order[place]] == market.today:
            row = legs[order[place]]
            for factor in factors_of_leg(row, terms, points):
                market.levels[factor] = latest_quote(history, factor, market.today)[0]
            implied[order[place]] = instrument_implied(
                int(row[column.INSTRUMENT]), leg_in(row, terms), market, curves
            )
            place += 1
    return implied


@kernel
def fix_legs(call: Call, history: History, book: Book, request: int, today: float) -> None:
    legs = book.legs[book.first[request] : book.first[request + 1]]
    implied = implied_by(call, history, legs, book.terms, points_of(book, request), today)
    for leg in range(len(legs)):
        legs[leg, column.IMPLIED] = implied[leg]


@kernel
def scale_benchmark(call: Call, book: Book, request: int, scenarios: Scenarios) -> bool:
    """Turn a benchmark's legs into a short position as large as the book. False if either has no value."""
    legs, own, theirs, count = book.legs[book.first[request] : book.first[request + 1]], 0.0, 0.0, 0
    for leg in range(len(legs)):
        count += legs[leg, column.IS_BENCHMARK] != 0
    if count == 0:
        return True
    today = still_scenarios(scenarios.levels, np.empty(0, np.int64), 0, scenarios.today, scenarios.today)
    valuation = valuation_of(call, book, request, today)
    for leg in range(0 if stopped(call) else len(legs)):
        value = add_leg(valuation, leg, np.empty(0))
        own, theirs = (own, theirs + value) if legs[leg, column.IS_BENCHMARK] else (own + value, theirs)
    for leg in range(len(legs)):
        legs[leg, column.UNITS] *= -own / theirs if legs[leg, column.IS_BENCHMARK] else 1.0
    return own > 0 and theirs > 0
