"""What lies behind one forecast: its window of changes, and each holding's P&L in its scenarios."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.market_risk.books import values
from duckcop.kernels.market_risk.books.forecasts import can_value
from duckcop.kernels.market_risk.scenarios import windows as window
from duckcop.kernels.market_risk.scenarios.checks import NO_PNL, Finding
from duckcop.kernels.market_risk.scenarios.dependence_models import MODELS, switches
from duckcop.kernels.market_risk.scenarios.fitting import fitted_margins, new_cache, note_poor_fits
from duckcop.kernels.market_risk.scenarios.keys import index_of
from duckcop.kernels.market_risk.scenarios.market import market_of_quotes, window_changes
from duckcop.kernels.market_risk.scenarios.model import Design
from duckcop.kernels.market_risk.scenarios.simulated import Settings, nothing_simulated, simulate_request
from duckcop.kernels.market_risk.scenarios.windows import WHOLE_BOOK, MarketRows, Outcomes
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.sorting import in_order
from duckcop.runtime.calls import cap, over_cap, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, Vector

MOST_VALUES = 200_000_000

TOO_MANY_VALUES = cap(f"positions times scenarios is {{value}}, but the limit is {MOST_VALUES:,}")

estimate, start, step = switches(MODELS)


class Changes(NamedTuple):
    """The lists are empty if the request has failed."""

    factor: Vector
    level: Vector
    changes: Matrix  # a row for each factor
    dates: Vector
    outcomes: Outcomes


class Values(NamedTuple):
    """The lists are empty if the request has failed."""

    holding: Vector
    pnl: Matrix  # a row for each holding
    outcomes: Outcomes


@kernel
def book_changes(call: Call, rows: MarketRows, design: Design) -> Changes | None:
    """Of the first request."""
    market = market_of_quotes(call, rows.days, rows.factors, rows.quotes)
    windows = window.checked_windows(call, market, rows.rule, rows.requests, rows.needs)
    if stopped(call) or len(rows.requests.key) == 0:
        return None
    held, span, notes = window.factors_of(windows, 0), window.span_of(windows, 0), window.notes_of(windows, 0)
    if window.has_failed(notes):
        held = held[:0]
    else:
        cache = new_cache(len(market.changes))
        fitted_margins(call, market, design, held, span, cache)
        note_poor_fits(held, cache, notes)
    levels = np.empty(len(held))
    for i in range(len(held)):
        levels[i] = market.levels[held[i], span.end]
    return Changes(
        in_order(rows.factors.key, held),
        levels,
        window_changes(market, held, span.start, span.end),
        rows.days.date[span.start : span.end + 1],
        window.outcomes_of(windows, rows.requests.key, rows.factors.key),
    )


@kernel
def book_scenarios(
    call: Call, rows: MarketRows, settings: Settings, leg_rows: values.LegRows
) -> Values | None:
    """Of the first request."""
    market, requests = market_of_quotes(call, rows.days, rows.factors, rows.quotes), rows.requests
    windows = window.checked_windows(call, market, rows.rule, requests, rows.needs)
    legs = values.legs_of(call, leg_rows, index_of(call, requests.key), index_of(call, rows.factors.key))
    if stopped(call) or len(requests.key) == 0:
        return None
    last, leg, count = nothing_simulated(settings.design, len(market.changes)), 0, 0
    if can_value(market, windows, legs, 0):
        last = simulate_request(
            call, market, windows, settings, requests.horizon, 0, last, estimate, start, step
        )
        count = values.count_holdings(legs.holding, 0, legs.first[1])
    if stopped(call) or over_cap(call, TOO_MANY_VALUES, count * last.scenarios.moves.shape[1], MOST_VALUES):
        return None
    holdings, pnl = np.empty(count), np.empty((count, last.scenarios.moves.shape[1]))
    for i in range(count):
        holdings[i], end = legs.holding[leg], values.end_of_holding(legs.holding, leg, legs.first[1])
        values.value_legs(call, legs, leg, end, last.scenarios, pnl[i])
        if not math.isfinite(dot(pnl[i], pnl[i])):
            window.add_note(window.notes_of(windows, 0), -1, WHOLE_BOOK, Finding(NO_PNL, math.nan))
        leg = end
    return Values(holdings, pnl, window.outcomes_of(windows, requests.key, rows.factors.key))
