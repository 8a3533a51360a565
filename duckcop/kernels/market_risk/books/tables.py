"""Backtests on anyone's table of changes and exposures."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.market_risk.books.by_any_model import run_block
from duckcop.kernels.market_risk.books.forecasts import Forecasts, forecast, job_of
from duckcop.kernels.market_risk.books.groups import WHOLE, Alphas, MemberColumns
from duckcop.kernels.market_risk.books.legs import UNITS, Book, BookRows, LegColumns, PointColumns
from duckcop.kernels.market_risk.books.values import add_leg, valuation_of
from duckcop.kernels.market_risk.scenarios.checks import gravity
from duckcop.kernels.market_risk.scenarios.keys import NONE
from duckcop.kernels.market_risk.scenarios.market import Market, QuoteColumns
from duckcop.kernels.market_risk.scenarios.model import Design
from duckcop.kernels.market_risk.scenarios.panel import Changes, daily_requests, panel_of
from duckcop.kernels.market_risk.scenarios.paths import MOST_SCENARIOS
from duckcop.kernels.market_risk.scenarios.simulated import Settings, ShockColumns, scenarios_after
from duckcop.kernels.market_risk.scenarios.windows import (
    LONGEST_WINDOW,
    NeedColumns,
    WindowDays,
    WindowRule,
    checked_windows,
)
from duckcop.kernels.pricing.instruments.instruments import INSTRUMENTS
from duckcop.kernels.pricing.instruments.sensitivities import FUTURES
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, IntVector, Matrix, Role, Size, Vector

EXPOSURE = float(INSTRUMENTS.index(FUTURES))  # a panel's levels are 1, so it is the gain for one point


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
def _legs_from(exposures: Matrix, needs: NeedColumns, first_day: int) -> BookRows:
    """A leg for each request and series."""
    count = len(needs.request)
    units, zeros = np.empty(count), np.zeros(count)
    for leg in range(count):
        units[leg] = exposures[int(needs.factor[leg]), first_day + int(needs.request[leg])]
    instrument, no_fx, none = np.full(count, EXPOSURE), np.full(count, float(NONE)), np.empty(0)
    legs = LegColumns(
        needs.request, zeros, needs.factor, instrument, needs.factor, units, no_fx, zeros, no_fx, zeros, zeros
    )
    return BookRows(legs, np.empty((0, 0)), PointColumns(none, none, none, none, none, none, none))


@kernel
def _next_day_pnl(call: Call, market: Market, book: Book, first_day: int) -> Vector:
    size, pnl = len(market.changes), np.zeros(len(book.first) - 1)
    factors, changes = np.empty(size, np.int64), np.empty((size, 1))
    for request in range(len(pnl)):
        day = first_day + request
        for factor in range(size):
            factors[factor], changes[factor, 0] = factor, market.changes[factor, day + 1]
        valuation = valuation_of(call, book, request, scenarios_after(market, factors, day, 1, changes))
        for leg in range(len(valuation.legs)):
            if valuation.legs[leg, UNITS] != 0:  # a series that is not held may not have started
                add_leg(valuation, leg, pnl[request : request + 1])
    return pnl


@kernel
def _backtest_of(found: Forecasts, first: int, pnl: Vector) -> Backtest:
    figures, notes, cells = found.figures, found.outcomes.notes, len(found.figures.var)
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
    window_days: WindowDays,
    alphas: Alphas,
    refit_every: Annotated[int, Size(1, LONGEST_WINDOW)],
    n_sims: Annotated[int, Size(100, MOST_SCENARIOS)],
    seed: int,
) -> Backtest | None:
    """Every day that has a full window before it; if none has, the last day, with the reason."""
    market, exposures = panel_of(call, rows, keys, window_days - 1, refit_every)
    size, days = exposures.shape
    if stopped(call) or days < 2:
        return None
    earliest = days
    for factor in range(size):
        earliest = min(earliest, market.first_change[factor])
    first = min(earliest + window_days, days - 1)
    count, none = days - first, np.empty(0)
    requests, needs = daily_requests(first - 1, count, size)
    windows = checked_windows(call, market, WindowRule(window_days, window_days), requests, needs)
    settings = Settings(design, n_sims, seed, ShockColumns(none, none, none, none))
    books = MemberColumns(requests.key, requests.key, np.full(count, float(WHOLE)), np.zeros(count))
    job = job_of(
        call,
        market,
        windows,
        settings,
        requests,
        alphas,
        QuoteColumns(none, none, none),
        _legs_from(exposures, needs, first - 1),
        books,
    )
    found = forecast(call, job, run_block)
    return (
        None
        if found is None
        else _backtest_of(found, first, _next_day_pnl(call, market, job.book, first - 1))
    )
