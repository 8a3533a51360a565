"""An entity's hazard curve today, and one fitted to each scenario's par spreads on its discount curve."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.pricing.curves.contract import Contract, contract_of, maturity_of
from duckcop.kernels.pricing.curves.curve import NO_QUOTES, Curve, Outcome, knot_order
from duckcop.kernels.pricing.curves.hazard import (
    HIGHEST_HAZARD,
    NO_DISCOUNT_CURVE,
    PAR,
    ROUNDING,
    TOO_LOW,
    first_of_knot,
    fit_last,
    hazard_curve,
)
from duckcop.kernels.pricing.curves.legs import schedule_of
from duckcop.kernels.pricing.dates import MONEY_MARKET_YEAR, YEAR
from duckcop.kernels.pricing.revaluation.curves import Curves, copies_of, curve_in, factors, set_curve
from duckcop.kernels.pricing.revaluation.discounts import Discounts, can_discount
from duckcop.kernels.pricing.revaluation.legs import LegSums, extend, no_legs, payment_delays, pieces_of
from duckcop.kernels.pricing.revaluation.quotes import check_moves, is_still, moved_levels, tenors_of
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, BoolVector, Call, IntVector, Matrix, Vector, status

SECANTS = 9
LAST_STEP = 1e-9  # of the hazard plus a basis point; the error that it leaves is smaller by far
BASIS_POINT = 1e-4
SEARCHING, FITTED, FLOORED, LOST = range(4)

ODD_RECOVERY = status("recovery must be a decimal in [0, 1), not a percentage, so pass 40% as 0.4")


class Hazards(NamedTuple):
    """The curves may be used only if the outcome is OK."""

    today: Curves  # a set of one
    moved: Curves
    recovery: float
    adjusted: int  # the scenarios whose quotes no curve fits, and which got the nearest one
    outcome: Outcome


class Fitting(NamedTuple):
    discounts: Curves
    curves: Curves  # up to the knot that is being fitted
    known: LegSums  # over the pieces before that knot's, which all longer contracts share
    is_adjusted: BoolVector
    recovery: float


@kernel
def _search(contract: Contract, fitting: Fitting, pieces: Matrix, spreads: Vector) -> IntVector:
    """Secants on the hazard of the last pieces, until the contract is at par. Gives each search's state."""
    discounts, curves, known, _, recovery = fitting
    count, last, loss = len(spreads), len(curves.times) - 1, 1.0 - recovery
    delays = payment_delays(pieces, discounts)
    settlement = factors(discounts, 0.0, (contract.cash_settle - contract.trade_date) / YEAR)
    accrued, hazards = contract.accrued_days / MONEY_MARKET_YEAR, curves.rates[last]
    length = curves.times[last] - (curves.times[last - 1] if last > 0 else 0.0)
    steps, previous, states = np.zeros(count), np.zeros(count), np.full(count, SEARCHING)
    for s in range(count):  # the credit triangle, after making up what the earlier pieces leave over
        unpaid = spreads[s] * (known.annuities[s] - (accrued if last > 0 else 0.0)) - loss * known.defaults[s]
        guess = (spreads[s] * (YEAR / MONEY_MARKET_YEAR) + unpaid / (known.weights[s] * length)) / loss
        hazards[s] = min(guess, HIGHEST_HAZARD) if guess > 0.0 else 0.0
    for attempt in range(SECANTS):
        legs, left = LegSums(known.defaults.copy(), known.annuities.copy(), known.weights.copy()), 0
        extend(legs, pieces, delays, discounts.rates, curves.rates)
        for s in range(count):
            if states[s] != SEARCHING:
                continue
            excess = loss * legs.defaults[s] - spreads[s] * (legs.annuities[s] - accrued * settlement[s])
            if hazards[s] == 0.0 and excess >= 0.0:
                states[s] = FLOORED if excess > ROUNDING else FITTED
                continue
            slope = (excess - previous[s]) / steps[s] if attempt > 0 else loss * length * legs.weights[s]
            hazard = hazards[s] - excess / slope
            if not (slope > 0.0 and hazard < HIGHEST_HAZARD):
                states[s] = LOST
                continue
            is_close = attempt > 0 and abs(hazard - hazards[s]) <= LAST_STEP * (hazard + BASIS_POINT)
            if hazard >= 0.0 and (is_close or hazard == hazards[s]):
                states[s] = FITTED
            steps[s], previous[s], hazards[s] = max(hazard, 0.0) - hazards[s], excess, max(hazard, 0.0)
            left += states[s] == SEARCHING
        if left == 0:
            break
    return states


