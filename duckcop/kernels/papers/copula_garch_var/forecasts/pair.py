"""Copula-GARCH with any bivariate family."""

import math

from duckcop.kernels.dependence.copulas import families
from duckcop.kernels.dependence.inference import fit as bivariate
from duckcop.kernels.papers.copula_garch_var.copula_garch import (
    COPULA_NOT_CONVERGED,
    COPULA_ON_BOUND,
    opposed,
    store_refit,
    stream_of,
)
from duckcop.kernels.papers.copula_garch_var.draws import draw_pair
from duckcop.kernels.papers.copula_garch_var.method import Method, Refit
from duckcop.kernels.papers.copula_garch_var.run import NO_COPULA, Run, store_failure
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call


@kernel
def forecast(call: Call, run: Run, refit: Refit, slot: int, family: int) -> None:
    u, v = refit.margins.uniforms[0][: run.window], refit.margins.uniforms[1][: run.window]
    rotation = 90 if not families.SIGNED[family] and opposed(u, v) else 0
    fit = bivariate.fit_uniforms(call, family, rotation, u, v)
    # SJC has both tails, so its other rotation is the same model.
    if rotation and family != families.SJC:
        other = bivariate.fit_uniforms(call, family, 270, u, v)
        if other.loglik > fit.loglik:
            fit = other
    if not math.isfinite(fit.loglik):
        store_failure(run, refit.start, refit.stop, slot, NO_COPULA)
        return
    outcome = fit.status
    if outcome != OK:
        outcome = COPULA_ON_BOUND if outcome == bivariate.ON_BOUND else COPULA_NOT_CONVERGED
    shocks = draw_pair(fit.copula, refit.ladders, stream_of(run, refit.start))
    store_refit(call, run, refit, shocks, slot, outcome)


def method(family: str) -> Method:
    name, index = f"copula_garch_{family}", families.NAMES.index(family)
    title = families.FAMILIES[index].display_name
    return Method(name, f"{title} copula", forecast, index, joins_assets=True, pairs_only=True)
