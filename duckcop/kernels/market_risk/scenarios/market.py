"""Factors on one calendar: their levels, their changes, and the windows that models are fitted to."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.market_risk.scenarios.keys import NONE, UNKNOWN, Index, count_below, index_of, places_in
from duckcop.kernels.numerics.elementary import log1p
from duckcop.kernels.numerics.moments import Series
from duckcop.kernels.numerics.random import scramble
from duckcop.runtime.calls import cap, over_cap, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.primitives import float_bits, where
from duckcop.runtime.types import Call, IntVector, Matrix, Role, Vector

MOST_CELLS = 50_000_000  # factors times days
FEWEST_DAYS_FOR_BETA = 20
ESTIMATED = math.inf  # a beta

TOO_MANY_CELLS = cap(f"factors times days is {{value}}, but the limit is {MOST_CELLS:,}")


class DayColumns(NamedTuple):
    """The calendar, sorted by date."""

    date: Series
    weekdays: Vector  # how many there have been by then
    block: Vector  # the days of a block share the parameters that are fitted on its first


class FactorColumns(NamedTuple):
    """In the order of their names, which a simulation's draws follow."""

    key: Vector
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
def indexed_factors(call: Call, rows: FactorColumns) -> tuple[FactorColumns, Index]:
    """With each proxy's place for its key. A proxy that is not among them is not needed."""
    index = index_of(call, rows.key)
    proxies = places_in(call, index, rows.proxy, UNKNOWN)
    for i in range(len(proxies)):
        proxies[i] = max(proxies[i], NONE)
    return FactorColumns(rows.key, rows.is_log, proxies, rows.beta), index


@kernel
def blank_market(call: Call, days: DayColumns, factors: FactorColumns) -> Market:
    size, count = len(factors.is_log), len(days.date)
    if over_cap(call, TOO_MANY_CELLS, size * count, MOST_CELLS):
        count = 0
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
def market_of_quotes(call: Call, days: DayColumns, rows: FactorColumns, quotes: QuoteColumns) -> Market:
    """A day's level is the latest quote by then."""
    factors, index = indexed_factors(call, rows)
    market, places, day = blank_market(call, days, factors), places_in(call, index, quotes.factor, 0), 0
    size, count = market.levels.shape
    for i in range(0 if stopped(call) else len(places)):
        factor, date = int(places[i]), quotes.date[i]
        # Quotes mostly come in order.
        day = day + 1 if day + 1 < count and days.date[day + 1] == date else count_below(days.date, date)
        if day < count and date > market.quoted_on[factor, day]:
            market.levels[factor, day], market.quoted_on[factor, day] = quotes.value[i], date
    for factor in range(size if count else 0):
        _carry_and_difference(market, factor)
    return market


@kernel
def first_usable(market: Market, factor: int) -> int:
    """The first day that has a change, its own or its proxy's."""
    proxy, own = int(market.factors.proxy[factor]), int(market.first_change[factor])
    return own if proxy == NONE else min(own, int(market.first_change[proxy]))


@kernel
def proxy_beta(given: float, changes: Vector, proxy_changes: Vector) -> float:
    """The given beta, or else the regression slope; NaN if the days are too few."""
    if given != ESTIMATED:
        return given
    count = len(changes)
    x_sum = y_sum = squares = products = 0.0
    for t in range(count):
        x, y = proxy_changes[t], changes[t]
        x_sum, y_sum, squares, products = x_sum + x, y_sum + y, squares + x * x, products + x * y
    if count < FEWEST_DAYS_FOR_BETA:
        return math.nan
    return float((products - x_sum * y_sum / count) / (squares - x_sum * x_sum / count))


@kernel
def window_beta(market: Market, factor: int, start: int, end: int) -> float:
    """On the days of this window that the factor shares with its proxy."""
    proxy = int(market.factors.proxy[factor])
    first = max(start, market.first_change[factor], market.first_change[proxy])
    own, borrowed = market.changes[factor][first : end + 1], market.changes[proxy][first : end + 1]
    return proxy_beta(market.factors.beta[factor], own, borrowed)


@kernel
def fill_window(market: Market, factor: int, start: int, out: Vector) -> None:
    """The changes from day `start` on, which must be usable."""
    own = min(max(market.first_change[factor] - start, 0), len(out))
    if own > 0:
        proxy, beta = (
            int(market.factors.proxy[factor]),
            window_beta(market, factor, start, start + len(out) - 1),
        )
        for t in range(own):
            out[t] = beta * market.changes[proxy, start + t]
    for t in range(own, len(out)):
        out[t] = market.changes[factor, start + t]


@kernel
def window_changes(market: Market, factors: IntVector, start: int, end: int) -> Matrix:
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
        if proxy != NONE and market.first_change[factor] > start:
            digest += np.uint64(np.int64(float_bits(market.factors.beta[factor])))
            digest = scramble(digest + np.uint64(_checksum(market, proxy, start - 1, end)))
    return int(np.int64(digest >> np.uint64(1)))
