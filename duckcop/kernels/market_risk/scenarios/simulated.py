"""Scenarios from a model: fits a request's window, simulates its changes, and applies them to its levels."""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.market_risk.scenarios.correlation import Dependence
from duckcop.kernels.market_risk.scenarios.fitting import (
    MarginCache,
    fitted_margins,
    new_cache,
    note_poor_fits,
)
from duckcop.kernels.market_risk.scenarios.market import Market
from duckcop.kernels.market_risk.scenarios.model import Design, Model, assembled_model, no_model
from duckcop.kernels.market_risk.scenarios.paths import MOST_SCENARIOS, RangeColumns, Simulation, simulated
from duckcop.kernels.market_risk.scenarios.windows import Windows, factors_of, notes_of, span_of
from duckcop.kernels.pricing.dates import add_business_days
from duckcop.kernels.pricing.scenarios import Scenarios, set_changes, still_scenarios
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Call, IntVector, Matrix, Role, Size, Vector

LOWEST_GROWTH = 1e-12

# What a request can reuse of the one before.
NOTHING, PARAMETERS, MODEL, SCENARIOS = range(4)


class ShockColumns(NamedTuple):
    """Ranges that factors' moves must lie in, with infinity for an open end."""

    factor: Vector
    low: Vector
    high: Vector
    is_return: Vector  # or else a difference


Shocks: TypeAlias = Annotated[ShockColumns, Role.ROWS]


class Settings(NamedTuple):
    design: Design
    n_sims: Annotated[int, Size(100, MOST_SCENARIOS)]
    seed: int
    shocks: Shocks


class Simulated(NamedTuple):
    """A request's scenarios, with what the next request may reuse."""

    request: int
    cache: MarginCache
    model: Model
    scenarios: Scenarios


@kernel
def nothing_simulated(design: Design, size: int) -> Simulated:
    scenarios = still_scenarios(np.empty(0), np.empty(0, np.int64), 0, 0.0, 0.0)
    return Simulated(-1, new_cache(size), no_model(design), scenarios)


@kernel
def _reusable(windows: Windows, horizons: Vector, earlier: int, request: int) -> int:
    if earlier < 0:
        return NOTHING
    factors, others = factors_of(windows, request), factors_of(windows, earlier)
    span, before = span_of(windows, request), span_of(windows, earlier)
    same = (
        len(factors) == len(others) and span.fit_start == before.fit_start and span.fit_end == before.fit_end
    )
    for i in range(len(factors) if same else 0):
        same &= factors[i] == others[i]
    if not same or span.end != before.end:
        return PARAMETERS if same else NOTHING
    return SCENARIOS if horizons[request] == horizons[earlier] else MODEL


@kernel
def _change_of(move: float, is_return: float, is_log: float, level: float) -> float:
    if math.isinf(move):
        return move
    if not is_log:
        return move * abs(level) if is_return else move
    return math.log(max(1 + (move if is_return else move / level), LOWEST_GROWTH))


@kernel
def _given_changes(market: Market, factors: IntVector, day: int, shocks: ShockColumns) -> RangeColumns:
    """Factors are numbered as in a model of them, and one that it lacks is -1."""
    count = len(shocks.factor)
    given = RangeColumns(np.full(count, -1.0), np.zeros(count), np.zeros(count))
    for i in range(count):
        for place in range(len(factors)):
            if market.factors.key[factors[place]] == shocks.factor[i]:
                is_log, level = market.factors.is_log[factors[place]], market.levels[factors[place], day]
                given.factor[i] = place
                given.low[i] = _change_of(shocks.low[i], shocks.is_return[i], is_log, level)
                given.high[i] = _change_of(shocks.high[i], shocks.is_return[i], is_log, level)
    return given


@kernel
def scenarios_after(market: Market, factors: IntVector, day: int, horizon: int, changes: Matrix) -> Scenarios:
    """`changes` has a row for each of these factors. With no rows, the result holds only the day's levels."""
    levels, today = np.empty(len(market.levels)), market.days.date[day]
    for factor in range(len(levels)):
        levels[factor] = market.levels[factor, day]
    date = float(add_business_days(int(today), horizon))
    scenarios = still_scenarios(levels, factors, changes.shape[1], today, date)
    for i in range(len(changes)):
        set_changes(scenarios, factors[i], market.factors.is_log[factors[i]], changes[i])
    return scenarios


@inline
def simulate_request(
    call: Call,
    market: Market,
    windows: Windows,
    settings: Settings,
    horizons: Vector,
    request: int,
    last: Simulated,
    estimate: Callable[..., Vector],
    start: Callable[..., Dependence],
    step: Callable[..., None],
) -> Simulated:
    """For a request that has not failed. The functions are those of `dependence_models.switches`."""
    design, model, horizon = settings.design, last.model, int(horizons[request])
    factors, span = factors_of(windows, request), span_of(windows, request)
    reused = _reusable(windows, horizons, last.request, request)
    if reused < MODEL:
        margins, residuals = fitted_margins(call, market, design, factors, span, last.cache)
        parameters = model.copula_parameters
        if reused < PARAMETERS and not stopped(call):
            parameters = estimate(design.copula, call, residuals)
        if stopped(call):
            return last
        state = start(design.copula, call, parameters, margins.residuals, design.dynamic)
        model = assembled_model(design, margins, parameters, state)
    note_poor_fits(factors, last.cache, notes_of(windows, request))
    scenarios = last.scenarios
    if reused < SCENARIOS and not stopped(call):
        given = _given_changes(market, factors, span.end, settings.shocks)
        changes = simulated(
            call, model, Simulation(settings.n_sims, True, horizon, settings.seed), given, step
        )
        # A stress happens at once, so nothing ages in it.
        scenarios = scenarios_after(market, factors, span.end, 0 if len(given.factor) else horizon, changes)
    return Simulated(request, last.cache, model, scenarios)
