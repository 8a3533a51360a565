"""Scenarios with their curves, each built once and shared by the instruments that use it."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.pricing.curves.curve import NO_QUOTES, Outcome
from duckcop.kernels.pricing.revaluation.curves import Curves
from duckcop.kernels.pricing.revaluation.discounts import Discounts, discounts_of
from duckcop.kernels.pricing.revaluation.hazards import Hazards, hazards_of
from duckcop.kernels.pricing.scenarios import Scenarios, moves_of
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Call, IntMatrix, Matrix, Vector

KINDS = ("treasury_yield", "swap_rate", "cds")
TREASURY_YIELDS, SWAP_RATES, CDS_SPREADS = range(len(KINDS))

# The columns of a point: one quote of a curve. A curve's points follow each other, and its place is that of
# the first. DISCOUNT is the place of the curve that CDS spreads are fitted on.
KEY, FACTOR, YEARS, KIND, DISCOUNT, RECOVERY, POINT_WIDTH = range(7)
KNOTS, STATUS, ADJUSTED = range(3)


class CurveSet(NamedTuple):
    """A curve's knots fill the rows from its place on."""

    points: Matrix
    facts: IntMatrix  # a row of each of KNOTS, STATUS and ADJUSTED
    times: Matrix  # today's, and those of the scenarios' date
    rates_today: Matrix
    rates: Matrix


@kernel
def end_of_curve(points: Matrix, place: int) -> int:
    end = place + 1
    while end < len(points) and points[end, KEY] == points[place, KEY]:
        end += 1
    return end


@kernel
def _curves_at(curves: CurveSet, place: int, today: float, date: float) -> tuple[Curves, Curves, Outcome]:
    """A place below 0 stands for a curve that has no quotes."""
    start = max(place, 0)
    end = start + (curves.facts[KNOTS, place] if place >= 0 else 0)
    return (
        Curves(int(today), curves.times[0][start:end], curves.rates_today[start:end]),
        Curves(int(date), curves.times[1][start:end], curves.rates[start:end]),
        Outcome(curves.facts[STATUS, place] if place >= 0 else NO_QUOTES, MISSING),
    )


@kernel
def discounts_at(curves: CurveSet, place: float, scenarios: Scenarios) -> Discounts:
    today, moved, outcome = _curves_at(curves, int(place), scenarios.today, scenarios.date)
    return Discounts(today, moved, outcome)


@kernel
def hazards_at(curves: CurveSet, place: float, scenarios: Scenarios) -> Hazards:
    today, moved, outcome = _curves_at(curves, int(place), scenarios.today, scenarios.date)
    if place < 0:
        return Hazards(today, moved, math.nan, 0, outcome)
    return Hazards(
        today, moved, curves.points[int(place), RECOVERY], curves.facts[ADJUSTED, int(place)], outcome
    )


@kernel
def _keep(curves: CurveSet, place: int, today: Curves, moved: Curves, status: int) -> None:
    curves.facts[KNOTS, place], curves.facts[STATUS, place] = len(today.times) if status == OK else 0, status
    for k in range(curves.facts[KNOTS, place]):
        curves.times[0, place + k], curves.times[1, place + k] = today.times[k], moved.times[k]
        curves.rates_today[place + k, 0] = today.rates[k, 0]
        source, target = moved.rates[k], curves.rates[place + k]
        for s in range(len(target)):
            target[s] = source[s]


@kernel
def _quotes(points: Matrix, scenarios: Scenarios) -> tuple[Vector, Vector, Matrix]:
    years, levels = np.empty(len(points)), np.empty(len(points))
    moves = np.empty((len(points), scenarios.moves.shape[1]))
    for i in range(len(points)):
        years[i], levels[i] = points[i, YEARS], scenarios.levels[int(points[i, FACTOR])]
        source, target = moves_of(scenarios, int(points[i, FACTOR])), moves[i]
        for s in range(len(target)):
            target[s] = source[s]
    return years, levels, moves


@kernel
def curves_of(call: Call, points: Matrix, scenarios: Scenarios, with_hazards: bool) -> CurveSet:
    size, count = len(points), scenarios.moves.shape[1]
    facts = np.zeros((3, size), np.int64)
    facts[STATUS].fill(NO_QUOTES)
    curves = CurveSet(points, facts, np.empty((2, size)), np.empty((size, 1)), np.empty((size, count)))
    for fits_hazards in range(1 + with_hazards):
        place = 0
        while place < size and not stopped(call):
            end, kind = end_of_curve(points, place), points[place, KIND]
            if (kind == CDS_SPREADS) == (fits_hazards == 1):
                years, levels, moves = _quotes(points[place:end], scenarios)
                if fits_hazards:
                    discounts = discounts_at(curves, points[place, DISCOUNT], scenarios)
                    hazards = hazards_of(call, discounts, years, levels, moves, points[place, RECOVERY])
                    _keep(curves, place, hazards.today, hazards.moved, hazards.outcome.status)
                    facts[ADJUSTED, place] = hazards.adjusted
                else:
                    today, date = int(scenarios.today), int(scenarios.date)
                    discounts = discounts_of(call, today, date, years, kind == SWAP_RATES, levels, moves)
                    _keep(curves, place, discounts.today, discounts.moved, discounts.outcome.status)
            place = end
    return curves
