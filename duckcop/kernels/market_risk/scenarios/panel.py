"""A market from anyone's table of changes. Its levels are 1, its dates count from 1 and its keys from 0."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.market_risk.scenarios.keys import NONE, index_of, places_in
from duckcop.kernels.market_risk.scenarios.market import (
    DayColumns,
    FactorColumns,
    Market,
    blank_market,
)
from duckcop.kernels.market_risk.scenarios.windows import NeedColumns, RequestColumns
from duckcop.kernels.numerics.sorting import pair_order
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.times import refuse_time
from duckcop.runtime.types import Call, Matrix, Role, Vector, problem

REPEATED = problem("a series has two rows with the time {value}; each needs its own")
MIXED_KINDS = problem("change_kind must be the same in all the rows of a series")


class ChangeColumns(NamedTuple):
    t: Vector
    tick: Vector
    key: Vector  # of the series
    change: Vector
    has_change: Vector
    exposure: Vector
    has_exposure: Vector
    is_log: Vector


Changes: TypeAlias = Annotated[ChangeColumns, Role.ROWS]


class Panel(NamedTuple):
    market: Market
    exposures: Matrix


@kernel
def counting(first: int, count: int) -> Vector:
    numbers = np.empty(count)
    for i in range(count):
        numbers[i] = first + i
    return numbers


@kernel
def _day_numbers(rows: ChangeColumns) -> tuple[Vector, int]:
    """Each row's place among the distinct times, and how many those are."""
    order, numbers, count = pair_order(rows.t, rows.tick), np.empty(len(rows.t)), 0
    for place in range(len(order)):
        row, before = order[place], order[place - 1]
        count += place == 0 or rows.t[row] != rows.t[before] or rows.tick[row] != rows.tick[before]
        numbers[row] = count - 1
    return numbers, count


@kernel
def panel_of(call: Call, rows: ChangeColumns, keys: Vector, first_block: int, refit_every: int) -> Panel:
    """Once a series has started, a time that it lacks has no change and keeps the exposure."""
    numbers, count = _day_numbers(rows)
    days = DayColumns(np.empty(count), np.empty(count), np.empty(count))
    for day in range(count):
        days.date[day], days.weekdays[day], days.block[day] = day + 1, day, (day - first_block) // refit_every
    size = len(keys)
    factors = FactorColumns(
        counting(0, size), np.full(size, -1.0), np.full(size, float(NONE)), np.zeros(size)
    )
    market = blank_market(call, days, factors)
    exposures, is_seen = market.levels.copy(), np.zeros(market.levels.shape, np.bool_)
    places = places_in(call, index_of(call, keys), rows.key, 0)
    for row in range(0 if stopped(call) else len(numbers)):
        factor, day = int(places[row]), int(numbers[row])
        if is_seen[factor, day]:
            refuse_time(call, REPEATED, rows.t[row], rows.tick[row])
        if factors.is_log[factor] >= 0 and factors.is_log[factor] != rows.is_log[row]:
            refuse(call, MIXED_KINDS, math.nan)
        is_seen[factor, day], factors.is_log[factor] = True, rows.is_log[row]
        if rows.has_change[row]:
            market.changes[factor, day], market.quoted_on[factor, day] = rows.change[row], day + 1
            market.first_change[factor] = min(market.first_change[factor], day)
        if rows.has_exposure[row]:
            exposures[factor, day] = rows.exposure[row]
    for factor in range(len(keys)):
        market.levels[factor].fill(1.0)
        for day in range(exposures.shape[1]):
            if math.isnan(exposures[factor, day]):
                exposures[factor, day] = exposures[factor, day - 1] if day else 0.0
            if day > market.first_change[factor] and math.isnan(market.changes[factor, day]):
                market.changes[factor, day] = 0.0
                market.quoted_on[factor, day] = market.quoted_on[factor, day - 1]
    return Panel(market, exposures)


@kernel
def daily_requests(first_day: int, count: int, size: int) -> tuple[RequestColumns, NeedColumns]:
    """One-day requests that need every factor. Their keys count from 0."""
    needs = NeedColumns(np.empty(count * size), np.empty(count * size))
    for i in range(count * size):
        needs.request[i], needs.factor[i] = i // size, i % size
    return RequestColumns(counting(0, count), counting(first_day + 1, count), np.full(count, 1.0)), needs
