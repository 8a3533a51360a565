"""Copula-GARCH forecasts: draw the next day's copula, then scale skewed-t shocks by each asset's sigma.

A static copula is drawn once per refit, since only the sigmas move in between. A varying one is drawn daily.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.copulas import families
from duckcop.kernels.copulas.parameters import params_of
from duckcop.kernels.copulas.value import Copula
from duckcop.kernels.inference import fit as bivariate
from duckcop.kernels.multivariate import fit as multivariate
from duckcop.kernels.multivariate.repair import REPAIRED
from duckcop.kernels.numerics.random import Stream, new_stream
from duckcop.kernels.risk.draws import draw_elliptical, draw_ladders, draw_pair
from duckcop.kernels.risk.margins import Margins, fit_margins, graver
from duckcop.kernels.risk.plan import (
    CLAYTON,
    COPULAS,
    GAUSSIAN,
    GUMBEL,
    NO_COPULA,
    STUDENT,
    TV_GAUSSIAN,
    TV_SJC,
    Plan,
    first_cell,
    record_failure,
)
from duckcop.kernels.risk.scenarios import record_scenarios
from duckcop.kernels.volatility import dynamic, dynamic_likelihood
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.primitives import float_bits
from duckcop.runtime.types import OK, Call, IntVector, Matrix, Vector, status

FAMILY_OF = np.array([families.NAMES.index(name.removeprefix("tv_")) for name in COPULAS])

COPULA_ON_BOUND = status("copula fit on a bound")
COPULA_NOT_CONVERGED = status("copula fit did not converge")
TOO_FEW_DAYS = status("failed: the copula needs more days than assets")


class Refit(NamedTuple):
    """What the copula methods share for the days from `start` to `stop` - 1."""

    start: int
    stop: int
    margins: Margins
    ladders: Matrix


@kernel
def _key_of(plan: Plan, day: int) -> int:
    """The last known date, so that a day gets the same draws wherever the run starts."""
    return float_bits(plan.times[day - 1])


@kernel
def _opposed(u: Vector, v: Vector) -> bool:
    """Whether the dependence is negative."""
    products = u_sum = v_sum = 0.0
    for t in range(len(u)):
        products += u[t] * v[t]
        u_sum += u[t]
        v_sum += v[t]
    return products * len(u) < u_sum * v_sum


@kernel
def _record_day(plan: Plan, refit: Refit, shocks: Matrix, day: int, slot: int, fit_status: int) -> None:
    drifts, loads = np.empty(len(shocks)), np.empty(len(shocks))
    for asset in range(len(shocks)):
        drifts[asset] = plan.weights[asset] * refit.margins.means[asset]
        loads[asset] = plan.weights[asset] * refit.margins.sigmas[asset, plan.window + day - refit.start]
    outcome = graver(fit_status, refit.margins.status)
    record_scenarios(plan, first_cell(plan, day, slot), shocks, 0, plan.n_sims, drifts, loads, outcome)


@kernel
def _simulate_elliptical(
    call: Call, plan: Plan, refit: Refit, method: int, stream: Stream
) -> tuple[Matrix, int]:
    """Gaussian or t, for any number of assets: the shocks, with no rows on failure, and the status."""
    known = np.empty((len(plan.weights), plan.window))
    for asset in range(len(known)):
        for t in range(plan.window):
            known[asset, t] = refit.margins.uniforms[asset, t]
    fit = multivariate.fit_variables(call, known, method == STUDENT)
    shocks = draw_elliptical(fit.correlation, fit.df, refit.ladders, stream)
    if len(shocks) == 0:
        return shocks, TOO_FEW_DAYS if fit.status == multivariate.TOO_FEW_ROWS else NO_COPULA
    if fit.status == OK or fit.status == REPAIRED:
        return shocks, fit.status
    return shocks, COPULA_NOT_CONVERGED if fit.status == multivariate.NOT_CONVERGED else COPULA_ON_BOUND


@kernel
def _simulate_pair(call: Call, plan: Plan, refit: Refit, method: int, stream: Stream) -> tuple[Matrix, int]:
    """The same for Clayton, Gumbel, Frank or SJC."""
    family = FAMILY_OF[method - GAUSSIAN]
    u, v = refit.margins.uniforms[0][: plan.window], refit.margins.uniforms[1][: plan.window]
    rotation = 90 if not families.SIGNED[family] and _opposed(u, v) else 0
    fit = bivariate.fit_uniforms(call, family, rotation, u, v)
    # SJC has both tails, so its other rotation is the same model.
    if rotation and (method == CLAYTON or method == GUMBEL):
        other = bivariate.fit_uniforms(call, family, 270, u, v)
        if other.loglik > fit.loglik:
            fit = other
    if not math.isfinite(fit.loglik):
        return np.empty((0, 0)), NO_COPULA
    shocks = draw_pair(fit.copula, refit.ladders, stream)
    if fit.status == OK:
        return shocks, OK
    return shocks, COPULA_ON_BOUND if fit.status == bivariate.ON_BOUND else COPULA_NOT_CONVERGED


@kernel
def _forecast_static(call: Call, plan: Plan, refit: Refit, slot: int) -> None:
    method, stream = plan.methods[slot], new_stream(plan.seed, _key_of(plan, refit.start))
    if method <= STUDENT:
        shocks, outcome = _simulate_elliptical(call, plan, refit, method, stream)
    else:
        shocks, outcome = _simulate_pair(call, plan, refit, method, stream)
    if len(shocks) == 0:
        record_failure(plan, refit.start, refit.stop, slot, outcome)
        return
    for day in range(refit.start, refit.stop):
        if stopped(call):
            return
        _record_day(plan, refit, shocks, day, slot, outcome)


@kernel
def _forecast_dynamic(call: Call, plan: Plan, refit: Refit, slot: int) -> None:
    method, window = plan.methods[slot], plan.window
    u, v = refit.margins.uniforms[0], refit.margins.uniforms[1]
    kind = dynamic_likelihood.SJC if method == TV_SJC else dynamic_likelihood.GAUSSIAN
    rotation = 90 if method == TV_SJC and _opposed(u[:window], v[:window]) else 0
    fit = dynamic.fit_dynamic(call, dynamic_likelihood.prepare_days(kind, u[:window], v[:window], rotation))
    if not math.isfinite(fit.loglik):
        record_failure(plan, refit.start, refit.stop, slot, NO_COPULA)
        return
    forcing = dynamic_likelihood.prepare_days(kind, u, v, rotation).forcing
    path = dynamic_likelihood.coefficient_path(kind, fit.x, fit.first, forcing, window)
    for day in range(refit.start, refit.stop):
        if stopped(call):
            return
        today = path[window + day - refit.start]
        c = Copula(FAMILY_OF[method - GAUSSIAN], rotation, params_of(today))
        shocks = draw_pair(c, refit.ladders, new_stream(plan.seed, _key_of(plan, day)))
        _record_day(plan, refit, shocks, day, slot, fit.status)


@kernel
def forecast_from_copulas(call: Call, plan: Plan, start: int, stop: int, slots: IntVector) -> None:
    """The methods in these slots of `plan.methods`."""
    margins = fit_margins(call, plan.returns, plan.window, start, stop)
    if margins.fault:
        for slot in slots:
            record_failure(plan, start, stop, slot, margins.fault)
        return
    ladders = draw_ladders(margins, new_stream(plan.seed, ~_key_of(plan, start)), plan.n_sims)
    refit = Refit(start, stop, margins, ladders)
    for slot in slots:
        if plan.methods[slot] >= TV_GAUSSIAN:
            _forecast_dynamic(call, plan, refit, slot)
        else:
            _forecast_static(call, plan, refit, slot)
