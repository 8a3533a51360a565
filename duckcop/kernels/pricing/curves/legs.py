"""The two legs of the ISDA standard model, integrated exactly between the knots of both curves."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.elementary import polynomial
from duckcop.kernels.pricing.curves.contract import Contract, quarter_day
from duckcop.kernels.pricing.curves.curve import Curve, factor, integral
from duckcop.kernels.pricing.dates import MONEY_MARKET_YEAR, YEAR, following
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Matrix, Vector

# The columns of a piece: a span with one hazard, one forward rate and one coupon period.
LENGTH, FORWARD, ACCRUED, COUPON, KNOT = range(5)
# What FORWARD and COUPON are made of, for other curves with the same knots: the forward's index, the years of
# coupon due at the piece's end (or 0), and the times of that end and of the payment.
RATE, FRACTION, CLOSING, PAYMENT = range(5, 9)

HALF_DAY = 0.5 / YEAR  # the standard model adds it to the coupon accrued at default
SERIES_BELOW = 0.25
REMAINDER_SERIES = tuple(1.0 / math.factorial(k + 2) for k in range(12))  # (e^y - 1 - y) / y^2


class Schedule(NamedTuple):
    """The parts of a contract's value that do not depend on the hazard rates."""

    pieces: Matrix
    settlement_discount: float
    accrued: float  # the years of coupon that the seller pays back


class Legs(NamedTuple):
    default: float  # the value of 1 paid at default
    annuity: float  # of a coupon of 1 a year, dirty
    weight: float  # discount times survival, where the sums end


@kernel
def schedule_of(contract: Contract, discount: Curve, knots: Vector) -> Schedule:
    today, maturity = contract.trade_date, contract.maturity
    pieces = np.empty(((maturity - today) // 85 + 3 + len(discount.times) + len(knots), PAYMENT + 1))
    count = rate = knot = 0
    start, month, time = contract.accrual_start, contract.first_month, 0.0
    while start <= maturity:
        month += 3
        due = quarter_day(month)
        end = payment = following(due)
        if due >= maturity or end > maturity:
            end, payment = maturity + 1, following(maturity)
        # A day's default is counted at its end, so a period runs from the day before its start.
        opening, closing = (start - 1 - today) / YEAR, (end - 1 - today) / YEAR
        while time < closing:
            while rate < len(discount.times) - 1 and discount.times[rate] <= time:
                rate += 1
            while knot < len(knots) - 1 and knots[knot] <= time:
                knot += 1
            until = min(closing, discount.times[rate]) if rate < len(discount.times) - 1 else closing
            until = min(until, knots[knot]) if knot < len(knots) - 1 else until
            pieces[count, LENGTH], pieces[count, FORWARD] = until - time, discount.rates[rate]
            pieces[count, ACCRUED], pieces[count, COUPON] = time - opening + HALF_DAY, 0.0
            pieces[count, KNOT], pieces[count, RATE], pieces[count, FRACTION] = knot, rate, 0.0
            time, count = until, count + 1
        fraction, paid = (end - start) / MONEY_MARKET_YEAR, (payment - today) / YEAR
        pieces[count - 1, COUPON] = fraction * math.exp(-integral(discount, closing, paid))
        pieces[count - 1, FRACTION], pieces[count - 1, CLOSING] = fraction, closing
        pieces[count - 1, PAYMENT] = paid
        start = end
    settlement_discount = factor(discount, (contract.cash_settle - today) / YEAR)
    return Schedule(pieces[:count], settlement_discount, contract.accrued_days / MONEY_MARKET_YEAR)


@inline
def series_means(x: float) -> tuple[float, float, float]:
    """The means of e^(-x s) and s e^(-x s) over s in [0, 1], then e^(-x); for |x| < SERIES_BELOW."""
    remainder = polynomial(-x, REMAINDER_SERIES)
    mean = 1.0 - x * remainder
    return mean, mean - remainder, 1.0 - x * mean


@inline
def closed_means(x: float, decay: float) -> tuple[float, float, float]:
    """The same for larger x, given e^(-x)."""
    mean = (1.0 - decay) / x
    return mean, (mean - decay) / x, decay


@inline
def piece_values(
    density: float, accrued: float, length: float, mean: float, moment: float
) -> tuple[float, float]:
    """Of 1 paid at a default in the piece, and of the coupon accrued by then."""
    return density * mean, density * (accrued * mean + length * moment) * (YEAR / MONEY_MARKET_YEAR)


@kernel
def extended(legs: Legs, pieces: Matrix, hazards: Vector) -> Legs:
    default, annuity, weight = legs
    for i in range(len(pieces)):
        length = pieces[i, LENGTH]
        hazard = hazards[int(pieces[i, KNOT])] * length
        x = hazard + pieces[i, FORWARD] * length
        mean, moment, decay = series_means(x) if abs(x) < SERIES_BELOW else closed_means(x, math.exp(-x))
        on_default, on_coupon = piece_values(hazard * weight, pieces[i, ACCRUED], length, mean, moment)
        default += on_default
        annuity += on_coupon
        weight *= decay
        annuity += pieces[i, COUPON] * weight
    return Legs(default, annuity, weight)


@kernel
def legs_of(schedule: Schedule, hazards: Vector) -> Legs:
    return extended(Legs(0.0, 0.0, 1.0), schedule.pieces, hazards)


@kernel
def clean_annuity(schedule: Schedule, legs: Legs) -> float:
    return legs.annuity - schedule.accrued * schedule.settlement_discount


@kernel
def upfront_of(schedule: Schedule, legs: Legs, coupon: float, recovery: float) -> float:
    clean_value = (1.0 - recovery) * legs.default - coupon * clean_annuity(schedule, legs)
    return clean_value / schedule.settlement_discount


@kernel
def par_spread_of(schedule: Schedule, legs: Legs, recovery: float) -> float:
    return (1.0 - recovery) * legs.default / clean_annuity(schedule, legs)
