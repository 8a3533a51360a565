"""What a run of VaR forecasts reads, and the cells that it fills."""

import math
from typing import NamedTuple

from duckcop.kernels.market_risk.measures.sample import Risk
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Call, IntVector, Matrix, Vector, status

UNDEFINED_RETURN = status("failed: the window holds a value at or below zero, which has no log return")
CONSTANT = status("failed: returns are constant over the window")
SHORT_WINDOW = status("failed: a GARCH fit needs 20 days")
NO_COPULA = status("failed: the copula could not be fitted")
NOT_FINITE = status("failed: the forecast is not finite")
TOO_MANY_DRAWS = status(
    "failed: n_sims times assets is over 20 million; lower n_sims, or raise duckcop_max_cpu_seconds"
)
TWO_ASSETS_ONLY = status("does not apply: this copula joins exactly two assets")


class Verdict(NamedTuple):
    status: int  # OK, a warning or a failure
    asset: int  # that the status is about, or -1
    day: int  # likewise, counted from the start of the window
    note: int  # something harmless, or MISSING


class Run(NamedTuple):
    """Day d is forecast from days d - window to d - 1, for d from first_day to end_day - 1."""

    returns: Matrix  # a row per asset
    portfolio: Vector
    weights: Vector
    times: Vector
    methods: IntVector
    alphas: Vector
    window: int
    refit_every: int
    n_sims: int
    seed: int
    first_day: int
    end_day: int
    # The results have a cell for each day, method and alpha, nested in that order.
    var: Vector
    es: Vector
    statuses: IntVector
    culprits: IntVector  # the asset that the status is about, counted from 1
    notes: IntVector
    contributions: Matrix  # to the ES: a row per cell and a column per asset, or no rows if not wanted


@kernel
def first_cell(run: Run, day: int, slot: int) -> int:
    """The cell of the first alpha, for the method in this slot of `run.methods`."""
    return ((day - run.first_day) * len(run.methods) + slot) * len(run.alphas)


@kernel
def store_risk(run: Run, cell: int, risk: Risk) -> None:
    if math.isfinite(risk.var) and math.isfinite(risk.es):
        run.var[cell], run.es[cell], run.statuses[cell] = risk.var, risk.es, OK
    else:
        run.statuses[cell] = NOT_FINITE


@kernel
def store_verdict(run: Run, start: int, stop: int, slot: int, verdict: Verdict) -> None:
    """Add to forecasts that have been recorded. A failure stays, and a later warning replaces an earlier."""
    for day in range(start, stop):
        cell = first_cell(run, day, slot)
        for i in range(cell, cell + len(run.alphas)):
            if verdict.status != OK and (run.statuses[i] == verdict.status or not math.isnan(run.var[i])):
                run.statuses[i] = verdict.status
                run.culprits[i] = verdict.asset + 1 if verdict.asset >= 0 else MISSING
            if run.notes[i] == MISSING and not math.isnan(run.var[i]):
                run.notes[i] = verdict.note


@kernel
def store_failure(run: Run, start: int, stop: int, slot: int, reason: int) -> None:
    for day in range(start, stop):
        cell = first_cell(run, day, slot)
        for i in range(cell, cell + len(run.alphas)):
            run.var[i] = run.es[i] = math.nan
            run.statuses[i] = reason


@kernel
def window_fault(returns: Vector) -> int:
    """Why no method can use these returns, or 0."""
    varies = False
    for value in returns:
        if not math.isfinite(value):
            return UNDEFINED_RETURN
        varies |= value != returns[0]
    return 0 if varies else CONSTANT


@kernel
def has_usable_window(call: Call, run: Run, day: int, slot: int) -> bool:
    """For a method that reads the portfolio's returns afresh each day. If not, the reason is recorded."""
    if stopped(call):
        return False
    fault = window_fault(run.portfolio[day - run.window : day])
    if fault:
        store_failure(run, day, day + 1, slot, fault)
    return fault == 0
