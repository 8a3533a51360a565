"""A model as a value in SQL: fitting one to a table of changes, and drawing from it."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.market_risk.scenarios import windows as window
from duckcop.kernels.market_risk.scenarios.dependence_models import MODELS, switches
from duckcop.kernels.market_risk.scenarios.fitting import fitted_margins, new_cache, note_poor_fits
from duckcop.kernels.market_risk.scenarios.model import Design, Model, assembled_model, is_whole
from duckcop.kernels.market_risk.scenarios.panel import Changes, daily_requests, panel_of
from duckcop.kernels.market_risk.scenarios.paths import MOST_SCENARIOS, Ranges, Simulation, simulated
from duckcop.kernels.market_risk.scenarios.windows import FEWEST_DAYS, LONGEST_HORIZON, Outcomes, WindowRule
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, Call, Matrix, Role, Size, Vector, problem

DEFAULT_SCENARIOS = 10_000

DAMAGED = problem("this is not a whole model; pass the field model of risk_model_fit as it is")

estimate, start, step = switches(MODELS)


class Fit(NamedTuple):
    model: Model | None
    outcomes: Outcomes


@kernel
def risk_model_fit(call: Call, rows: Changes, keys: Vector, design: Design) -> Fit | None:
    """`keys` puts the series in order."""
    market = panel_of(call, rows, keys, 0, 1).market
    size, days = market.changes.shape
    if stopped(call) or days == 0:
        return None
    requests, needs = daily_requests(days - 1, 1, size)
    windows = window.checked_windows(
        call, market, WindowRule(max(days, FEWEST_DAYS), FEWEST_DAYS), requests, needs
    )
    if stopped(call):
        return None
    if window.has_failed(windows.notes):
        return Fit(None, window.outcomes_of(windows, requests.key, market.factors.key))
    cache, span = new_cache(size), window.span_of(windows, 0)
    margins, residuals = fitted_margins(call, market, design, windows.factors, span, cache)
    parameters = np.empty(0) if stopped(call) else estimate(design.copula, call, residuals)
    if stopped(call):
        return None
    note_poor_fits(windows.factors, cache, windows.notes)
    state = start(design.copula, call, parameters, residuals, design.dynamic)
    outcomes = window.outcomes_of(windows, requests.key, market.factors.key)
    return Fit(assembled_model(design, margins, parameters, state), outcomes)


@kernel
def risk_scenarios(
    call: Call,
    model: Model,
    n: Annotated[int, Size(1, MOST_SCENARIOS), Role.NULLABLE],
    horizon: Annotated[int, Size(1, LONGEST_HORIZON)],
    seed: int,
    given: Ranges,
) -> Matrix:
    if not is_whole(model):
        refuse(call, DAMAGED, math.nan)
        return np.empty((0, 0))
    simulation = Simulation(DEFAULT_SCENARIOS if n == MISSING else n, n == MISSING, horizon, seed)
    return simulated(call, model, simulation, given, step)
