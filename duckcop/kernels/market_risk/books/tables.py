"""Models and backtests on anyone's table of changes, with no levels and no calendar but its own times."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.market_risk.books.forecasts import (
    BOOKS,
    MODEL,
    Alphas,
    Forecasts,
    RequestColumns,
    Settings,
    forecast,
)
from duckcop.kernels.market_risk.books.valuation import LINEAR, NO_FX, LegColumns
from duckcop.kernels.market_risk.scenarios.checks import gravity
from duckcop.kernels.market_risk.scenarios.market import (
    INCONSISTENT,
    NO_PROXY,
    DayColumns,
    FactorColumns,
    Market,
    blank_market,
    day_on_or_after,
)
from duckcop.kernels.market_risk.scenarios.model import Design
from duckcop.kernels.market_risk.scenarios.paths import MOST_SCENARIOS, RangeColumns
from duckcop.kernels.numerics.sorting import argsort, pair_order
from duckcop.kernels.numerics.time_order import in_order
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.times import refuse_time
from duckcop.runtime.types import OK, Call, IntVector, Matrix, Role, Size, Vector, problem

FEWEST_DAYS = 20
LONGEST_WINDOW = 100_000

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


class Backtest(NamedTuple):
    """Parallel lists, with a cell for each day and alpha. Days and factors count from 1."""

    day: IntVector
    alpha: Vector
    var: Vector
    es: Vector
    pnl: Vector
    status: Annotated[IntVector, Role.STATUS]  # the day's gravest note
    factor: IntVector
    noted_day: Vector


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
def _panel(call: Call, rows: ChangeColumns, keys: Vector, first_block: int, refit_every: int) -> Panel:
    """Once a series has started, a time that it lacks has no change and keeps the exposure."""
    numbers, count = _day_numbers(rows)
    days = DayColumns(np.empty(count), np.empty(count), np.empty(count))
    for day in range(count):
        days.date[day], days.weekdays[day], days.block[day] = day + 1, day, (day - first_block) // refit_every
    factors = FactorColumns(
        np.full(len(keys), -1.0), np.full(len(keys), float(NO_PROXY)), np.zeros(len(keys))
    )
    market = blank_market(call, days, factors)
    exposures, is_seen = market.levels.copy(), np.zeros(market.levels.shape, np.bool_)
    by_key = argsort(keys)
    sorted_keys = in_order(keys, by_key)
    for row in range(0 if stopped(call) else len(numbers)):
        place, day = day_on_or_after(sorted_keys, rows.key[row]), int(numbers[row])
        if place == len(keys):
            refuse(call, INCONSISTENT, math.nan)
            break
        factor = by_key[place]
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
def _forecast_after(call: Call, panel: Panel, settings: Settings, first: int, end: int) -> Forecasts | None:
    """A request for each of these days, with a leg for each series."""
    size, count = len(panel.exposures), end - first
    requests, columns = RequestColumns(np.empty(count), np.full(count, 1.0)), np.zeros((8, size * count))
    legs = LegColumns(
        columns[0], columns[1], columns[2], columns[3], columns[4], columns[5], columns[6], columns[7]
    )
    legs.payoff.fill(LINEAR)
    legs.fx.fill(NO_FX)
    for request in range(count):
        requests.day[request] = first + request
        for factor in range(size):
            leg = request * size + factor
            legs.request[leg], legs.factor[leg] = request, factor
            legs.amount[leg] = panel.exposures[factor, first + request]
    return forecast(
        call, panel.market, settings, requests, legs, RangeColumns(np.empty(0), np.empty(0), np.empty(0))
    )


@kernel
def risk_model_fit(call: Call, rows: Changes, keys: Vector, design: Design) -> Forecasts | None:
    """`keys` puts the series in order."""
    panel = _panel(call, rows, keys, 0, 1)
    days = panel.exposures.shape[1]
    if stopped(call) or days == 0:
        return None
    settings = Settings(design, max(days, FEWEST_DAYS), FEWEST_DAYS, 0, 0, np.empty(0), MODEL)
    return _forecast_after(call, panel, settings, days - 1, days)


@kernel
def _backtest_of(found: Forecasts, first: int, pnl: Vector) -> Backtest:
    figures, notes, cells = found.figures, found.notes, len(found.figures.var)
    width = cells // len(pnl)
    out = Backtest(
        np.empty(cells, np.int64), figures.alpha, figures.var, figures.es, np.empty(cells),
        np.full(cells, OK, np.int64), np.zeros(cells, np.int64), np.full(cells, math.nan),
    )  # fmt: skip
    for cell in range(cells):
        out.day[cell], out.pnl[cell] = first + 1 + cell // width, pnl[cell // width]
    for i in range(len(notes.status)):
        for cell in range(width * notes.request[i], width * (notes.request[i] + 1)):
            if gravity(notes.status[i]) > gravity(out.status[cell]):
                out.status[cell], out.factor[cell] = notes.status[i], notes.factor[i] + 1
                out.noted_day[cell] = notes.date[i]
    return out


@kernel
def risk_backtest(
    call: Call,
    rows: Changes,
    keys: Vector,
    design: Design,
    window_days: Annotated[int, Size(FEWEST_DAYS, LONGEST_WINDOW)],
    alphas: Alphas,
    refit_every: Annotated[int, Size(1, LONGEST_WINDOW)],
    n_sims: Annotated[int, Size(100, MOST_SCENARIOS)],
    seed: int,
) -> Backtest | None:
    """Every day that has a full window before it; if none has, the last day, with the reason."""
    panel = _panel(call, rows, keys, window_days - 1, refit_every)
    market, (size, days) = panel.market, panel.exposures.shape
    if stopped(call) or days < 2:
        return None
    earliest = days
    for factor in range(size):
        earliest = min(earliest, market.first_change[factor])
    first = min(earliest + window_days, days - 1)
    pnl = np.zeros(days - first)
    for factor in range(size):
        for day in range(first, days):
            change, exposure = market.changes[factor, day], panel.exposures[factor, day - 1]
            if exposure != 0:
                pnl[day - first] += exposure * (
                    math.expm1(change) if market.factors.is_log[factor] else change
                )
    settings = Settings(design, window_days, window_days, n_sims, seed, alphas, BOOKS)
    found = _forecast_after(call, panel, settings, first - 1, days - 1)
    return None if found is None else _backtest_of(found, first, pnl)
