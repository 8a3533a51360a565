"""Rolling one-day VaR and ES forecasts of a portfolio, by every method.

Each refit starts from nothing and draws its own random numbers. So its forecasts depend on its window and the
seed alone, and refits can run on any thread in any order.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.numerics.moments import Series
from duckcop.kernels.papers.copula_garch_var.copula_garch import new_refit
from duckcop.kernels.papers.copula_garch_var.methods import (
    GARCH,
    JOINS_ASSETS,
    NAMES,
    PAIRS_ONLY,
    VARIANT,
    forecast,
)
from duckcop.kernels.papers.copula_garch_var.run import (
    TOO_MANY_DRAWS,
    TWO_ASSETS_ONLY,
    Run,
    store_failure,
    store_verdict,
)
from duckcop.kernels.papers.copula_garch_var.verdicts import check_data
from duckcop.runtime.calls import cap, over_cap, parallel_for, refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.limits import raised_cap
from duckcop.runtime.types import MISSING, Call, IntVector, Matrix, OneOf, Role, Size, Vector, Within, problem

MOST_DRAWS = 20_000_000  # n_sims times assets
MOST_CELLS = 20_000_000

NOTHING_ASKED = problem("methods and alphas must each hold at least one value, and no NULL")
MISMATCH = problem("there must be a row of returns for each weight and a column for each time")
TOO_MANY_CELLS = cap(f"the result would have {{value}} rows, but the limit is {MOST_CELLS:,}")
TOO_FEW_DRAWS = problem("no draw is expected beyond alpha = {value}; n_sims must be at least 1 / alpha")


class Forecasts(NamedTuple):
    """Parallel lists, with a cell for each day, method and alpha."""

    day: IntVector  # counted from 1; the day after the data is one more than their length
    method: Annotated[IntVector, OneOf(NAMES)]
    alpha: Vector
    var: Vector
    es: Vector
    realized: Vector
    status: Annotated[IntVector, Role.STATUS]
    contributions: Matrix
    culprit: IntVector  # the asset that the status is about, counted from 1
    note: Annotated[IntVector, Role.STATUS]


@kernel
def _run_refit(call: Call, index: int, run: Run) -> None:
    start = run.first_day + index * run.refit_every
    stop = min(start + run.refit_every, run.end_day)
    assets, joins_assets = len(run.weights), False
    for method in run.methods:
        joins_assets |= JOINS_ASSETS[method] and (assets == 2 if PAIRS_ONLY[method] else assets > 1)
    has_room = run.n_sims * assets <= raised_cap(call, MOST_DRAWS)
    joins_assets &= has_room
    refit = new_refit(call, run, start, stop, joins_assets)
    for slot in range(len(run.methods)):
        method = run.methods[slot]
        if PAIRS_ONLY[method] and assets != 2:
            store_failure(run, start, stop, slot, TWO_ASSETS_ONLY)
        elif JOINS_ASSETS[method] and not has_room:
            store_failure(run, start, stop, slot, TOO_MANY_DRAWS)
        elif JOINS_ASSETS[method] and refit.margins.fault:
            store_failure(run, start, stop, slot, refit.margins.fault)
        else:
            method = GARCH if JOINS_ASSETS[method] and assets == 1 else method
            forecast(method, call, run, refit, slot, VARIANT[method])
        if JOINS_ASSETS[method] and joins_assets:
            store_verdict(run, start, stop, slot, refit.margins.verdict)
    check_data(run, start, stop)


@kernel
def _check(call: Call, assets: int, methods: IntVector, alphas: Vector, n_sims: int) -> None:
    if len(methods) == 0 or len(alphas) == 0:
        refuse(call, NOTHING_ASKED, 0.0)
    simulates = False
    for method in methods:
        if method < 0:
            refuse(call, NOTHING_ASKED, 0.0)
        else:
            simulates |= JOINS_ASSETS[method] and assets > 1
    for alpha in alphas:
        if math.isnan(alpha):
            refuse(call, NOTHING_ASKED, 0.0)
        if simulates and n_sims * alpha < 1 - 1e-14:
            refuse(call, TOO_FEW_DRAWS, alpha)


@kernel
def var_forecasts(
    call: Call,
    returns: Matrix,
    weights: Series,
    times: Vector,
    methods: Annotated[IntVector, OneOf(NAMES)],
    alphas: Annotated[Vector, Within(0, 1, "()")],
    window_days: Annotated[int, Size(2, 1_000_000)],
    refit_every: Annotated[int, Size(1, 1_000_000)],
    n_sims: Annotated[int, Size(100, 10_000_000)],
    seed: int,
    tomorrow: bool,
) -> Forecasts | None:
    """Every day that has a full window before it; or only the day after the data, with ES contributions."""
    assets, days = returns.shape
    _check(call, assets, methods, alphas, n_sims)
    if assets == 0 or assets != len(weights) or days != len(times):
        refuse(call, MISMATCH, 0.0)
    first_day, end_day = (max(days, window_days), days + 1) if tomorrow else (window_days, days)
    cells = max(end_day - first_day, 0) * len(methods) * len(alphas)
    over_cap(call, TOO_MANY_CELLS, cells * (assets if tomorrow else 1), MOST_CELLS)
    if stopped(call) or cells == 0:
        return None

    portfolio = np.zeros(days)
    for asset in range(assets):
        for t in range(days):
            portfolio[t] += weights[asset] * returns[asset, t]
    out = Forecasts(
        np.empty(cells, np.int64),
        np.empty(cells, np.int64),
        np.empty(cells),
        np.full(cells, math.nan),
        np.full(cells, math.nan),
        np.full(cells, math.nan),
        np.full(cells, MISSING, np.int64),
        np.full((cells if tomorrow else 0, assets), math.nan),
        np.full(cells, MISSING, np.int64),
        np.full(cells, MISSING, np.int64),
    )
    for cell in range(cells):
        out.day[cell] = first_day + 1 + cell // (len(methods) * len(alphas))
        out.method[cell] = methods[cell // len(alphas) % len(methods)]
        out.alpha[cell] = alphas[cell % len(alphas)]
        if not tomorrow:
            out.realized[cell] = portfolio[out.day[cell] - 1]
    run = Run(
        returns, portfolio, weights, times, methods, alphas, window_days, refit_every, n_sims, seed,
        first_day, end_day, out.var, out.es, out.status, out.culprit, out.note, out.contributions,
    )  # fmt: skip
    parallel_for(call, _run_refit, (end_day - first_day + refit_every - 1) // refit_every, (run,))
    return out
