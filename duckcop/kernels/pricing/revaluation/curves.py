"""A curve for each scenario, all with the same knots."""

from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.elementary import polynomial
from duckcop.kernels.numerics.unguarded import exp_and_expm1
from duckcop.kernels.pricing.curves.curve import Curve
from duckcop.kernels.pricing.dates import YEAR
from duckcop.kernels.pricing.schedules import CashFlows
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import fma, where
from duckcop.runtime.types import Matrix, Vector

LARGEST_EXPONENT = 700.0
GROUP_YEARS, LEAST_GROUP = 5.0, 3
TERMS, SERIES_REACH = 14, 0.45  # while rate times years is within reach, the next term is below rounding


class Curves(NamedTuple):
    """As `Curve`, with a row of rates for each knot and a column for each scenario."""

    date: int
    times: Vector
    rates: Matrix


@kernel
def copies_of(curve: Curve, count: int) -> Curves:
    rates = np.empty((len(curve.times), count))
    for k in range(len(curve.times)):
        for s in range(count):
            rates[k, s] = curve.rates[k]
    return Curves(curve.trade_date, curve.times, rates)


@kernel
def curve_in(curves: Curves, scenario: int) -> Curve:
    rates = np.empty(len(curves.times))
    for k in range(len(rates)):
        rates[k] = curves.rates[k, scenario]
    return Curve(curves.date, curves.times, rates)


@kernel
def set_curve(curves: Curves, scenario: int, rates: Vector) -> None:
    for k in range(len(rates)):
        curves.rates[k, scenario] = rates[k]


@inline
def discount_of(integral: float) -> float:
    return exp_and_expm1(where(integral < -LARGEST_EXPONENT, LARGEST_EXPONENT, -integral))[0]


@kernel
def integrals(curves: Curves, start: float, end: float) -> Vector:
    """Of each scenario's rate, between two times."""
    totals, last = np.zeros(curves.rates.shape[1]), len(curves.times) - 1
    for k in range(last + 1):
        until = end if k == last else min(end, curves.times[k])
        if until > start:
            rates, length = curves.rates[k], until - start
            for s in range(len(totals)):
                totals[s] = fma(rates[s], length, totals[s])
            start = until
    return totals


@kernel
def factors(curves: Curves, start: float, end: float) -> Vector:
    """Each scenario's discount factor between two times."""
    values = integrals(curves, start, end)
    for s in range(len(values)):
        values[s] = discount_of(values[s])
    return values


@kernel
def _add_each(
    times: Vector, amounts: Vector, start: float, rates: Vector, passed: Vector, values: Vector
) -> None:
    """Adds the flows' values. `rates` hold from `start`, and `passed` are the integrals up to it."""
    for i in range(len(times)):
        amount, length = amounts[i], times[i] - start
        for s in range(len(values)):
            values[s] = fma(amount, discount_of(fma(rates[s], length, passed[s])), values[s])


@kernel
def _add_group(
    times: Vector, amounts: Vector, start: float, rates: Vector, passed: Vector, values: Vector
) -> None:
    """The same with one exponential: the flows' value at their middle is a Taylor series in the rate."""
    middle, count = 0.5 * (times[0] + times[len(times) - 1]), len(values)
    c, highest_rate, length = np.zeros(TERMS), SERIES_REACH / (middle - times[0]), middle - start
    for i in range(len(times)):
        term = amounts[i]
        for j in range(TERMS):
            c[j] += term
            term *= (middle - times[i]) / (j + 1)
    series = (c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8], c[9], c[10], c[11], c[12], c[13])
    beyond_reach = 0
    for s in range(count):
        is_near = abs(rates[s]) <= highest_rate
        value = polynomial(rates[s], series) * discount_of(fma(rates[s], length, passed[s]))
        values[s] += where(is_near, value, 0.0)
        beyond_reach += not is_near
    if beyond_reach > 0:  # each scenario takes its own way, so that its value does not depend on the others
        exact = np.zeros(count)
        _add_each(times, amounts, start, rates, passed, exact)
        for s in range(count):
            values[s] += where(abs(rates[s]) <= highest_rate, 0.0, exact[s])


@kernel
def present_values(curves: Curves, times: Vector, amounts: Vector, spreads: Vector) -> Vector:
    """Of amounts at rising times, at each scenario's rates plus its spread. `spreads` may be empty."""
    count, last = curves.rates.shape[1], len(curves.times) - 1
    values, rates, passed = np.zeros(count), np.empty(count), np.zeros(count)
    spreads = spreads if len(spreads) > 0 else np.zeros(count)
    i, start = 0, 0.0
    for k in range(last + 1):
        if i == len(times):
            break
        forwards, end = curves.rates[k], curves.times[k]
        for s in range(count):
            rates[s] = forwards[s] + spreads[s]
        while i < len(times) and (k == last or times[i] <= end):
            first, until = i, times[i] + GROUP_YEARS if k == last else min(end, times[i] + GROUP_YEARS)
            i += 1
            while i < len(times) and times[i] <= until:
                i += 1
            if i - first >= LEAST_GROUP:
                _add_group(times[first:i], amounts[first:i], start, rates, passed, values)
            else:
                _add_each(times[first:i], amounts[first:i], start, rates, passed, values)
        for s in range(count):
            passed[s] = fma(rates[s], end - start, passed[s])
        start = end
    return values


@kernel
def outcomes_of(flows: CashFlows, curves: Curves, spreads: Vector) -> Vector:
    """The flows paid by the curves' date at face, plus the present value of the rest."""
    times, paid, cash = np.empty(len(flows.days)), 0, 0.0
    for i in range(len(times)):
        times[i] = (flows.days[i] - curves.date) / YEAR
        if flows.days[i] <= curves.date:
            paid, cash = i + 1, cash + flows.amounts[i]
    values = present_values(curves, times[paid:], flows.amounts[paid:], spreads)
    for s in range(len(values)):
        values[s] += cash
    return values
