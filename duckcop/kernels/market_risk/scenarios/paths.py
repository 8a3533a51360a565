"""Scenarios from a model: each factor's change over a horizon, by simulated paths."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.dependence.multivariate.conditional import Given
from duckcop.kernels.market_risk.scenarios.correlation import days_ahead
from duckcop.kernels.market_risk.scenarios.dependence_models import IS_PARAMETRIC, dependence_draw
from duckcop.kernels.market_risk.scenarios.margins import change_cdf, shocks_at
from duckcop.kernels.market_risk.scenarios.model import Model, is_whole
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.random import new_stream
from duckcop.kernels.volatility.models.models import model_advance
from duckcop.runtime.calls import cap, over_cap, refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, Call, Matrix, Role, Size, Vector, problem

DEFAULT_SCENARIOS = 10_000
MOST_SCENARIOS = 10_000_000
MOST_CHANGES = 50_000_000  # scenarios times factors
MOST_STEPS = 2_000_000_000  # and times the horizon
LONGEST_HORIZON = 250
EDGE = 1e-15
STRESS_ROOM = 3.0  # other factors' shocks may reach this many times the largest one given

Horizon: TypeAlias = Annotated[int, Size(1, LONGEST_HORIZON)]

DAMAGED = problem("this is not a whole model; pass the field model of risk_model_fit as it is")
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
def _step(model: Model, factor: int, shocks: Vector, variances: Vector, totals: Vector) -> None:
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
def simulate(
    call: Call, model: Model, count: int, each_day_once: bool, horizon: int, seed: int, ranges: RangeColumns
) -> Matrix:
    """A column for each scenario. `each_day_once` applies only to the empirical copula over one day."""
    size, parametric = len(model.margins.sigma), IS_PARAMETRIC[model.copula]
    _check_ranges(call, model, horizon, ranges)
    if each_day_once and horizon == 1 and not parametric:
        return _each_day_once(call, model)
    over_cap(call, TOO_MANY_CHANGES, size * count, MOST_CHANGES)
    over_cap(call, TOO_MANY_STEPS, size * count * horizon, MOST_STEPS)
    if stopped(call):
        return np.empty((size, 0))
    given, largest = _given_uniforms(model, ranges)
    totals, draws, variances = np.zeros((size, count)), np.empty((size, count)), np.empty((size, count))
    for i in range(size):
        variances[i].fill(model.margins.sigma[i] ** 2)
    for day in range(horizon):
        days, stream = days_ahead(call, model.dependence, day), new_stream(seed, day)
        dependence_draw(
            model.copula, call, model.copula_parameters, days, model.dependence.loadings, given, stream, draws
        )
        for i in range(size):
            if stopped(call):
                return np.empty((size, 0))
            if parametric:
                shocks_at(model.margins, i, STRESS_ROOM * largest, draws[i])
            _step(model, i, draws[i], variances[i], totals[i])
    for i in range(len(given.variable)):  # the trip through u and back is not exact
        row = totals[given.variable[i]]
        for k in range(count):
            row[k] = min(max(row[k], ranges.low[i]), ranges.high[i])
    return totals


@kernel
def risk_scenarios(
    call: Call,
    model: Model,
    n: Annotated[int, Size(1, MOST_SCENARIOS), Role.NULLABLE],
    horizon: Horizon,
    seed: int,
    given: Ranges,
) -> Matrix:
    if not is_whole(model):
        refuse(call, DAMAGED, math.nan)
        return np.empty((0, 0))
    return simulate(call, model, DEFAULT_SCENARIOS if n == MISSING else n, n == MISSING, horizon, seed, given)
