"""The legs of curves/legs.py, in every scenario at once."""

from typing import NamedTuple

import numpy as np

from duckcop.kernels.pricing.curves.contract import Contract
from duckcop.kernels.pricing.curves.legs import (
    ACCRUED,
    CLOSING,
    FRACTION,
    HALF_DAY,
    KNOT,
    LENGTH,
    PAYMENT,
    RATE,
    SERIES_BELOW,
    closed_means,
    piece_values,
    schedule_of,
    series_means,
)
from duckcop.kernels.pricing.revaluation.curves import Curves, curve_in, discount_of, factors
from duckcop.runtime.language import kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Matrix, Vector

FAINTEST_WEIGHT = 1e-100  # far above the subnormals, which are slow


class LegSums(NamedTuple):
    """The fields of `Legs`, with an element for each scenario."""

    defaults: Vector
    annuities: Vector
    weights: Vector


@kernel
def no_legs(count: int) -> LegSums:
    return LegSums(np.zeros(count), np.zeros(count), np.full(count, 1.0))


@kernel
def pieces_of(contract: Contract, discounts: Curves, knots: Vector) -> Matrix:
    """The scenarios share their knots, and so every column but FORWARD and COUPON."""
    return schedule_of(contract, curve_in(discounts, 0), knots).pieces


@kernel
def _add_piece(legs: LegSums, length: float, accrued: float, forwards: Vector, hazards: Vector) -> None:
    defaults, annuities, weights = legs
    beyond_series = 0
    for s in range(len(weights)):
        beyond_series += abs(hazards[s] * length + forwards[s] * length) >= SERIES_BELOW
    if beyond_series == 0:  # as is usual, and at a third of the cost
        for s in range(len(weights)):
            hazard = hazards[s] * length
            mean, moment, decay = series_means(hazard + forwards[s] * length)
            default, annuity = piece_values(hazard * weights[s], accrued, length, mean, moment)
            defaults[s], annuities[s], weights[s] = (
                defaults[s] + default,
                annuities[s] + annuity,
                weights[s] * decay,
            )
        return
    for s in range(len(weights)):
        hazard = hazards[s] * length
        x = hazard + forwards[s] * length
        near, far, is_near = series_means(x), closed_means(x, discount_of(x)), abs(x) < SERIES_BELOW
        mean, moment = where(is_near, near[0], far[0]), where(is_near, near[1], far[1])
        default, annuity = piece_values(hazard * weights[s], accrued, length, mean, moment)
        weight = weights[s] * where(is_near, near[2], far[2])
        defaults[s], annuities[s] = defaults[s] + default, annuities[s] + annuity
        weights[s] = where(weight < FAINTEST_WEIGHT, 0.0, weight)


@kernel
def payment_delays(pieces: Matrix, discounts: Curves) -> Matrix:
    """For each piece that ends in a coupon, the discount factors from its end to the payment."""
    delays, found = np.empty((len(pieces), discounts.rates.shape[1])), np.empty(0)
    last, found_rate, found_length = len(discounts.times) - 1, -1, 0.0
    for i in range(len(pieces)):
        if pieces[i, FRACTION] == 0.0:
            continue
        rate, closing, payment = int(pieces[i, RATE]), pieces[i, CLOSING], pieces[i, PAYMENT]
        rate = rate if rate == last or payment <= discounts.times[rate] else -1
        # Most coupons wait as long as the one before, and at the same forward rate.
        if rate < 0 or rate != found_rate or abs(payment - closing - found_length) > HALF_DAY:
            found, found_rate, found_length = factors(discounts, closing, payment), rate, payment - closing
        row = delays[i]
        for s in range(len(row)):
            row[s] = found[s]
    return delays


@kernel
def extend(legs: LegSums, pieces: Matrix, delays: Matrix, forwards: Matrix, hazards: Matrix) -> None:
    annuities, weights = legs.annuities, legs.weights
    for i in range(len(pieces)):
        piece = pieces[i]
        _add_piece(legs, piece[LENGTH], piece[ACCRUED], forwards[int(piece[RATE])], hazards[int(piece[KNOT])])
        fraction, delay = piece[FRACTION], delays[i]
        for s in range(len(weights) if fraction > 0.0 else 0):
            annuities[s] += fraction * delay[s] * weights[s]
