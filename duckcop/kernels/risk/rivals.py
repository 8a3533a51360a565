"""The four VaR methods that need no copula."""

import math

import numpy as np

from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.risk.margins import fit_margins, shape_of
from duckcop.kernels.risk.measures import Risk, ewma_product, normal_risk
from duckcop.kernels.risk.plan import (
    EWMA,
    HISTORICAL,
    Plan,
    first_cell,
    record,
    record_failure,
    window_fault,
)
from duckcop.kernels.risk.scenarios import record_scenarios
from duckcop.kernels.volatility.moments import mean_and_deviation, standardised
from duckcop.kernels.volatility.skewt import quantile, tail_mean
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Vector

DECAY = 0.94


@kernel
def _mean_and_covariance(x: Vector, portfolio: Vector, method: int) -> tuple[float, float]:
    if method == EWMA:
        return 0.0, ewma_product(x, portfolio, DECAY)
    mean = mean_and_deviation(x)[0]
    centred = standardised(portfolio, mean_and_deviation(portfolio)[0], 1.0)
    return mean, dot(standardised(x, mean, 1.0), centred) / (len(x) - 1)


@kernel
def _record_normal(plan: Plan, day: int, slot: int) -> None:
    method, cell = plan.methods[slot], first_cell(plan, day, slot)
    portfolio = plan.portfolio[day - plan.window : day]
    mean, variance = _mean_and_covariance(portfolio, portfolio, method)
    sigma = math.sqrt(variance)
    for level in range(len(plan.alphas)):
        record(plan, cell + level, normal_risk(mean, sigma, plan.alphas[level]), OK)
    for asset in range(len(plan.weights) if len(plan.contributions) else 0):
        mean, covariance = _mean_and_covariance(
            plan.returns[asset][day - plan.window : day], portfolio, method
        )
        for level in range(len(plan.alphas)):
            marginal = normal_risk(mean, covariance / sigma, plan.alphas[level])
            plan.contributions[cell + level, asset] = plan.weights[asset] * marginal.es


@kernel
def forecast_from_windows(call: Call, plan: Plan, start: int, stop: int, slot: int) -> None:
    """Historical, normal or EWMA. There is nothing to refit: the window moves every day."""
    no_drifts = np.zeros(len(plan.weights))
    for day in range(start, stop):
        if stopped(call):
            return
        first = day - plan.window
        fault = window_fault(plan.portfolio[first:day])
        if fault:
            record_failure(plan, day, day + 1, slot, fault)
        elif plan.methods[slot] == HISTORICAL:
            cell = first_cell(plan, day, slot)
            record_scenarios(plan, cell, plan.returns, first, plan.window, no_drifts, plan.weights, OK)
        else:
            _record_normal(plan, day, slot)


@kernel
def forecast_from_garch(call: Call, plan: Plan, start: int, stop: int, slot: int) -> None:
    """A skewed-t GARCH of the portfolio's own return, in closed form."""
    own = np.empty((1, plan.window + stop - start))
    for t in range(plan.window + stop - start - 1):
        own[0, t] = plan.portfolio[start - plan.window + t]
    margins = fit_margins(call, own, plan.window, plan.window, plan.window + stop - start)
    if margins.fault:
        record_failure(plan, start, stop, slot, margins.fault)
        return
    shape, mean = shape_of(margins, 0), margins.means[0]
    for level in range(len(plan.alphas)):
        edge, beyond = quantile(shape, plan.alphas[level]), tail_mean(shape, plan.alphas[level])
        for day in range(start, stop):
            sigma = margins.sigmas[0, plan.window + day - start]
            cell = first_cell(plan, day, slot) + level
            record(plan, cell, Risk(-mean - sigma * edge, -mean - sigma * beyond), margins.status)
            if len(plan.contributions) and len(plan.weights) == 1:
                plan.contributions[cell, 0] = plan.es[cell]
