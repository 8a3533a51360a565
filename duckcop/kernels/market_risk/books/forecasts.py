"""The driver of forecasts: scenarios, then values, then groups, for many books on many days.

Each request's figures depend on its own legs and window alone.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duckcop.kernels.market_risk.books import groups as grouping
from duckcop.kernels.market_risk.books.fixings import fix_legs, scale_benchmark
from duckcop.kernels.market_risk.books.groups import Alphas, Figures, Groups, MemberColumns, Members
from duckcop.kernels.market_risk.books.legs import Book, BookRows, LegNotes, book_of, leg_notes
from duckcop.kernels.market_risk.books.values import check_legs, valuation_of
from duckcop.kernels.market_risk.scenarios import windows as window
from duckcop.kernels.market_risk.scenarios.checks import NO_BENCHMARK, Finding
from duckcop.kernels.market_risk.scenarios.correlation import Dependence
from duckcop.kernels.market_risk.scenarios.keys import index_of
from duckcop.kernels.market_risk.scenarios.market import Market, QuoteColumns, market_of_quotes
from duckcop.kernels.market_risk.scenarios.quotes import History, history_of
from duckcop.kernels.market_risk.scenarios.simulated import (
    Settings,
    nothing_simulated,
    simulate_request,
)
from duckcop.kernels.market_risk.scenarios.windows import (
    WHOLE_BOOK,
    MarketRows,
    Outcomes,
    RequestColumns,
    Windows,
)
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.pricing.scenarios import Scenarios
from duckcop.runtime.calls import parallel_for, stopped
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Call, IntVector, Vector


class Inputs(NamedTuple):
    market: MarketRows
    settings: Settings
    alphas: Alphas
    book: BookRows
    members: Members


class Forecasts(NamedTuple):
    figures: Figures
    outcomes: Outcomes
    notes: LegNotes


class Job(NamedTuple):
    market: Market
    windows: Windows
    settings: Settings
    requests: RequestColumns
    history: History
    book: Book
    groups: Groups


@kernel
def _value_and_group(call: Call, job: Job, request: int, scenarios: Scenarios) -> None:
    fix_legs(call, job.history, job.book, request, scenarios.today)
    is_scaled = scale_benchmark(call, job.book, request, scenarios)
    valuation = valuation_of(call, job.book, request, scenarios)
    fails = check_legs(job.book, request, valuation)
    if dot(fails, fails) == 0 and not stopped(call):
        found = (
            grouping.measure_groups(call, job.groups, request, job.book, valuation)
            if is_scaled
            else NO_BENCHMARK
        )
        window.add_note(window.notes_of(job.windows, request), -1, WHOLE_BOOK, Finding(found, math.nan))


@inline
def forecast_block(
    call: Call,
    first_request: int,
    end: int,
    job: Job,
    estimate: Callable[..., Vector],
    start: Callable[..., Dependence],
    step: Callable[..., None],
) -> None:
    """The three stages for a run of requests. The functions are those of `dependence_models.switches`."""
    market, windows, settings, horizons = job.market, job.windows, job.settings, job.requests.horizon
    last = nothing_simulated(settings.design, len(market.changes))
    for request in range(first_request, end):
        if not window.has_failed(window.notes_of(windows, request)):
            last = simulate_request(
                call, market, windows, settings, horizons, request, last, estimate, start, step
            )
            if stopped(call):
                return
            _value_and_group(call, job, request, last.scenarios)


@kernel
def job_of(
    call: Call,
    market: Market,
    windows: Windows,
    settings: Settings,
    requests: RequestColumns,
    alphas: Vector,
    quotes: QuoteColumns,
    rows: BookRows,
    members: MemberColumns,
) -> Job:
    by_request, by_factor = index_of(call, requests.key), index_of(call, market.factors.key)
    groups = grouping.groups_of(call, alphas, members, by_request, by_factor)
    count = len(quotes.date) if len(rows.terms) else 0  # only contracts look back to a mark or a reset
    needed = QuoteColumns(quotes.factor[:count], quotes.date[:count], quotes.value[:count])
    history, book = (
        history_of(call, market.factors, by_factor, needed),
        book_of(call, rows, by_request, by_factor),
    )
    return Job(market, windows, settings, requests, history, book, groups)


@kernel
def job_from_sql(call: Call, inputs: Inputs) -> Job:
    rows = inputs.market
    market = market_of_quotes(call, rows.days, rows.factors, rows.quotes)
    windows = window.checked_windows(call, market, rows.rule, rows.requests, rows.needs)
    return job_of(
        call,
        market,
        windows,
        inputs.settings,
        rows.requests,
        inputs.alphas,
        rows.quotes,
        inputs.book,
        inputs.members,
    )


@kernel
def _block_starts(windows: Windows, blocks: Vector) -> IntVector:
    """Where each refit block's requests start, and where the last end."""
    requests, count, block = len(windows.spans), 0, math.nan
    first = np.full(requests + 1, requests, np.int64)
    for request in range(requests):
        if blocks[window.span_of(windows, request).end] != block:
            first[count], count, block = request, count + 1, blocks[window.span_of(windows, request).end]
    return first[: count + 1]


@inline
def forecast(call: Call, job: Job, run_block: Callable[..., None]) -> Forecasts | None:
    """`run_block(call, block, starts, job)` calls `forecast_block`. The blocks share the threads."""
    if stopped(call):
        return None
    starts, groups = _block_starts(job.windows, job.market.days.block), job.groups
    parallel_for(call, run_block, len(starts) - 1 if len(groups.alphas) else 0, (starts, job))
    outcomes = window.outcomes_of(job.windows, job.requests.key, job.market.factors.key)
    return Forecasts(
        grouping.figures_of(groups.key, groups.alphas, groups.figures),
        outcomes,
        leg_notes(job.book, job.requests.key, job.market.factors.key),
    )
