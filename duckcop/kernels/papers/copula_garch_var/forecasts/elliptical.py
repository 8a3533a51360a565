"""Copula-GARCH with the Gaussian or t copula, for any number of assets."""

import numpy as np

from duckcop.kernels.dependence.multivariate import fit as multivariate
from duckcop.kernels.dependence.multivariate.repair import REPAIRED
from duckcop.kernels.papers.copula_garch_var.copula_garch import (
    COPULA_NOT_CONVERGED,
    COPULA_ON_BOUND,
    store_refit,
    stream_of,
)
from duckcop.kernels.papers.copula_garch_var.draws import draw_elliptical
from duckcop.kernels.papers.copula_garch_var.method import Method, Refit
from duckcop.kernels.papers.copula_garch_var.run import NO_COPULA, Run, store_failure
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, status

GAUSSIAN, STUDENT = range(2)

TOO_FEW_DAYS = status("failed: the copula needs more days than assets")


@kernel
def forecast(call: Call, run: Run, refit: Refit, slot: int, family: int) -> None:
    known = np.empty((len(run.weights), run.window))
    for asset in range(len(known)):
        for t in range(run.window):
            known[asset, t] = refit.margins.uniforms[asset, t]
    fit = multivariate.fit_variables(call, known, family == STUDENT)
    shocks = draw_elliptical(fit.correlation, fit.df, refit.ladders, stream_of(run, refit.start))
    if len(shocks) == 0:
        reason = TOO_FEW_DAYS if fit.status == multivariate.TOO_FEW_ROWS else NO_COPULA
        store_failure(run, refit.start, refit.stop, slot, reason)
        return
    outcome = fit.status
    if outcome != OK and outcome != REPAIRED:
        outcome = COPULA_NOT_CONVERGED if outcome == multivariate.NOT_CONVERGED else COPULA_ON_BOUND
    store_refit(call, run, refit, shocks, slot, outcome)


def method(family: str) -> Method:
    variant, title = {"gaussian": (GAUSSIAN, "Gaussian"), "t": (STUDENT, "t")}[family]
    return Method(f"copula_garch_{family}", f"{title} copula", forecast, variant, joins_assets=True)
