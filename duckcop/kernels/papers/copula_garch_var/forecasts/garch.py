"""A skewed-t GARCH of the portfolio's own return, in closed form."""

import numpy as np

from duckcop.kernels.market_risk.measures.sample import Risk
from duckcop.kernels.papers.copula_garch_var.margins import fit_margins, shape_of
from duckcop.kernels.papers.copula_garch_var.method import Method, Refit
from duckcop.kernels.papers.copula_garch_var.run import (
    Run,
    first_cell,
    store_failure,
    store_risk,
    store_verdict,
)
from duckcop.kernels.papers.copula_garch_var.verdicts import blamed
from duckcop.kernels.volatility.skewt import quantile, tail_mean
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call


@kernel
def forecast(call: Call, run: Run, refit: Refit, slot: int, variant: int) -> None:
    start, stop = refit.start, refit.stop
    own = np.empty((1, run.window + stop - start))
    for t in range(run.window + stop - start - 1):
        own[0, t] = run.portfolio[start - run.window + t]
    margins = fit_margins(call, own, run.window, run.window, run.window + stop - start)
    if margins.fault:
        store_failure(run, start, stop, slot, margins.fault)
        return
    shape, mean = shape_of(margins, 0), margins.means[0]
    for alpha_index in range(len(run.alphas)):
        edge, beyond = quantile(shape, run.alphas[alpha_index]), tail_mean(shape, run.alphas[alpha_index])
        for day in range(start, stop):
            sigma = margins.sigmas[0, run.window + day - start]
            cell = first_cell(run, day, slot) + alpha_index
            store_risk(run, cell, Risk(-mean - sigma * edge, -mean - sigma * beyond))
            if len(run.contributions) and len(run.weights) == 1:
                run.contributions[cell, 0] = run.es[cell]
    store_verdict(run, start, stop, slot, blamed(run, start - run.window, margins.verdict))


METHOD = Method("garch", "GARCH", forecast)
