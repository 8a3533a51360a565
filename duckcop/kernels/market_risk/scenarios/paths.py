"""Scenarios from a model: each factor's change over a horizon, by simulated paths."""

import math
from collections.abc import Callable
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.dependence.multivariate.conditional import Given
from duckcop.kernels.market_risk.scenarios.correlation import days_ahead
from duckcop.kernels.market_risk.scenarios.dependence_models import IS_PARAMETRIC
from duckcop.kernels.market_risk.scenarios.margins import change_cdf, shocks_at
from duckcop.kernels.market_risk.scenarios.model import Model
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.random import new_stream
from duckcop.kernels.volatility.models.models import model_advance
from duckcop.runtime.calls import cap, over_cap, refuse, stopped
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Call, Matrix, Role, Vector, problem

MOST_SCENARIOS = 10_000_000
MOST_CHANGES = 50_000_000  # scenarios times factors
MOST_STEPS = 2_000_000_000  # and times the horizon
EDGE = 1e-15
STRESS_ROOM = 3.0  # other factors' shocks may reach this many times the largest one given

TOO_MANY_CHANGES = cap(f"scenarios times factors is {{value}}, but the limit is {MOST_CHANGES:,}")
TOO_MANY_STEPS = cap(f"scenarios times factors times horizon is {{value}}, but the limit is {MOST_STEPS:,}")
NEEDS_PARAMETRIC = problem(
    "given needs a parametric copula, since it may lie beyond the data; fit with copula := 't'"
)
ONE_DAY_ONLY = problem("given holds for one day's changes, so horizon must be 1; got {value}")
UNKNOWN_FACTOR = problem("given must name each series of the model at most once")
EMPTY_RANGE = problem("in given, low must be finite and not above high; got {value}")


class RangeColumns(NamedTuple):
    """Ranges that factors' changes must lie in, with infinity for an open end. Factors count from 0."""

    factor: Vector
    low: Vector
    high: Vector


Ranges: TypeAlias = Annotated[RangeColumns, Role.ROWS]


class Simulation(NamedTuple):
    scenarios: int
    each_day_once: bool  # in place of that many draws; it applies only to the empirical copula over one day
    horizon: int
    seed: int


class Paths(NamedTuple):
    """A row for each factor and a column for each scenario."""

    totals: Matrix
    draws: Matrix  # the latest day's
    variances: Matrix  # the next day's


@kernel
def _check_ranges(call: Call, model: Model, horizon: int, ranges: RangeColumns) -> None:
    if len(ranges.factor) and not IS_PARAMETRIC[model.copula]:
        refuse(call, NEEDS_PARAMETRIC, math.nan)
    if len(ranges.factor) and horizon > 1:
        refuse(call, ONE_DAY_ONLY, float(horizon))
    named = np.zeros(len(model.margins.sigma), np.bool_)
    for i in range(len(ranges.factor)):
        if not 0 <= ranges.factor[i] < len(named) or named[int(ranges.factor[i])]:
            refuse(call, UNKNOWN_FACTOR, math.nan)
            return
        named[int(ranges.factor[i])] = True
        if ranges.low[i] > ranges.high[i] or ranges.low[i] == math.inf or ranges.high[i] == -math.inf:
            refuse(call, EMPTY_RANGE, ranges.low[i])


@kernel
def _given_uniforms(model: Model, ranges: RangeColumns) -> tuple[Given, float]:
    """The ranges in u, and the largest shock that they force, in root mean squares."""
    count, largest = len(ranges.factor), 0.0
    given = Given(np.empty(count, np.int64), np.zeros(count), np.full(count, 1.0))
    for i in range(count):
        factor = given.variable[i] = int(ranges.factor[i])
        if ranges.low[i] > -math.inf:
            given.low[i] = min(max(change_cdf(model.margins, factor, ranges.low[i]), EDGE), 1 - EDGE)
        if ranges.high[i] < math.inf:
            given.high[i] = min(max(change_cdf(model.margins, factor, ranges.high[i]), EDGE), 1 - EDGE)
        residuals = model.margins.residuals[factor]
        usual = model.margins.sigma[factor] * math.sqrt(dot(residuals, residuals) / len(residuals))
        if usual > 0:
            largest = max(largest, ranges.low[i] / usual, -ranges.high[i] / usual)
    return given, largest


@kernel
def _advance_factor(model: Model, factor: int, shocks: Vector, variances: Vector, totals: Vector) -> None:
    """Add a day to one factor's paths. The shocks are overwritten."""
    coefficients = model.margins.coefficients[factor]
    for k in range(len(shocks)):
        shocks[k] *= math.sqrt(variances[k])
        totals[k] += shocks[k]
    if len(coefficients) and not math.isnan(coefficients[0]):
        model_advance(model.volatility, coefficients, variances, shocks)
        for k in range(len(variances)):
            variances[k] = min(variances[k], model.margins.variance_cap[factor])


@kernel
def _each_day_once(call: Call, model: Model) -> Matrix:
    changes = days_ahead(call, model.dependence, 0).copy()
    for i in range(len(changes)):
        for t in range(changes.shape[1]):
            changes[i, t] *= model.margins.sigma[i]
    return changes


@kernel
def _new_paths(call: Call, model: Model, simulation: Simulation) -> Paths:
    """With no scenarios if the call has stopped."""
    size, count = len(model.margins.sigma), simulation.scenarios
    over_cap(call, TOO_MANY_CHANGES, size * count, MOST_CHANGES)
    over_cap(call, TOO_MANY_STEPS, size * count * simulation.horizon, MOST_STEPS)
    shape = (size, 0 if stopped(call) else count)
    paths = Paths(np.zeros(shape), np.empty(shape), np.empty(shape))
    for i in range(size):
        paths.variances[i].fill(model.margins.sigma[i] ** 2)
    return paths


@kernel
def _add_day(call: Call, model: Model, paths: Paths, room: float, ranges: RangeColumns) -> None:
    for i in range(len(paths.totals)):
        if stopped(call):
            return
        if IS_PARAMETRIC[model.copula]:
            shocks_at(model.margins, i, room, paths.draws[i])
        _advance_factor(model, i, paths.draws[i], paths.variances[i], paths.totals[i])
    for i in range(len(ranges.factor)):  # the trip through u and back is not exact
        row = paths.totals[int(ranges.factor[i])]
        for k in range(len(row)):
            row[k] = min(max(row[k], ranges.low[i]), ranges.high[i])


@inline
def simulated(
    call: Call, model: Model, simulation: Simulation, ranges: RangeColumns, step: Callable[..., None]
) -> Matrix:
    """A row for each factor and a column for each scenario."""
    _check_ranges(call, model, simulation.horizon, ranges)
    if simulation.each_day_once and simulation.horizon == 1 and not IS_PARAMETRIC[model.copula]:
        return _each_day_once(call, model)
    paths = _new_paths(call, model, simulation)
    if stopped(call):
        return paths.totals
    given, largest = _given_uniforms(model, ranges)
    for day in range(simulation.horizon):
        if not stopped(call):
            stream = new_stream(simulation.seed, day)
            step(
                model.copula, call, model.copula_parameters, model.dependence, day, given, stream, paths.draws
            )
            _add_day(call, model, paths, STRESS_ROOM * largest, ranges)
    return paths.totals
