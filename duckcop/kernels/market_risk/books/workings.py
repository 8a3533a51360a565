"""What lies behind one forecast: its window of changes, and each holding's P&L in its scenarios."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.market_risk.books.fixings import fix_legs
from duckcop.kernels.market_risk.books.legs import (
    HOLDING,
    Book,
    BookRows,
    LegNotes,
    book_of,
    count_holdings,
    end_of_holding,
    leg_notes,
)
from duckcop.kernels.market_risk.books.values import check_legs, none_kept, valuation_of, value_legs
from duckcop.kernels.market_risk.scenarios import windows as window
from duckcop.kernels.market_risk.scenarios.checks import NO_PNL, Finding
from duckcop.kernels.market_risk.scenarios.dependence_models import MODELS, switches
from duckcop.kernels.market_risk.scenarios.fitting import fitted_margins, new_cache, note_poor_fits
from duckcop.kernels.market_risk.scenarios.keys import index_of
from duckcop.kernels.market_risk.scenarios.market import market_of_quotes, window_changes
from duckcop.kernels.market_risk.scenarios.model import Design
from duckcop.kernels.market_risk.scenarios.quotes import history_of
from duckcop.kernels.market_risk.scenarios.simulated import Settings, nothing_simulated, simulate_request
from duckcop.kernels.market_risk.scenarios.windows import WHOLE_BOOK, MarketRows, Outcomes
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.sorting import in_order
from duckcop.kernels.pricing.scenarios import Scenarios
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
    notes: LegNotes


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
def _holdings_pnl(call: Call, book: Book, scenarios: Scenarios) -> tuple[Vector, Matrix]:
    valuation, width, leg = valuation_of(call, book, 0, scenarios), scenarios.moves.shape[1], 0
    legs, fails = valuation.legs, check_legs(book, 0, valuation)
    count = count_holdings(legs, 0, len(legs))
    if dot(fails, fails) > 0 or over_cap(call, TOO_MANY_VALUES, count * width, MOST_VALUES):
        count = 0
    holdings, pnl = np.empty(count), np.empty((count, width))
    for i in range(count):
        holdings[i], end = legs[leg, HOLDING], end_of_holding(legs, leg, len(legs))
        value_legs(call, valuation, none_kept(), leg, end, pnl[i])
        leg = end
    return holdings, pnl


@kernel
def book_scenarios(call: Call, rows: MarketRows, settings: Settings, book_rows: BookRows) -> Values | None:
    """Of the first request."""
    market, requests, keys = (
        market_of_quotes(call, rows.days, rows.factors, rows.quotes),
        rows.requests,
        rows.factors.key,
    )
    windows, by_factor = (
        window.checked_windows(call, market, rows.rule, requests, rows.needs),
        index_of(call, keys),
    )
    book = book_of(call, book_rows, index_of(call, requests.key), by_factor)
    if stopped(call) or len(requests.key) == 0:
        return None
    holdings, pnl, notes = np.empty(0), np.empty((0, 0)), window.notes_of(windows, 0)
    if not window.has_failed(notes):
        last = nothing_simulated(settings.design, len(keys))
        last = simulate_request(
            call, market, windows, settings, requests.horizon, 0, last, estimate, start, step
        )
        history = history_of(call, market.factors, by_factor, rows.quotes)
        if stopped(call):
            return None
        fix_legs(call, history, book, 0, last.scenarios.today)
        holdings, pnl = _holdings_pnl(call, book, last.scenarios)
    for i in range(len(pnl)):
        if not math.isfinite(dot(pnl[i], pnl[i])):
            window.add_note(notes, -1, WHOLE_BOOK, Finding(NO_PNL, math.nan))
    return Values(
        holdings, pnl, window.outcomes_of(windows, requests.key, keys), leg_notes(book, requests.key, keys)
    )
