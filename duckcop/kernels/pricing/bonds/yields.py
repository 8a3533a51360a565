"""The present value of a bond's cash flows, and the spread or the yield that gives a price."""

import math

import numpy as np

from duckcop.kernels.pricing.curves.curve import Curve, integral
from duckcop.kernels.pricing.dates import YEAR
from duckcop.kernels.pricing.schedules import CashFlows
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector

MOST_STEPS = 100
LAST_STEP = 1e-12  # of the log price; Newton's next step would be below rounding


@kernel
def moments(years: Vector, amounts: Vector, rate: float) -> tuple[float, float, float]:
    """The value at a continuous rate; then the mean time and the mean squared time, weighted by value."""
    total = first = second = 0.0
    for i in range(len(years)):
        value = amounts[i] * math.exp(-rate * years[i])
        total += value
        first += value * years[i]
        second += value * years[i] * years[i]
    return (total, first / total, second / total) if total > 0.0 else (total, math.nan, math.nan)


@kernel
def continuous_rate(years: Vector, amounts: Vector, price: float) -> float:
    """The rate at which the amounts are worth the price, or NaN.

    The log of their value is convex and falls with the rate, so Newton's method converges from any start.
    """
    rate = 0.0
    for _ in range(MOST_STEPS if 0.0 < price < math.inf else 0):
        value, duration, _square = moments(years, amounts, rate)
        if not duration > 0.0:
            break
        excess = math.log(value) - math.log(price)
        rate += excess / duration
        if abs(excess) <= LAST_STEP:
            return rate
    return math.nan


@kernel
def discounted(flows: CashFlows, discount: Curve, settlement: int) -> tuple[Vector, Vector]:
    """Each flow's years from settlement, and its value then on the curve alone."""
    years, values = np.empty(len(flows.days)), np.empty(len(flows.days))
    start = (settlement - discount.trade_date) / YEAR
    for i in range(len(years)):
        years[i] = (flows.days[i] - settlement) / YEAR
        values[i] = flows.amounts[i] * math.exp(-integral(discount, start, start + years[i]))
    return years, values


@kernel
def spread_for(flows: CashFlows, discount: Curve, settlement: int, dirty: float) -> float:
    """The Z-spread, continuous on ACT/365, at which the flows are worth `dirty`; NaN if there is none."""
    years, values = discounted(flows, discount, settlement)
    return continuous_rate(years, values, dirty)
