"""Copula-GARCH with a time-varying copula, which is drawn afresh each day."""

import math

from duckcop.kernels.dependence.copulas import families
from duckcop.kernels.dependence.copulas.parameters import params_of
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.dependence.dynamic.patton import bound_note, fit_dynamic
from duckcop.kernels.dependence.dynamic.patton_likelihood import GAUSSIAN, SJC, coefficient_path, prepare_days
from duckcop.kernels.papers.copula_garch_var.copula_garch import opposed, store_day, stream_of
from duckcop.kernels.papers.copula_garch_var.draws import draw_pair
from duckcop.kernels.papers.copula_garch_var.method import Method, Refit
from duckcop.kernels.papers.copula_garch_var.run import (
    NO_COPULA,
    Run,
    Verdict,
    store_failure,
    store_verdict,
)
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call


@kernel
def forecast(call: Call, run: Run, refit: Refit, slot: int, family: int) -> None:
    window, kind = run.window, SJC if family == families.SJC else GAUSSIAN
    u, v = refit.margins.uniforms[0], refit.margins.uniforms[1]
    rotation = 90 if kind == SJC and opposed(u[:window], v[:window]) else 0
    days = prepare_days(kind, u[:window], v[:window], rotation)
    fit = fit_dynamic(call, days)
    if not math.isfinite(fit.loglik):
        store_failure(run, refit.start, refit.stop, slot, NO_COPULA)
        return
    forcing = prepare_days(kind, u, v, rotation).forcing if len(u) > window else days.forcing
    path = coefficient_path(kind, fit.x, fit.first, forcing, window)
    for day in range(refit.start, refit.stop):
        if stopped(call):
            return
        today = path[window + day - refit.start]
        c = Copula(family, rotation, params_of(today))
        store_day(run, refit, draw_pair(c, refit.ladders, stream_of(run, day)), day, slot)
    store_verdict(run, refit.start, refit.stop, slot, Verdict(fit.status, -1, -1, bound_note(fit.x)))


def method(family: str) -> Method:
    name, index = f"copula_garch_tv_{family}", families.NAMES.index(family)
    title = families.FAMILIES[index].display_name
    return Method(name, f"time-varying {title} copula", forecast, index, joins_assets=True, pairs_only=True)
