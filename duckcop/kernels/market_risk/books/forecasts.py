"""The driver of forecasts: scenarios, then values, then groups, for many books on many days.

Each request's figures depend on its own legs and window alone.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from duckcop.kernels.market_risk.books import groups as grouping
from duckcop.kernels.market_risk.books.groups import Alphas, Figures, Groups, MemberColumns, Members
from duckcop.kernels.market_risk.books.values import LegColumns, LegRows, Legs, leg_status, legs_of
from duckcop.kernels.market_risk.scenarios import windows as window
from duckcop.kernels.market_risk.scenarios.checks import Finding
from duckcop.kernels.market_risk.scenarios.correlation import Dependence
from duckcop.kernels.market_risk.scenarios.keys import index_of
from duckcop.kernels.market_risk.scenarios.market import Market, market_of_quotes
from duckcop.kernels.market_risk.scenarios.simulated import (
    Settings,
    nothing_simulated,
    scenarios_after,
    simulate_request,
)
from duckcop.kernels.market_risk.scenarios.windows import (
    WHOLE_BOOK,
    MarketRows,
    Outcomes,
    RequestColumns,
    Windows,
)
from duckcop.runtime.calls import parallel_for, stopped
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import OK, Call, IntVector, Vector


class Inputs(NamedTuple):
    market: MarketRows
    settings: Settings
    alphas: Alphas
    legs: LegRows
    members: Members


class Forecasts(NamedTuple):
    figures: Figures
    outcomes: Outcomes


class Job(NamedTuple):
    market: Market
    windows: Windows
    settings: Settings
    requests: RequestColumns
    legs: Legs
    groups: Groups


@kernel
def can_value(market: Market, windows: Windows, legs: Legs, request: int) -> bool:
    """If not, the request's notes say why."""
    notes, nothing = window.notes_of(windows, request), np.empty((0, 0))
    if window.has_failed(notes):
        return False
    today = scenarios_after(market, windows.factors[:0], window.span_of(windows, request).end, 0, nothing)
    for leg in range(legs.first[request], legs.first[request + 1]):
        found = leg_status(legs, leg, today)
        if found != OK:
            window.add_note(notes, -1, int(legs.factor[leg]), Finding(found, today.today))
            return False
    return True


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
    market, windows, settings, requests, legs, groups = job
    last = nothing_simulated(settings.design, len(market.changes))
    for request in range(first_request, end):
        if can_value(market, windows, legs, request):
            last = simulate_request(
                call, market, windows, settings, requests.horizon, request, last, estimate, start, step
            )
            if stopped(call):
                return
            found = grouping.measure_groups(call, groups, request, legs, last.scenarios)
            window.add_note(window.notes_of(windows, request), -1, WHOLE_BOOK, Finding(found, math.nan))


@kernel
def job_of(
    call: Call,
    market: Market,
    windows: Windows,
    settings: Settings,
    requests: RequestColumns,
    alphas: Vector,
    legs: LegColumns,
    members: MemberColumns,
) -> Job:
    by_request, by_factor = index_of(call, requests.key), index_of(call, market.factors.key)
    groups = grouping.groups_of(call, alphas, members, by_request, by_factor)
    return Job(market, windows, settings, requests, legs_of(call, legs, by_request, by_factor), groups)


@kernel
def job_from_sql(call: Call, inputs: Inputs) -> Job:
    rows = inputs.market
    market = market_of_quotes(call, rows.days, rows.factors, rows.quotes)
    windows = window.checked_windows(call, market, rows.rule, rows.requests, rows.needs)
    return job_of(
        call, market, windows, inputs.settings, rows.requests, inputs.alphas, inputs.legs, inputs.members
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
    return Forecasts(grouping.figures_of(groups.key, groups.alphas, groups.figures), outcomes)
