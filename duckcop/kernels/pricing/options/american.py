"""Early exercise, by the quadratic approximation of Ju and Zhong (1999).

It is written for a put with a strike of 1. A call is the put with spot and strike exchanged, and rate and
yield too. The formulas are arranged to hold at rates of zero and below.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.elementary import exp, expm1, log
from duckcop.kernels.numerics.normal import NORMAL_PEAK, norm_cdfs
from duckcop.kernels.pricing.options.european import PUT, Markets, Payoff, d1_and_d2, european_prices
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Vector

MOST_STEPS = 60
LAST_STEP = 1e-7  # of the boundary; Newton's method leaves an error near its square
LEAST_DEVIATION = 1e-7  # below it, the spot's path counts as certain
LEAST_DIVISOR = 0.5  # Ju and Zhong's correction has a pole, far from where it is accurate


class Puts(NamedTuple):
    """An element for each market. Each quantity is over the option's whole life."""

    deviations: Vector  # volatility times root years
    rates: Vector  # times years
    yields: Vector


class Boundary(NamedTuple):
    spots: Vector  # the highest at which the put is exercised
    powers: Vector  # the premium falls as this power of the spot
    premiums: Vector  # intrinsic less European value there; 0 if exercise never pays
    decays: Vector  # the European value's derivative there by log years


@inline
def can_pay_early(rate: float, dividends: float) -> bool:
    """Whether the interest on a put's strike can ever exceed the dividends that exercise gives up."""
    return (rate > 0.0) | (dividends < rate)


@inline
def _per_annuity(rate: float) -> float:
    """r / (1 - exp(-r)), which is 1 at 0."""
    return where(rate == 0.0, 1.0, rate / -expm1(-rate))


@kernel
def _powers(puts: Puts) -> Vector:
    """The negative root of the quadratic."""
    deviations, rates, yields = puts
    powers = np.empty(len(rates))
    for i in range(len(rates)):
        variance, pull = deviations[i] * deviations[i], 2.0 * _per_annuity(rates[i])
        drift = rates[i] - yields[i] - 0.5 * variance
        total = math.sqrt(drift * drift + pull * variance) + abs(drift)  # this form never cancels
        powers[i] = -where(drift > 0.0, total / variance, pull / total)
    return powers


@kernel
def _boundary(puts: Puts) -> Boundary:
    """Solves for smooth pasting. That equation is convex, so Newton's method falls to its highest root."""
    deviations, rates, yields = puts
    count, powers = len(rates), _powers(puts)
    spots, premiums, decays, is_open = np.full(count, 1.0), np.zeros(count), np.zeros(count), np.empty(count)
    interest, dividends = np.empty(count), np.empty(count)
    n1, n2, densities = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        interest[i], dividends[i] = -expm1(-rates[i]), -expm1(-yields[i])
    for i in range(count):
        is_open[i] = where(can_pay_early(rates[i], yields[i]) & (deviations[i] > LEAST_DEVIATION), 1.0, 0.0)
    steps = np.full(count, 1.0)
    for _ in range(MOST_STEPS):
        for i in range(count):
            n1[i], n2[i] = d1_and_d2(spots[i], rates[i] - yields[i], deviations[i])
        for i in range(count):
            densities[i] = (1.0 - dividends[i]) * NORMAL_PEAK * exp(-0.5 * n1[i] * n1[i])
        norm_cdfs(n1, n1)
        norm_cdfs(n2, n2)
        for i in range(count):  # the premium is n2 - spot * n1 from here on
            n1[i] = dividends[i] + (1.0 - dividends[i]) * n1[i]
            n2[i] = interest[i] + (1.0 - interest[i]) * n2[i]
        left = 0
        for i in range(count):
            # A market stops one round after its own last step, so its price does not depend on the others.
            goes_on = (is_open[i] > 0.0) & (n1[i] > 0.0) & (abs(steps[i]) > LAST_STEP * spots[i])
            slope = n1[i] * (1.0 - powers[i])
            step = (spots[i] * slope + powers[i] * n2[i]) / (slope + densities[i] / deviations[i])
            steps[i] = where(goes_on, step, 0.0)
            spots[i] -= steps[i]
            left += goes_on
        if left == 0:
            break
    for i in range(count):
        premium = n2[i] - spots[i] * n1[i]
        premiums[i] = where((is_open[i] > 0.0) & (premium > 0.0), premium, 0.0)
    for i in range(count):
        carry = yields[i] * spots[i] * (1.0 - n1[i]) - rates[i] * (1.0 - n2[i])
        decays[i] = 0.5 * spots[i] * densities[i] * deviations[i] + carry
    return Boundary(spots, powers, premiums, decays)


@kernel
def _premiums(puts: Puts, spots: Vector) -> Vector:
    """The worth of early exercise where the put is held, and 0 where it is exercised."""
    deviations, rates, yields = puts
    boundary, powers, premiums, decays = _boundary(puts)
    out = np.empty(len(spots))
    for i in range(len(spots)):
        variance, pull = deviations[i] * deviations[i], _per_annuity(rates[i])
        slope = (powers[i] - 0.5) * variance + rates[i] - yields[i]
        b = -0.5 * (pull - rates[i]) * pull / (slope * slope)
        c = -(decays[i] / premiums[i] + pull - rates[i] + b * variance) / slope
        distance = log(spots[i] / boundary[i])
        divisor = 1.0 - (b * distance + c) * distance
        premium = (
            premiums[i] * exp(powers[i] * distance) / where(divisor > LEAST_DIVISOR, divisor, LEAST_DIVISOR)
        )
        out[i] = where((premiums[i] > 0.0) & (distance > 0.0) & (distance < math.inf), premium, 0.0)
    return out


@inline
def _best_fixed_date(cash: float, asset: float, rate: float, dividends: float) -> float:
    """A lower bound, exact at zero volatility: exercise now, or on the best date chosen in advance."""
    turn = log(dividends * asset / (rate * cash)) / (dividends - rate)
    turn = where((turn > 0.0) & (turn < 1.0), turn, 0.0)
    later = cash * exp(-rate * turn) - asset * exp(-dividends * turn)
    return where(later > cash - asset, later, cash - asset)


@kernel
def american_prices(payoff: Payoff, markets: Markets) -> Vector:
    sign, strike, years = payoff
    count, is_put, prices = len(markets.spots), sign == PUT, european_prices(payoff, markets)
    earned, forgone = (markets.rates, markets.yields) if is_put else (markets.yields, markets.rates)
    strikes = np.full(count, strike)
    cash, assets = (strikes, markets.spots) if is_put else (markets.spots, strikes)
    deviations, rates, yields, spots = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        deviations[i], spots[i] = markets.volatilities[i] * math.sqrt(years), assets[i] / cash[i]
    for i in range(count):
        rates[i], yields[i] = earned[i] * years, forgone[i] * years
    premiums = _premiums(Puts(deviations, rates, yields), spots)
    for i in range(count):
        held = prices[i] + cash[i] * premiums[i]
        least = _best_fixed_date(cash[i], assets[i], rates[i], yields[i])
        prices[i] = where(held < least, least, held)
    return prices
