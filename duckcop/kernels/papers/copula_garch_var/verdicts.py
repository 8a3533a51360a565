"""Warnings that hold for any VaR method, and the asset to blame for each."""

import math

from duckcop.kernels.numerics.moments import mean_and_deviation
from duckcop.kernels.papers.copula_garch_var.run import (
    NOT_FINITE,
    UNDEFINED_RETURN,
    Run,
    Verdict,
    first_cell,
    store_verdict,
    window_fault,
)
from duckcop.kernels.volatility.screening import HALT, OUTLIER, SHORTEST_LAST_HALT, screen
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK


@kernel
def blamed(run: Run, first: int, verdict: Verdict) -> Verdict:
    """Name the asset, if there is one, behind a verdict on the portfolio's window from day `first`."""
    asset, largest = 0 if len(run.weights) == 1 else -1, 0.0
    for other in range(len(run.weights) if verdict.status == OUTLIER else 0):
        part = abs(run.weights[other] * run.returns[other, first + verdict.day])
        if part > largest:
            asset, largest = other, part
    return Verdict(verdict.status, asset, verdict.day, verdict.note)


@kernel
def _halted_asset(run: Run, day: int) -> int:
    for asset in range(len(run.weights) if day >= SHORTEST_LAST_HALT else 0):
        still = run.weights[asset] != 0
        for t in range(day - SHORTEST_LAST_HALT, day):
            still &= run.returns[asset, t] == 0
        if still:
            return asset
    return -1


@kernel
def _undefined_asset(run: Run, first: int, day: int) -> int:
    for t in range(first, day):
        for asset in range(0 if math.isfinite(run.portfolio[t]) else len(run.weights)):
            if not math.isfinite(run.returns[asset, t]):
                return asset
    return -1


@kernel
def _verdict_on_data(run: Run, day: int) -> Verdict:
    first = day - run.window
    window, asset = run.portfolio[first:day], _halted_asset(run, day)
    fault = window_fault(window)
    if fault == UNDEFINED_RETURN:
        return Verdict(fault, _undefined_asset(run, first, day), -1, MISSING)
    if fault:
        return blamed(run, first, Verdict(fault, -1, -1, MISSING))
    if asset >= 0:
        return Verdict(HALT, asset, -1, MISSING)
    seen = screen(window, *mean_and_deviation(window))
    return blamed(run, first, Verdict(seen.status, -1, seen.day, MISSING))


@kernel
def check_data(run: Run, start: int, stop: int) -> None:
    """Check each day's window, since a halt or a bad quote may come between refits."""
    for day in range(start, stop):
        verdict = _verdict_on_data(run, day)
        if verdict.status == OK:
            continue
        for slot in range(len(run.methods)):
            cell = first_cell(run, day, slot)
            for i in range(cell, cell + len(run.alphas)):
                if verdict.status == UNDEFINED_RETURN and run.statuses[i] == NOT_FINITE:
                    run.statuses[i] = UNDEFINED_RETURN
            if verdict.asset >= 0 or run.culprits[cell] == MISSING:
                store_verdict(run, day, day + 1, slot, verdict)
