"""A netting set's value at a date, as a short sum of terms: weight * exp(lift * y(reset) - slope * y(date)).

A known payment's bond is exp(-B y) times a constant. That is smooth in B, so it is interpolated between a few
slopes that all payments share, and a path costs the same for one swap or a thousand. Only a floating period
that is running needs a term of its own, since it depends on the path at its reset.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.credit_risk.exposure.model import Model, bond_at_zero, decayed, variance
from duckcop.kernels.credit_risk.exposure.swaps import (
    FIXING,
    FLOATING_PERIOD,
    MATURITY,
    NOTIONAL,
    PERIOD,
    SAME_TIME,
    START,
    STRIKE,
    last_maturity,
    payments_after,
    snapped,
)
from duckcop.kernels.numerics.sorting import pair_order
from duckcop.kernels.pricing.curves.curve import integral
from duckcop.runtime.calls import heed_stop, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Matrix, Vector

WEIGHT, SLOPE, LIFT, RESET = range(4)  # the columns of a term
MOST_SLOPES = 64
SCORES_COVERED = 8.0  # standard deviations of y, within which the interpolation is good to INTERPOLATED
INTERPOLATED = 1e-14


class ValueTerms(NamedTuple):
    """The value at times[row] of the payments after afters[row], in terms[firsts[row] : firsts[row + 1]]."""

    times: Vector
    afters: Vector
    firsts: IntVector
    terms: Matrix


class Running(NamedTuple):
    """A floating period whose rate was set on the path. The weight is 0 if there is none."""

    weight: float
    reset: float
    payment: float


@kernel
def terms_of(priced: ValueTerms, row: int) -> Matrix:
    return priced.terms[priced.firsts[row] : priced.firsts[row + 1]]


@kernel
def bond_volatility(model: Model, time: float, maturity: float) -> float:
    return decayed(model.a, max(maturity - time, 0.0)) * math.sqrt(variance(model, time))


@kernel
def shared_slopes(model: Model, time: float, maturity: float) -> Vector:
    """Chebyshev points, as many as the first neglected coefficient asks for."""
    reach = 0.25 * SCORES_COVERED * bond_volatility(model, time, maturity)
    count, error = 2, 0.5 * reach * reach
    while error > INTERPOLATED and count < MOST_SLOPES:
        count += 1
        error *= reach / count
    slopes, steepest = np.empty(count), decayed(model.a, max(maturity - time, SAME_TIME))
    for m in range(count):
        slopes[m] = 0.5 * steepest * (1.0 - math.cos(math.pi * m / (count - 1)))
    return slopes


@kernel
def _add_payment(model: Model, time: float, due: float, amount: float, slopes: Vector, out: Vector) -> None:
    """Spread one payment over the slopes, by the barycentric formula."""
    due, last = max(due, time), len(slopes) - 1
    slope, worth, total = decayed(model.a, due - time), amount * bond_at_zero(model, time, due), 0.0
    for m in range(last + 1):
        if slope == slopes[m]:
            out[m] += worth
            return
        total += (1 - 2 * (m % 2)) * (0.5 if m == 0 or m == last else 1.0) / (slope - slopes[m])
    for m in range(last + 1):
        out[m] += (
            (1 - 2 * (m % 2)) * (0.5 if m == 0 or m == last else 1.0) / (slope - slopes[m]) * (worth / total)
        )


@kernel
def swap_terms(model: Model, swap: Vector, time: float, after: float, slopes: Vector, out: Vector) -> Running:
    """Fill `out` with one swap's weight on each slope."""
    for m in range(len(out)):
        out[m] = 0.0
    notional, start, maturity = swap[NOTIONAL], swap[START], swap[MATURITY]
    floating = payments_after(after, start, maturity, swap[FLOATING_PERIOD])
    if floating == 0:
        return Running(0.0, 0.0, 0.0)
    for k in range(payments_after(after, start, maturity, swap[PERIOD])):
        due = maturity - k * swap[PERIOD]
        amount = swap[STRIKE] * min(swap[PERIOD], due - start) + (k == 0)
        _add_payment(model, time, due, -notional * amount, slopes, out)
    payment = snapped(maturity - (floating - 1) * swap[FLOATING_PERIOD])
    reset = snapped(max(maturity - floating * swap[FLOATING_PERIOD], start))
    if reset <= 0.0:
        forward = math.expm1(integral(model.discount, 0.0, payment)) / payment
        rate = forward if math.isnan(swap[FIXING]) else swap[FIXING]
        _add_payment(model, time, payment, notional * (1.0 + rate * (payment - reset)), slopes, out)
    elif reset > time - SAME_TIME:
        _add_payment(model, time, reset, notional, slopes, out)
    else:
        weight = notional * bond_at_zero(model, time, payment) / bond_at_zero(model, reset, payment)
        return Running(weight, reset, payment)
    return Running(0.0, 0.0, 0.0)


@kernel
def fill_terms(
    model: Model, swaps: Matrix, time: float, after: float, terms: Matrix, places: IntVector
) -> int:
    """Give the number of terms. `places` gets the term of each swap's running period, or -1."""
    slopes = shared_slopes(model, time, last_maturity(swaps))
    count, own = len(slopes), np.empty(len(slopes))
    weights, resets, payments = np.empty(len(swaps)), np.empty(len(swaps)), np.empty(len(swaps))
    for m in range(count):
        terms[m, WEIGHT], terms[m, SLOPE], terms[m, LIFT], terms[m, RESET] = 0.0, slopes[m], 0.0, 0.0
    for k in range(len(swaps)):
        if k % 256 == 255:
            heed_stop()
        weights[k], resets[k], payments[k] = swap_terms(model, swaps[k], time, after, slopes, own)
        for m in range(count):
            terms[m, WEIGHT] += own[m]
    payment = 0.0
    for k in pair_order(resets, payments):
        if resets[k] > 0.0 and (resets[k] != terms[count - 1, RESET] or payments[k] != payment):
            payment = payments[k]
            terms[count, WEIGHT], terms[count, SLOPE] = 0.0, decayed(model.a, payment - time)
            terms[count, LIFT], terms[count, RESET] = decayed(model.a, payment - resets[k]), resets[k]
            count += 1
        terms[count - 1, WEIGHT] += weights[k]
        places[k] = count - 1 if resets[k] > 0.0 else -1
    return count


@kernel
def value_terms(call: Call, model: Model, swaps: Matrix, times: Vector, afters: Vector) -> ValueTerms:
    firsts, terms = np.zeros(len(times) + 1, np.int64), np.empty((len(times) * (MOST_SLOPES + len(swaps)), 4))
    places = np.empty(len(swaps), np.int64)
    for row in range(len(times)):
        free = terms[firsts[row] :]
        count = 0 if stopped(call) else fill_terms(model, swaps, times[row], afters[row], free, places)
        firsts[row + 1] = firsts[row] + count
    return ValueTerms(times, afters, firsts, terms[: firsts[len(times)]])


@kernel
def present_value(model: Model, swaps: Matrix) -> float:
    terms, total = np.empty((MOST_SLOPES + len(swaps), 4)), 0.0
    for m in range(fill_terms(model, swaps, 0.0, 0.0, terms, np.empty(len(swaps), np.int64))):
        total += terms[m, WEIGHT]
    return total
