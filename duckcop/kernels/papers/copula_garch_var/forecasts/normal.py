"""Normal VaR, from the window's mean and variance or from an exponentially weighted variance."""

import math

from duckcop.kernels.market_risk.measures.sample import ewma_product, normal_risk
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.moments import mean_and_deviation, standardised
from duckcop.kernels.papers.copula_garch_var.method import Method, Refit
from duckcop.kernels.papers.copula_garch_var.run import Run, first_cell, has_usable_window, store_risk
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Vector

EQUAL, EWMA = range(2)
DECAY = 0.94


@kernel
def _mean_and_covariance(x: Vector, portfolio: Vector, weighting: int) -> tuple[float, float]:
    if weighting == EWMA:
        return 0.0, ewma_product(x, portfolio, DECAY)
    mean = mean_and_deviation(x)[0]
    centred = standardised(portfolio, mean_and_deviation(portfolio)[0], 1.0)
    return mean, dot(standardised(x, mean, 1.0), centred) / (len(x) - 1)


@kernel
def _store_normal(run: Run, day: int, slot: int, weighting: int) -> None:
    cell = first_cell(run, day, slot)
    portfolio = run.portfolio[day - run.window : day]
    mean, variance = _mean_and_covariance(portfolio, portfolio, weighting)
    sigma = math.sqrt(variance)
    for alpha_index in range(len(run.alphas)):
        store_risk(run, cell + alpha_index, normal_risk(mean, sigma, run.alphas[alpha_index]))
    for asset in range(len(run.weights) if len(run.contributions) else 0):
        mean, covariance = _mean_and_covariance(
            run.returns[asset][day - run.window : day], portfolio, weighting
        )
        for alpha_index in range(len(run.alphas)):
            marginal = normal_risk(mean, covariance / sigma, run.alphas[alpha_index])
            run.contributions[cell + alpha_index, asset] = run.weights[asset] * marginal.es


@kernel
def forecast(call: Call, run: Run, refit: Refit, slot: int, weighting: int) -> None:
    for day in range(refit.start, refit.stop):
        if has_usable_window(call, run, day, slot):
            _store_normal(run, day, slot, weighting)


METHOD = Method("normal", "normal", forecast, EQUAL)
EWMA_METHOD = Method("ewma", "EWMA", forecast, EWMA)
