"""How far any dependence between whole paths and the time of default can move the CVA."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.credit_risk.exposure.cva import NO_CURVE, Party, default_of, has_curve
from duckcop.kernels.credit_risk.exposure.paths import net_of_collateral, simulated, standard_error
from duckcop.kernels.credit_risk.exposure.request import (
    MOST_TIMES,
    REPLICATES,
    TOO_MANY_TIMES,
    Request,
    default_intervals,
    netting_set_of,
    obstacle_to,
    remark_on,
)
from duckcop.kernels.credit_risk.exposure.transport import worst_coupling
from duckcop.kernels.numerics.decimals import NotNegative
from duckcop.kernels.numerics.elementary import exp
from duckcop.kernels.numerics.linear import dot
from duckcop.runtime.calls import cap, over_cap, over_size, refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Matrix, Role, Status, Vector, Within, problem, status

MOST_LOSSES = 4_000_000
MOST_SCALINGS = 5000
MARGINS_MET = 1e-11

Theta: TypeAlias = Annotated[float, Within(-math.inf, math.inf, "()"), Role.NULLABLE]

BAD_SHAPE = problem("each path needs one loss for each of the {value} probabilities")
TOO_MANY_LOSSES = cap(f"paths times dates must be at most {MOST_LOSSES:,}; got {{value}}")
NULL_CELL = problem("no loss or probability may be NULL")
OVER_ONE = problem(
    "the probabilities are of a default in each interval, so they add up to at most 1; got {value}"
)

THETA_TOO_LARGE = status("the tempered coupling did not settle: theta is too large")


class Bounds(NamedTuple):
    worst_case: float
    best_case: float
    independent: float
    tempered: float
    std_error: float  # of the worst case
    status: Status


@kernel
def _mean(values: Vector) -> float:
    total = 0.0
    for value in values:
        total += value
    return total / len(values)


@kernel
def _tempered(call: Call, losses: Matrix, chances: Vector, theta: float) -> float:
    """The mean loss of the coupling proportional to exp(theta * loss); NaN if its margins are not met."""
    paths, columns = losses.shape
    targets, scales, row = np.empty(columns + 1), np.empty(columns + 1), np.empty(columns + 1)
    for k in range(columns + 1):
        targets[k] = chances[k] if k < columns else max(1.0 - columns * _mean(chances), 0.0)
        scales[k] = math.log(targets[k]) if targets[k] > 0.0 else -math.inf
    for _ in range(MOST_SCALINGS):
        if stopped(call):
            break
        masses, mean, gap = np.zeros(columns + 1), 0.0, 0.0
        for path in range(paths):
            row[columns] = top = scales[columns]
            for k in range(columns):
                row[k] = scales[k] + theta * losses[path, k]
                top = max(top, row[k])
            for k in range(columns + 1):
                row[k] = exp(row[k] - top)
            share = 1.0 / (paths * (columns + 1) * _mean(row))
            mean += share * dot(losses[path], row)
            for k in range(columns + 1):
                masses[k] += share * row[k]
        for k in range(columns + 1):
            gap += abs(masses[k] - targets[k])
            scales[k] += math.log(targets[k] / max(masses[k], 1e-300)) if targets[k] > 0.0 else 0.0
        if gap < MARGINS_MET:
            return mean
    return math.nan


@kernel
def _bounds(call: Call, losses: Matrix, chances: Vector, theta: float, code: int) -> Bounds:
    """The standard error holds only if the paths are replicates side by side."""
    worth, gains, independent = worst_coupling(call, losses, chances), losses.copy(), 0.0
    for path in range(len(losses)):
        independent += dot(losses[path], chances) / len(losses)
        for k in range(len(chances)):
            gains[path, k] = -losses[path, k]
    worst, best = _mean(worth), 0.0 - _mean(worst_coupling(call, gains, chances))
    deviations, size = np.empty(REPLICATES), len(losses) // REPLICATES
    for replicate in range(REPLICATES):
        deviations[replicate] = (
            _mean(worth[replicate * size : (replicate + 1) * size]) - worst if size else 0.0
        )
    tempered = math.nan if math.isnan(theta) else _tempered(call, losses, chances, theta)
    code = THETA_TOO_LARGE if math.isnan(tempered) and not math.isnan(theta) else code
    return Bounds(worst, max(best, 0.0), independent, tempered, standard_error(deviations), code)


@kernel
def coupling_bounds(
    call: Call,
    losses: Annotated[Matrix, Within(0, math.inf, "[)")],
    probabilities: Annotated[Vector, Within(0, 1)],
    theta: Theta,
) -> Bounds | None:
    paths, columns = losses.shape
    if paths == 0:
        return None
    if columns != len(probabilities) or columns == 0:
        refuse(call, BAD_SHAPE, len(probabilities))
        return None
    over_size(call, TOO_MANY_TIMES, columns, MOST_TIMES)
    over_cap(call, TOO_MANY_LOSSES, paths * columns, MOST_LOSSES)
    if columns * _mean(probabilities) > 1.0 + 1e-12:
        refuse(call, OVER_ONE, columns * _mean(probabilities))
    for path in range(paths):
        if math.isnan(dot(losses[path], probabilities)):
            refuse(call, NULL_CELL, 0.0)
    if stopped(call):
        return None
    worst, best, independent, tempered, _, code = _bounds(call, losses, probabilities, theta, OK)
    return Bounds(worst, best, independent, tempered, math.nan, code)


@kernel
def cva_bounds(call: Call, request: Request, party: Party, barrier: NotNegative, theta: Theta) -> Bounds:
    code, nan = obstacle_to(call, request), math.nan
    if code != OK or not has_curve(call, request, party.hazard):
        return Bounds(nan, nan, nan, nan, nan, NO_CURVE if code == OK else code)
    ends, dates = default_intervals(request)
    over_cap(call, TOO_MANY_LOSSES, request.sampling.paths * len(dates), MOST_LOSSES)
    default, netting = default_of(call, party, ends, barrier), netting_set_of(call, request, dates)
    paths = simulated(call, netting, not stopped(call), False)
    if stopped(call):
        return Bounds(nan, nan, nan, nan, nan, code)
    losses, chances = np.empty((paths.values.shape[1], len(dates))), np.empty(len(dates))
    for date in range(len(dates)):
        net = net_of_collateral(netting, paths, date)
        chances[date] = default.probabilities[date + 1] - default.probabilities[date]
        for path in range(len(net)):
            losses[path, date] = paths.discounts[date, path] * max(default.lgd * net[path] - barrier, 0.0)
    return _bounds(call, losses, chances, theta, remark_on(request.swaps))
