"""Copula-GARCH forecasts: draw the next day's copula, then scale skewed-t shocks by each asset's sigma.

A static copula is drawn once per refit, since only the sigmas move in between. A varying one is drawn daily.
"""

import math

import numpy as np

from duckcop.kernels.calls import stopped
from duckcop.kernels.copulas import families
from duckcop.kernels.copulas.sampling import sample_given
from duckcop.kernels.copulas.value import Copula
from duckcop.kernels.inference import fit as bivariate
from duckcop.kernels.language import kernel
from duckcop.kernels.multivariate import fit as multivariate
from duckcop.kernels.multivariate.matrices import transposed
from duckcop.kernels.multivariate.repair import REPAIRED
from duckcop.kernels.multivariate.sample import sample_uniforms
from duckcop.kernels.numerics.random import Stream, fill_uniform, new_stream
from duckcop.kernels.primitives import float_bits
from duckcop.kernels.risk.margins import EDGE, Margins, fit_margins, shape_of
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
from duckcop.kernels.types import OK, Call, IntVector, Matrix, Vector, status
from duckcop.kernels.volatility import dynamic, dynamic_likelihood
from duckcop.kernels.volatility.garch import NOT_CONVERGED
from duckcop.kernels.volatility.skewt import quantiles

FAMILY_OF = np.array([families.NAMES.index(name.removeprefix("tv_")) for name in COPULAS])

COPULA_ON_BOUND = status("copula fit on a bound")
COPULA_NOT_CONVERGED = status("copula fit did not converge")
TOO_FEW_DAYS = status("failed: the copula needs more days than assets")


@kernel
def _stream_for(plan: Plan, day: int) -> Stream:
    """Keyed on the last known date, so that a day gets the same draws wherever the run starts."""
    return new_stream(plan.seed, float_bits(plan.times[day - 1]))


@kernel
def _stratified(stream: Stream, out: Vector) -> None:
    """One uniform from each of as many equal slices, which leaves little noise in the first asset's tail."""
    fill_uniform(stream, out)
    for i in range(len(out)):
        out[i] = min((i + out[i]) / len(out), 1 - EDGE)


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
def _record_day(
    plan: Plan, margins: Margins, shocks: Matrix, start: int, day: int, slot: int, fit: int
) -> None:
    drifts, loads = np.empty(len(shocks)), np.empty(len(shocks))
    for asset in range(len(shocks)):
        drifts[asset] = plan.weights[asset] * margins.means[asset]
        loads[asset] = plan.weights[asset] * margins.sigmas[asset, plan.window + day - start]
    outcome = margins.status if fit == OK or margins.status == NOT_CONVERGED else fit
    record_scenarios(plan, first_cell(plan, day, slot), shocks, 0, plan.n_sims, drifts, loads, outcome)


@kernel
def _draw_elliptical(
    call: Call, plan: Plan, margins: Margins, start: int, method: int, shocks: Matrix
) -> int:
    """Gaussian or t, for any number of assets. Returns the fit's status."""
    known = np.empty((len(shocks), plan.window))
    for asset in range(len(shocks)):
        for t in range(plan.window):
            known[asset, t] = margins.uniforms[asset, t]
    fit = multivariate.fit_variables(call, known, method == STUDENT)
    if fit.status == multivariate.TOO_FEW_ROWS:
        return TOO_FEW_DAYS
    drawn = np.empty((plan.n_sims, len(shocks)))
    if math.isnan(fit.df) or not sample_uniforms(fit.correlation, fit.df, _stream_for(plan, start), drawn):
        return NO_COPULA
    uniforms = transposed(drawn)
    for asset in range(len(shocks)):
        quantiles(shape_of(margins, asset), uniforms[asset], shocks[asset])
    if fit.status == OK or fit.status == REPAIRED:
        return fit.status
    return COPULA_NOT_CONVERGED if fit.status == multivariate.NOT_CONVERGED else COPULA_ON_BOUND


