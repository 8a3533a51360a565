"""Factors on one calendar: their levels, their changes, and the windows that models are fitted to."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.numerics.elementary import log1p
from duckcop.kernels.numerics.moments import Series
from duckcop.kernels.numerics.random import scramble
from duckcop.runtime.calls import cap, over_cap, refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.primitives import float_bits, where
from duckcop.runtime.types import Call, IntVector, Matrix, Role, Vector, problem

MOST_CELLS = 50_000_000  # factors times days
FEWEST_DAYS_FOR_BETA = 20
NO_PROXY = -1
ESTIMATED = math.inf  # a beta

TOO_MANY_CELLS = cap(f"factors times days is {{value}}, but the limit is {MOST_CELLS:,}")
INCONSISTENT = problem("the days, factors, requests and legs do not belong together")


class DayColumns(NamedTuple):
    """The calendar, sorted by date."""

    date: Series
    weekdays: Vector  # how many there have been by then
    block: Vector  # the days of a block share the parameters that are fitted on its first


class FactorColumns(NamedTuple):
    is_log: Vector
    proxy: Vector
    beta: Vector


class QuoteColumns(NamedTuple):
    """The factors' quotes, in any order."""

    factor: Vector
    date: Vector
    value: Vector


Days: TypeAlias = Annotated[DayColumns, Role.ROWS]
Factors: TypeAlias = Annotated[FactorColumns, Role.ROWS]
Quotes: TypeAlias = Annotated[QuoteColumns, Role.ROWS]


class Market(NamedTuple):
    """A row for each factor and a column for each day. A day's change is from the day before."""

    days: DayColumns
    factors: FactorColumns
    levels: Matrix
    quoted_on: Matrix  # the date of the quote that gives the level
    changes: Matrix
    first_change: IntVector


@kernel
def is_within(values: Vector, low: int, end: int) -> bool:
    inside = True
    for value in values:
        inside &= low <= value < end
    return inside


@kernel
def day_on_or_after(dates: Vector, date: float) -> int:
    low, high = 0, len(dates)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if dates[middle] < date else (low, middle)
    return low


@kernel
def blank_market(call: Call, days: DayColumns, factors: FactorColumns) -> Market:
    size, count = len(factors.is_log), len(days.date)
    if over_cap(call, TOO_MANY_CELLS, size * count, MOST_CELLS):
        count = 0
    if not is_within(factors.proxy, NO_PROXY, size):
        refuse(call, INCONSISTENT, math.nan)
    unknown = np.full((size, count), math.nan)
    never = np.full((size, count), -math.inf)
    return Market(days, factors, unknown, never, unknown.copy(), np.full(size, count + 1, np.int64))


@kernel
def _carry_and_difference(market: Market, factor: int) -> None:
    levels, quoted_on, changes = market.levels[factor], market.quoted_on[factor], market.changes[factor]
    for t in range(1, len(levels)):
        if math.isnan(levels[t]):
            levels[t], quoted_on[t] = levels[t - 1], quoted_on[t - 1]
        if not math.isnan(levels[t - 1]):
            market.first_change[factor] = min(market.first_change[factor], t)
        changes[t] = levels[t] - levels[t - 1]
    if market.factors.is_log[factor]:
        earlier, later = levels[: len(levels) - 1], changes[1:]
        for t in range(len(later)):
            later[t] = where(earlier[t] > 0, log1p(later[t] / earlier[t]), math.nan)


@kernel
def market_of_quotes(call: Call, days: DayColumns, factors: FactorColumns, quotes: QuoteColumns) -> Market:
    """A day's level is the latest quote by then."""
    market, day = blank_market(call, days, factors), 0
    size, count = market.levels.shape
    if not is_within(quotes.factor, 0, size):
        refuse(call, INCONSISTENT, math.nan)
        return market
    for i in range(len(quotes.date)):
        factor, date = int(quotes.factor[i]), quotes.date[i]
        # Quotes mostly come in order.
        day = day + 1 if day + 1 < count and days.date[day + 1] == date else day_on_or_after(days.date, date)
        if day < count and date > market.quoted_on[factor, day]:
            market.levels[factor, day], market.quoted_on[factor, day] = quotes.value[i], date
    for factor in range(size if count else 0):
        _carry_and_difference(market, factor)
    return market


@kernel
def first_usable(market: Market, factor: int) -> int:
    """The first day that has a change, its own or its proxy's."""
    proxy, own = int(market.factors.proxy[factor]), int(market.first_change[factor])
    return own if proxy == NO_PROXY else min(own, int(market.first_change[proxy]))


@kernel
def proxy_beta(market: Market, factor: int, start: int, end: int) -> float:
    """The given beta, or else the regression slope on the window's shared days; NaN if too few."""
    if market.factors.beta[factor] != ESTIMATED:
        return float(market.factors.beta[factor])
    proxy = int(market.factors.proxy[factor])
    first = max(start, market.first_change[factor], market.first_change[proxy])
    count = end + 1 - first
    x_sum = y_sum = squares = products = 0.0
    for t in range(first, end + 1):
        x, y = market.changes[proxy, t], market.changes[factor, t]
        x_sum, y_sum, squares, products = x_sum + x, y_sum + y, squares + x * x, products + x * y
    if count < FEWEST_DAYS_FOR_BETA:
        return math.nan
    return float((products - x_sum * y_sum / count) / (squares - x_sum * x_sum / count))


@kernel
def fill_window(market: Market, factor: int, start: int, out: Vector) -> None:
    """The changes from day `start` on, which must be usable."""
    own = min(max(market.first_change[factor] - start, 0), len(out))
    if own > 0:
        proxy, beta = (
            int(market.factors.proxy[factor]),
            proxy_beta(market, factor, start, start + len(out) - 1),
        )
        for t in range(own):
            out[t] = beta * market.changes[proxy, start + t]
    for t in range(own, len(out)):
        out[t] = market.changes[factor, start + t]


@kernel
def windows(market: Market, factors: IntVector, start: int, end: int) -> Matrix:
    changes = np.empty((len(factors), end + 1 - start))
    for i in range(len(factors)):
        fill_window(market, factors[i], start, changes[i])
    return changes


@kernel
def _checksum(market: Market, factor: int, start: int, end: int) -> int:
    total, levels, dates = np.uint64(0), market.levels[factor][start:], market.days.date[start:]
    for t in range(end + 1 - start):
        level = where(levels[t] == levels[t], levels[t], math.inf)
        total += scramble(scramble(np.uint64(np.int64(float_bits(level)))) + np.uint64(np.int64(dates[t])))
    return int(np.int64(total >> np.uint64(2))) + int(market.factors.is_log[factor])


@kernel
def market_digest(market: Market, factors: IntVector, start: int, end: int) -> int:
    """Changes with any date or level behind these windows, and with how they are turned into changes."""
    digest = np.uint64(0)
    for factor in factors:
        digest = scramble(digest + np.uint64(_checksum(market, factor, start - 1, end)))
        proxy = int(market.factors.proxy[factor])
        if proxy != NO_PROXY and market.first_change[factor] > start:
            digest += np.uint64(np.int64(float_bits(market.factors.beta[factor])))
            digest = scramble(digest + np.uint64(_checksum(market, proxy, start - 1, end)))
    return int(np.int64(digest >> np.uint64(1)))
