"""What the copula-GARCH methods share: skewed-t shocks, which each asset's sigma scales."""

import numpy as np

from duckcop.kernels.dependence.multivariate.repair import REPAIRED
from duckcop.kernels.numerics.random import Stream, new_stream
from duckcop.kernels.papers.copula_garch_var.draws import draw_ladders
from duckcop.kernels.papers.copula_garch_var.margins import fit_margins
from duckcop.kernels.papers.copula_garch_var.method import Refit
from duckcop.kernels.papers.copula_garch_var.run import Run, Verdict, first_cell, store_verdict
from duckcop.kernels.papers.copula_garch_var.scenarios import store_scenarios
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.primitives import float_bits
from duckcop.runtime.types import MISSING, OK, Call, Matrix, Vector, status

COPULA_ON_BOUND = status("copula fit on a bound")
COPULA_NOT_CONVERGED = status("copula fit did not converge; compare with another method")


@kernel
def _key_of(run: Run, day: int) -> int:
    """The last known date, so that a day gets the same draws wherever the run starts."""
    return float_bits(run.times[day - 1])


@kernel
def opposed(u: Vector, v: Vector) -> bool:
    """Whether the dependence is negative."""
    products = u_sum = v_sum = 0.0
    for t in range(len(u)):
        products += u[t] * v[t]
        u_sum += u[t]
        v_sum += v[t]
    return products * len(u) < u_sum * v_sum


@kernel
def store_day(run: Run, refit: Refit, shocks: Matrix, day: int, slot: int) -> None:
    drifts, loads = np.empty(len(shocks)), np.empty(len(shocks))
    for asset in range(len(shocks)):
        drifts[asset] = run.weights[asset] * refit.margins.means[asset]
        loads[asset] = run.weights[asset] * refit.margins.sigmas[asset, run.window + day - refit.start]
    store_scenarios(run, first_cell(run, day, slot), shocks, 0, run.n_sims, drifts, loads)


@kernel
def stream_of(run: Run, day: int) -> Stream:
    return new_stream(run.seed, _key_of(run, day))


@kernel
def _store_fit(run: Run, refit: Refit, slot: int, fit_status: int) -> None:
    """A bound, such as a tail that is absent, still gives a sound copula."""
    is_harmless = fit_status == COPULA_ON_BOUND or fit_status == REPAIRED
    verdict = Verdict(OK, -1, -1, fit_status) if is_harmless else Verdict(fit_status, -1, -1, MISSING)
    store_verdict(run, refit.start, refit.stop, slot, verdict)


@kernel
def store_refit(call: Call, run: Run, refit: Refit, shocks: Matrix, slot: int, fit_status: int) -> None:
    """A static copula is drawn once per refit, since only the sigmas move in between."""
    for day in range(refit.start, refit.stop):
        if not stopped(call):
            store_day(run, refit, shocks, day, slot)
    _store_fit(run, refit, slot, fit_status)


@kernel
def new_refit(call: Call, run: Run, start: int, stop: int, joins_assets: bool) -> Refit:
    """The assets are fitted only if some method joins them."""
    margins = fit_margins(call, run.returns[: len(run.weights) * joins_assets], run.window, start, stop)
    if margins.fault:
        return Refit(start, stop, margins, np.empty((0, 0)))
    stream = new_stream(run.seed, ~_key_of(run, start))
    return Refit(start, stop, margins, draw_ladders(margins, stream, run.n_sims))
