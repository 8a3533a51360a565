"""Today's discount curve, and one bootstrapped from each scenario's par rates."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.pricing.curves.curve import NO_QUOTES, Curve, Outcome, knot_order
from duckcop.kernels.pricing.curves.discount import (
    HIGHEST_FORWARD,
    LOWEST_FORWARD,
    ODD_TENOR,
    PAR,
    SPOT_LAG,
    FixedLeg,
    discount_curve,
    par_loan,
    par_time,
)
from duckcop.kernels.pricing.dates import add_business_days
from duckcop.kernels.pricing.day_counts import ACT_360, ACT_365
from duckcop.kernels.pricing.revaluation.curves import Curves, copies_of, curve_in, present_values, set_curve
from duckcop.kernels.pricing.revaluation.quotes import check_moves, is_still, moved_levels, tenors_of
from duckcop.kernels.pricing.tenors import Tenor
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Call, Matrix, Vector, status

MOST_STEPS = 200
LAST_STEP = 1e-9  # of the log discount factor; Newton's method leaves an error near its square

NO_SCENARIO_FORWARD = status("no forward rate fits the rate at {value} in a scenario")


class Discounts(NamedTuple):
    """The curves may be used only if the outcome is OK."""

    today: Curves  # a set of one
    moved: Curves
    outcome: Outcome


@kernel
def _loan_values(curves: Curves, times: Vector, principal: Vector, accruals: Vector, rates: Vector) -> Vector:
    no_spreads = np.empty(0)
    values, annuities = (
        present_values(curves, times, principal, no_spreads),
        present_values(curves, times, accruals, no_spreads),
    )
    for s in range(len(values)):
        values[s] += rates[s] * annuities[s]
    return values


@kernel
def _fit_last(curves: Curves, tenor: Tenor, leg: FixedLeg, rates: Vector) -> bool:
    """Newton's method on each scenario's last forward, until a loan at its rate is worth par."""
    last, spot = len(curves.times) - 1, add_business_days(curves.date, SPOT_LAG)
    start, forwards = curves.times[last - 1] if last > 0 else 0.0, curves.rates[last]
    any_curve = Curve(curves.date, curves.times, curves.times)  # a loan's flows need only its date
    free, paying = par_loan(any_curve, spot, tenor, 0.0, leg), par_loan(any_curve, spot, tenor, 1.0, leg)
    count, known = len(free.times), 0
    times, principal, accruals = np.empty(count), np.empty(count), np.empty(count)
    timed_principal, timed_accruals = np.empty(count), np.empty(count)
    for i in range(count):
        back = count - 1 - i
        times[i], principal[i] = free.times[back], free.amounts[back]
        accruals[i] = paying.amounts[back] - principal[i]
        timed_principal[i], timed_accruals[i] = (
            principal[i] * (times[i] - start),
            accruals[i] * (times[i] - start),
        )
        known += times[i] <= start
    fixed = _loan_values(curves, times[:known], principal[:known], accruals[:known], rates)
    lows, highs = np.full(len(rates), LOWEST_FORWARD), np.full(len(rates), HIGHEST_FORWARD)
    is_fitted, left = np.zeros(len(rates), np.bool_), len(rates)
    for _ in range(MOST_STEPS):
        values = _loan_values(curves, times[known:], principal[known:], accruals[known:], rates)
        slopes = _loan_values(curves, times[known:], timed_principal[known:], timed_accruals[known:], rates)
        for s in range(len(rates)):
            if is_fitted[s]:
                continue
            value, forward = fixed[s] + values[s], forwards[s]
            lows[s], highs[s] = (forward, highs[s]) if value > 0.0 else (lows[s], forward)
            step = value / slopes[s]
            is_fitted[s] = abs(step) * (curves.times[last] - start) <= LAST_STEP
            left -= is_fitted[s]
            # With a negative coupon the value need not fall throughout, so Newton's step can go astray.
            is_inside = is_fitted[s] or lows[s] < forward + step < highs[s]
            forwards[s] = forward + step if is_inside else 0.5 * (lows[s] + highs[s])
        if left == 0:
            return True
    return False


@kernel
def _bootstrapped(
    call: Call, start: Curve, date: int, tenors: Matrix, leg: FixedLeg, levels: Vector, moves: Matrix
) -> tuple[Curves, Outcome]:
    """A curve for each column of moves, searched for from the forwards of `start`."""
    count, spot, ends = moves.shape[1], add_business_days(date, SPOT_LAG), np.empty(len(levels))
    curves = Curves(date, np.empty(len(start.times)), copies_of(start, count).rates)
    for i in range(len(levels)):
        ends[i] = par_time(date, spot, tenors[i])
        if math.isnan(ends[i]) and not math.isnan(levels[i]):
            return curves, Outcome(ODD_TENOR, i + 1)
    order, code, at_fault = knot_order(ends, levels)
    if code != OK:
        return curves, Outcome(code, at_fault + 1)
    for k in range(len(order)):
        i = order[k]
        curves.times[k] = ends[i]
        known = Curves(date, curves.times[: k + 1], curves.rates[: k + 1])
        if stopped(call) or not _fit_last(known, tenors[i], leg, moved_levels(levels[i], moves[i], count)):
            return curves, Outcome(NO_SCENARIO_FORWARD, i + 1)
    return curves, Outcome(OK, MISSING)


@kernel
def discounts_of(
    call: Call, today: int, date: int, years: Vector, is_swap: bool, levels: Vector, moves: Matrix
) -> Discounts:
    """`moves` has a row for each quote and a column for each scenario: its par rate less today's."""
    tenors, count = tenors_of(years), moves.shape[1]
    leg = FixedLeg(12, ACT_360) if is_swap else FixedLeg(6, ACT_365)  # as in the macro _dc_par_curve
    curve, outcome = discount_curve(call, today, tenors, levels, PAR, leg, False)
    base = copies_of(curve, 1)
    if outcome.status == OK:
        outcome = check_moves(levels, moves) if len(moves) == len(levels) else Outcome(NO_QUOTES, MISSING)
    if outcome.status != OK:
        return Discounts(base, Curves(date, np.empty(0), np.empty((0, count))), outcome)
    still, still_count = np.empty(count, np.int64), 0
    for s in range(count):
        still[still_count] = s
        still_count += is_still(levels, moves, s)
    if still_count < count:
        moved, outcome = _bootstrapped(call, curve, date, tenors, leg, levels, moves)
        for s in still[: still_count if date == today else 0]:
            set_curve(moved, s, curve.rates)  # to the last bit
        return Discounts(base, moved, outcome)
    if date != today:
        aged, outcome = _bootstrapped(call, curve, date, tenors, leg, levels, np.zeros((len(levels), 1)))
        curve = curve_in(aged, 0)
    return Discounts(base, copies_of(curve, count), outcome)


@kernel
def can_discount(discounts: Discounts, count: int) -> bool:
    """Whether the curves were built, and for so many scenarios."""
    return discounts.outcome.status == OK and discounts.moved.rates.shape[1] == count
