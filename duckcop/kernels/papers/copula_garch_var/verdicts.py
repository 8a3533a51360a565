"""Warnings that hold for any VaR method, and the asset to blame for each."""

import math

from duckcop.kernels.numerics.moments import mean_and_deviation
from duckcop.kernels.papers.copula_garch_var.run import (
    NOT_FINITE,
    UNDEFINED_RETURN,
    Plan,
    Verdict,
    first_cell,
    record_verdict,
    window_fault,
)
from duckcop.kernels.volatility.screening import HALT, OUTLIER, SHORTEST_LAST_HALT, screen
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK


@kernel
def blamed(plan: Plan, first: int, verdict: Verdict) -> Verdict:
    """For a verdict on the portfolio's own window from day `first`: name the asset, if one is behind it."""
    asset, largest = 0 if len(plan.weights) == 1 else -1, 0.0
    for other in range(len(plan.weights) if verdict.status == OUTLIER else 0):
        part = abs(plan.weights[other] * plan.returns[other, first + verdict.day])
        if part > largest:
            asset, largest = other, part
    return Verdict(verdict.status, asset, verdict.day, verdict.note)


@kernel
def _halted_asset(plan: Plan, day: int) -> int:
    for asset in range(len(plan.weights) if day >= SHORTEST_LAST_HALT else 0):
        still = plan.weights[asset] != 0
        for t in range(day - SHORTEST_LAST_HALT, day):
            still &= plan.returns[asset, t] == 0
        if still:
            return asset
    return -1


@kernel
def _undefined_asset(plan: Plan, first: int, day: int) -> int:
    for t in range(first, day):
        for asset in range(0 if math.isfinite(plan.portfolio[t]) else len(plan.weights)):
            if not math.isfinite(plan.returns[asset, t]):
                return asset
    return -1


@kernel
def _verdict_on_data(plan: Plan, day: int) -> Verdict:
    first = day - plan.window
    window, asset = plan.portfolio[first:day], _halted_asset(plan, day)
    fault = window_fault(window)
    if fault == UNDEFINED_RETURN:
        return Verdict(fault, _undefined_asset(plan, first, day), -1, MISSING)
    if fault:
        return blamed(plan, first, Verdict(fault, -1, -1, MISSING))
    if asset >= 0:
        return Verdict(HALT, asset, -1, MISSING)
    seen = screen(window, *mean_and_deviation(window))
    return blamed(plan, first, Verdict(seen.status, -1, seen.day, MISSING))


@kernel
def judge_data(plan: Plan, start: int, stop: int) -> None:
    """Each day afresh, since a halt or a bad quote may come between refits."""
    for day in range(start, stop):
        verdict = _verdict_on_data(plan, day)
        if verdict.status == OK:
            continue
        for slot in range(len(plan.methods)):
            cell = first_cell(plan, day, slot)
            for i in range(cell, cell + len(plan.alphas)):
                if verdict.status == UNDEFINED_RETURN and plan.statuses[i] == NOT_FINITE:
                    plan.statuses[i] = UNDEFINED_RETURN
            if verdict.asset >= 0 or plan.culprits[cell] == MISSING:
                record_verdict(plan, day, day + 1, slot, verdict)