@kernel
def _fit_knot(contract: Contract, fitting: Fitting, summed: int, spreads: Vector) -> int:
    """Sets each scenario's last hazard. Takes the number of pieces in `known`, and gives its new value."""
    discounts, curves, known, is_adjusted, recovery = fitting
    pieces, last = pieces_of(contract, discounts, curves.times), len(curves.times) - 1
    first = first_of_knot(pieces, last)
    fitted = pieces[summed:first]
    extend(known, fitted, payment_delays(fitted, discounts), discounts.rates, curves.rates)
    for s in range(len(spreads)):
        is_adjusted[s] |= spreads[s] < 0.0
        spreads[s] = max(spreads[s], 0.0)
    states = _search(contract, fitting, pieces[first:], spreads)
    for s in range(len(spreads)):
        if states[s] == FITTED or states[s] == FLOORED:
            is_adjusted[s] |= states[s] == FLOORED
            continue
        # The safe search of one curve takes the few scenarios that secants leave.
        schedule, hazards = (
            schedule_of(contract, curve_in(discounts, s), curves.times),
            curve_in(curves, s).rates,
        )
        code = fit_last(schedule, hazards, spreads[s], recovery, 0.0)
        curves.rates[last, s] = hazards[last] if code == OK else 0.0 if code == TOO_LOW else HIGHEST_HAZARD
        is_adjusted[s] |= code != OK
    return first


@kernel
def _has_todays_rates(discounts: Discounts, scenario: int) -> bool:
    today, moved = discounts.today, discounts.moved
    for k in range(len(today.times)):
        if moved.rates[k, scenario] != today.rates[k, 0]:
            return False
    return moved.date == today.date


@kernel
def _failed(discounts: Discounts, outcome: Outcome) -> Hazards:
    none = Curve(discounts.today.date, np.empty(0), np.empty(0))
    return Hazards(copies_of(none, 0), copies_of(none, 0), math.nan, 0, outcome)


@kernel
def hazards_of(
    call: Call, discounts: Discounts, years: Vector, levels: Vector, moves: Matrix, recovery: float
) -> Hazards:
    """`moves` has a row for each quote and a column for each scenario: its par spread less today's."""
    tenors, count, date = tenors_of(years), moves.shape[1], discounts.moved.date
    if not 0.0 <= recovery < 1.0:
        return _failed(discounts, Outcome(ODD_RECOVERY, MISSING))
    if not can_discount(discounts, count):
        return _failed(discounts, Outcome(NO_DISCOUNT_CURVE, MISSING))
    base, outcome = hazard_curve(
        call, curve_in(discounts.today, 0), tenors, levels, recovery, PAR, 0.0, False
    )
    if outcome.status == OK:
        outcome = check_moves(levels, moves) if len(moves) == len(levels) else Outcome(NO_QUOTES, MISSING)
    if outcome.status != OK:
        return _failed(discounts, outcome)
    ends = np.zeros(len(levels))
    for i in range(len(levels)):
        if not math.isnan(levels[i]):
            ends[i] = (maturity_of(date, tenors[i]) - date) / YEAR
    order, code, at_fault = knot_order(ends, levels)
    if code != OK:
        return _failed(discounts, Outcome(code, at_fault + 1))
    moved = Curves(date, np.empty(len(order)), np.zeros((len(order), count)))
    known, summed, is_adjusted = no_legs(count), 0, np.zeros(count, np.bool_)
    for k in range(len(order) if count > 0 else 0):
        if stopped(call):
            return _failed(discounts, Outcome(NO_QUOTES, MISSING))
        i = order[k]
        moved.times[k], contract = ends[i], contract_of(date, maturity_of(date, tenors[i]))
        curves = Curves(date, moved.times[: k + 1], moved.rates[: k + 1])
        fitting = Fitting(discounts.moved, curves, known, is_adjusted, recovery)
        summed = _fit_knot(contract, fitting, summed, moved_levels(levels[i], moves[i], count))
    adjusted = 0
    for s in range(count):
        if is_still(levels, moves, s) and _has_todays_rates(discounts, s):
            set_curve(moved, s, base.rates)  # to the last bit
        else:
            adjusted += is_adjusted[s]
    return Hazards(copies_of(base, 1), moved, recovery, adjusted, outcome)