@kernel
def _draw_pair(plan: Plan, margins: Margins, day: int, c: Copula, shocks: Matrix) -> None:
    stream, u, v = _stream_for(plan, day), np.empty(plan.n_sims), np.empty(plan.n_sims)
    _stratified(stream, u)
    sample_given(c, stream, u, v)
    quantiles(shape_of(margins, 0), u, shocks[0])
    quantiles(shape_of(margins, 1), v, shocks[1])


@kernel
def _draw_static(call: Call, plan: Plan, margins: Margins, start: int, method: int, shocks: Matrix) -> int:
    """Clayton, Gumbel, Frank or SJC. Returns the fit's status."""
    family = FAMILY_OF[method - GAUSSIAN]
    u, v = margins.uniforms[0][: plan.window], margins.uniforms[1][: plan.window]
    rotation = 90 if not families.SIGNED[family] and _opposed(u, v) else 0
    fit = bivariate.fit_uniforms(call, family, rotation, u, v)
    # SJC has both tails, so its other rotation is the same model.
    if rotation and (method == CLAYTON or method == GUMBEL):
        other = bivariate.fit_uniforms(call, family, 270, u, v)
        if other.loglik > fit.loglik:
            fit = other
    if not math.isfinite(fit.loglik):
        return NO_COPULA
    _draw_pair(plan, margins, start, fit.copula, shocks)
    return (
        OK
        if fit.status == OK
        else COPULA_ON_BOUND
        if fit.status == bivariate.ON_BOUND
        else COPULA_NOT_CONVERGED
    )


@kernel
def _forecast_static(call: Call, plan: Plan, margins: Margins, start: int, stop: int, slot: int) -> None:
    method, shocks = plan.methods[slot], np.empty((len(plan.weights), plan.n_sims))
    if method <= STUDENT:
        fit = _draw_elliptical(call, plan, margins, start, method, shocks)
    else:
        fit = _draw_static(call, plan, margins, start, method, shocks)
    if fit == NO_COPULA or fit == TOO_FEW_DAYS:
        record_failure(plan, start, stop, slot, fit)
        return
    for day in range(start, stop):
        if stopped(call):
            return
        _record_day(plan, margins, shocks, start, day, slot, fit)


@kernel
def _forecast_dynamic(call: Call, plan: Plan, margins: Margins, start: int, stop: int, slot: int) -> None:
    method, window, u, v = plan.methods[slot], plan.window, margins.uniforms[0], margins.uniforms[1]
    kind = dynamic_likelihood.SJC if method == TV_SJC else dynamic_likelihood.GAUSSIAN
    rotation = 90 if method == TV_SJC and _opposed(u[:window], v[:window]) else 0
    fit = dynamic.fit_dynamic(call, dynamic_likelihood.prepare_days(kind, u[:window], v[:window], rotation))
    if not math.isfinite(fit.loglik):
        record_failure(plan, start, stop, slot, NO_COPULA)
        return
    forcing = dynamic_likelihood.prepare_days(kind, u, v, rotation).forcing
    path = dynamic_likelihood.coefficient_path(kind, fit.x, fit.first, forcing, window)
    shocks = np.empty((2, plan.n_sims))
    for day in range(start, stop):
        if stopped(call):
            return
        coefficients = path[window + day - start]
        c = Copula(
            FAMILY_OF[method - GAUSSIAN], rotation, coefficients[0], coefficients[len(coefficients) - 1]
        )
        _draw_pair(plan, margins, day, c, shocks)
        _record_day(plan, margins, shocks, start, day, slot, fit.status)


@kernel
def forecast_from_copulas(call: Call, plan: Plan, start: int, stop: int, slots: IntVector) -> None:
    """The methods in these slots, which share one fit of the margins."""
    margins = fit_margins(call, plan.returns, plan.window, start, stop)
    for slot in slots:
        if margins.fault:
            record_failure(plan, start, stop, slot, margins.fault)
        elif plan.methods[slot] >= TV_GAUSSIAN:
            _forecast_dynamic(call, plan, margins, start, stop, slot)
        else:
            _forecast_static(call, plan, margins, start, stop, slot)
