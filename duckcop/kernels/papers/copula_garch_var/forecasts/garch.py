"""A skewed-t GARCH of the portfolio's own return, in closed form."""

import numpy as np

from duckcop.kernels.market_risk.measures.sample import Risk
from duckcop.kernels.papers.copula_garch_var.margins import fit_margins, shape_of
from duckcop.kernels.papers.copula_garch_var.method import Method, Refit
from duckcop.kernels.papers.copula_garch_var.run import (
    Plan,
    first_cell,
    record,
    record_failure,
    record_verdict,
)
from duckcop.kernels.papers.copula_garch_var.verdicts import blamed
from duckcop.kernels.volatility.skewt import quantile, tail_mean
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call


@kernel
def forecast(call: Call, plan: Plan, refit: Refit, slot: int, variant: int) -> None:
    start, stop = refit.start, refit.stop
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
            record(plan, cell, Risk(-mean - sigma * edge, -mean - sigma * beyond))
            if len(plan.contributions) and len(plan.weights) == 1:
                plan.contributions[cell, 0] = plan.es[cell]
    record_verdict(plan, start, stop, slot, blamed(plan, start - plan.window, margins.verdict))


METHOD = Method("garch", "GARCH", forecast)
