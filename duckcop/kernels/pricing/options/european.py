"""Black-Scholes with a dividend yield. With the yield equal to the rate, it is Black's model of a future."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.elementary import exp, log
from duckcop.kernels.numerics.normal import norm_cdf, norm_cdfs, norm_pdf
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Vector

CALL, PUT = 1.0, -1.0
LEAST_DEVIATION = 1e-300  # stands in for zero, so that d1 is never 0 / 0


class Payoff(NamedTuple):
    sign: float  # CALL or PUT
    strike: float
    years: float


class Markets(NamedTuple):
    """An element for each market. Rates and dividend yields are continuous."""

    spots: Vector
    volatilities: Vector
    rates: Vector
    yields: Vector


class Greeks(NamedTuple):
    price: float
    delta: float
    gamma: float
    vega: float
    theta: float
    rho: float


@inline
def positive_part(x: float) -> float:
    return where(x <= 0.0, 0.0, x)


@inline
def d1_and_d2(moneyness: float, drift: float, deviation: float) -> tuple[float, float]:
    """A spot at or below zero cannot rise again: a call is worthless, and a put is a short forward."""
    centre = (log(positive_part(moneyness)) + drift) / (deviation + LEAST_DEVIATION)
    return centre + 0.5 * deviation, centre - 0.5 * deviation


@kernel
def european_prices(payoff: Payoff, markets: Markets) -> Vector:
    sign, strike, years = payoff
    spots, volatilities, rates, yields = markets
    count, root_years = len(spots), math.sqrt(years)
    n1, n2 = np.empty(count), np.empty(count)
    for i in range(count):
        d1, d2 = d1_and_d2(spots[i] / strike, (rates[i] - yields[i]) * years, volatilities[i] * root_years)
        n1[i], n2[i] = sign * d1, sign * d2
    norm_cdfs(n1, n1)
    norm_cdfs(n2, n2)
    for i in range(count):
        asset, cash = spots[i] * exp(-yields[i] * years) * n1[i], strike * exp(-rates[i] * years) * n2[i]
        n1[i] = positive_part(sign * (asset - cash))
    return n1


@kernel
def european_greeks(payoff: Payoff, market: Markets, is_on_future: bool) -> Greeks:
    """In the first market. Gamma and theta are NaN at the kink of a payoff that is certain."""
    sign, strike, years = payoff
    spot, volatility, rate, dividends = (
        market.spots[0],
        market.volatilities[0],
        market.rates[0],
        market.yields[0],
    )
    price, deviation = european_prices(payoff, market)[0], volatility * math.sqrt(years)
    d1, _ = d1_and_d2(spot / strike, (rate - dividends) * years, deviation)
    carry = math.exp(-dividends * years)
    delta, density = sign * carry * norm_cdf(sign * d1), carry * norm_pdf(d1)
    gamma = 0.0 if density == 0.0 else density / spot / deviation if deviation > 0.0 else math.nan
    decay = 0.5 * volatility * volatility * spot * (spot * gamma)
    theta = rate * price - (rate - dividends) * spot * delta - decay  # the Black-Scholes equation
    rho = -years * (price if is_on_future else price - spot * delta)
    return Greeks(price, delta + 0.0, gamma, spot * density * math.sqrt(years), theta, rho + 0.0)
