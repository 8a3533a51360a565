"""An option's price and greeks from its volatility, and the volatility from its price."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.numerics.decimals import NotNegative, accepts_market
from duckcop.kernels.numerics.roots import find_root
from duckcop.kernels.pricing.options.american import american_prices, can_pay_early
from duckcop.kernels.pricing.options.european import (
    CALL,
    PUT,
    Greeks,
    Markets,
    Payoff,
    european_greeks,
    european_prices,
)
from duckcop.kernels.pricing.tenors import MOST_YEARS
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, OneOf, Positive, Vector, Within, problem

HIGHEST_VOLATILITY = 5.0
ROUNDING = 1e-13  # of a price: less time value than this says nothing of the volatility
SPOT_BUMP = 0.03  # in standard deviations: wide enough to smooth the approximation's kink at its boundary
LEAST_SPOT_BUMP = 1e-5
BUMP = 1e-4

VOLATILITY_IN_PERCENT = problem(
    f"volatility is {{value}}; it must be a decimal in [0, {HIGHEST_VOLATILITY:g}], so pass 20% as 0.2"
)
YIELD_IN_PERCENT = problem("dividend_yield is {value}; it must be a decimal in (-1, 1), so pass 2% as 0.02")
YIELD_ON_FUTURE = problem("dividend_yield is {value}, but a future has none; leave it out")


class Terms(NamedTuple):
    """An option and its market, but for the volatility. Each choice is 0 for its first name, else 1."""

    option_type: Annotated[int, OneOf(("call", "put"))]
    exercise: Annotated[int, OneOf(("european", "american"))]
    underlying: Annotated[int, OneOf(("spot", "future"))]
    spot: Positive
    strike: Positive
    years: Annotated[float, Within(0, MOST_YEARS)]
    rate: float
    dividend_yield: float


class Quote(NamedTuple):
    payoff: Payoff
    is_american: bool
    market: Markets  # one, whose volatility is being solved for
    price: float


@kernel
def prices_of(payoff: Payoff, is_american: bool, markets: Markets) -> Vector:
    return american_prices(payoff, markets) if is_american else european_prices(payoff, markets)


@kernel
def _excess(volatility: float, quote: Quote) -> float:
    quote.market.volatilities[0] = volatility
    return float(prices_of(quote.payoff, quote.is_american, quote.market)[0]) - quote.price


@kernel
def volatility_for(quote: Quote) -> float:
    """NaN if no volatility gives the price, or if it has no time value, which a whole range would give."""
    if not _excess(0.0, quote) < -ROUNDING * quote.price:
        return math.nan
    return find_root(_excess, quote, 0.0, HIGHEST_VOLATILITY)


@kernel
def _accepts(call: Call, terms: Terms) -> bool:
    if not abs(terms.dividend_yield) < 1.0 or (terms.underlying == 1 and terms.dividend_yield != 0.0):
        refuse(call, YIELD_ON_FUTURE if terms.underlying == 1 else YIELD_IN_PERCENT, terms.dividend_yield)
        return False
    return accepts_market(call, 0.0, terms.rate)


@kernel
def _payoff(terms: Terms) -> Payoff:
    return Payoff(CALL if terms.option_type == 0 else PUT, terms.strike, terms.years)


@kernel
def _markets(terms: Terms, volatility: float, count: int) -> Markets:
    rates = np.full(count, terms.rate)
    yields = rates if terms.underlying == 1 else np.full(count, terms.dividend_yield)  # a future's moves too
    return Markets(np.full(count, terms.spot), np.full(count, volatility), rates, yields)


@kernel
def _american_greeks(terms: Terms, volatility: float) -> Greeks:
    """By central differences; vega's is one-sided near zero volatility."""
    payoff, markets, years = _payoff(terms), _markets(terms, volatility, 7), terms.years
    step = terms.spot * max(SPOT_BUMP * min(volatility * math.sqrt(years), 1.0), LEAST_SPOT_BUMP)
    fall = min(BUMP, volatility)
    markets.spots[1], markets.spots[2] = terms.spot + step, terms.spot - step
    markets.volatilities[3], markets.volatilities[4] = volatility + BUMP, volatility - fall
    markets.rates[5], markets.rates[6] = terms.rate + BUMP, terms.rate - BUMP
    prices = american_prices(payoff, markets)
    sooner = american_prices(Payoff(payoff.sign, payoff.strike, years * (1.0 - BUMP)), markets)[0]
    later = american_prices(Payoff(payoff.sign, payoff.strike, years * (1.0 + BUMP)), markets)[0]
    return Greeks(
        prices[0],
        (prices[1] - prices[2]) / (2.0 * step),
        (prices[1] - 2.0 * prices[0] + prices[2]) / step / step,
        (prices[3] - prices[4]) / (BUMP + fall),
        (sooner - later) / (2.0 * BUMP * years),
        (prices[5] - prices[6]) / (2.0 * BUMP),
    )


@kernel
def option_price(call: Call, terms: Terms, volatility: float) -> Greeks | None:
    if not 0.0 <= volatility <= HIGHEST_VOLATILITY:
        refuse(call, VOLATILITY_IN_PERCENT, volatility)
        return None
    if not _accepts(call, terms):
        return None
    payoff, market = _payoff(terms), _markets(terms, volatility, 1)
    rate, dividends = market.rates[0], market.yields[0]
    can_pay = can_pay_early(rate, dividends) if payoff.sign == PUT else can_pay_early(dividends, rate)
    if terms.exercise == 0 or not can_pay:
        return european_greeks(payoff, market, terms.underlying == 1)
    if terms.years > 0.0:
        return _american_greeks(terms, volatility)
    price, delta, gamma, vega, theta, rho = european_greeks(payoff, market, False)
    return Greeks(price, delta, gamma, vega, 0.0 if theta > 0.0 else theta, rho)  # more time never costs


@kernel
def implied_volatility(call: Call, terms: Terms, price: NotNegative) -> float:
    if not _accepts(call, terms):
        return math.nan
    return volatility_for(Quote(_payoff(terms), terms.exercise == 1, _markets(terms, 0.0, 1), price))
