"""An option on a spot price or a future. A quantity is long contracts."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.pricing.dates import YEAR
from duckcop.kernels.pricing.options.european import CALL, PUT, Markets, Payoff
from duckcop.kernels.pricing.options.prices import Quote, prices_of, volatility_for
from duckcop.kernels.pricing.revaluation.curves import Curves, integrals
from duckcop.kernels.pricing.revaluation.discounts import Discounts, can_discount
from duckcop.kernels.pricing.revaluation.pnl import add_pnl, unvalued
from duckcop.kernels.pricing.revaluation.quotes import moved_levels
from duckcop.kernels.pricing.schedules import ODD_MATURITY
from duckcop.kernels.pricing.tenors import MOST_YEARS
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Vector, status

ODD_SIZE = status("an option's strike and multiplier must be above 0")
YIELD_IN_PERCENT = status("dividend_yield must be a decimal in (-1, 1), so pass 2% as 0.02")


class Option(NamedTuple):
    is_call: bool
    is_american: bool
    is_on_future: bool
    strike: float
    maturity: int
    multiplier: float
    dividend_yield: float  # not used on a future


@kernel
def option_status(option: Option, today: int) -> int:
    if not (0.0 < option.strike < math.inf and 0.0 < option.multiplier < math.inf):
        return ODD_SIZE
    if option.maturity == MISSING or option.maturity > today + 366 * MOST_YEARS:
        return ODD_MATURITY
    return OK if option.is_on_future or abs(option.dividend_yield) < 1.0 else YIELD_IN_PERCENT


@kernel
def _inputs(option: Option, curves: Curves, spots: Vector, volatilities: Vector) -> tuple[Payoff, Markets]:
    """An option that has expired has no time left, and so is worth its payoff."""
    years = max(option.maturity - curves.date, 0) / YEAR
    rates, per_year = integrals(curves, 0.0, years), 1.0 / years if years > 0.0 else 0.0
    for s in range(len(rates)):
        rates[s] *= per_year
    yields = rates if option.is_on_future else np.full(len(rates), option.dividend_yield)
    payoff = Payoff(CALL if option.is_call else PUT, option.strike, years)
    return payoff, Markets(spots, volatilities, rates, yields)


@kernel
def volatility_of_mark(option: Option, discounts: Discounts, spot: float, premium: float) -> float:
    """The premium is per unit of the underlying. NaN if it has no time value, or no volatility gives it."""
    if discounts.outcome.status != OK or option_status(option, discounts.today.date) != OK:
        return math.nan
    payoff, market = _inputs(option, discounts.today, np.full(1, spot), np.zeros(1))
    return volatility_for(Quote(payoff, option.is_american, market, premium))


@kernel
def revalue_option(
    option: Option,
    discounts: Discounts,
    spot: float,
    spot_moves: Vector,
    volatility: float,
    volatility_ratios: Vector,
    quantity: float,
    pnl: Vector,
) -> float:
    """A spot's move is its level less today's. The moves and the ratios may be empty."""
    count = len(pnl)
    if option_status(option, discounts.today.date) != OK:
        return unvalued(pnl)
    if option.maturity <= discounts.today.date:
        return 0.0
    if not (can_discount(discounts, count) and 0.0 <= volatility < math.inf):
        return unvalued(pnl)
    payoff, market = _inputs(option, discounts.today, np.full(1, spot), np.full(1, volatility))
    value, volatilities = prices_of(payoff, option.is_american, market)[0], np.full(count, volatility)
    for s in range(min(len(volatility_ratios), count)):
        volatilities[s] *= volatility_ratios[s] if volatility_ratios[s] >= 0.0 else math.nan
    payoff, markets = _inputs(option, discounts.moved, moved_levels(spot, spot_moves, count), volatilities)
    return add_pnl(quantity * option.multiplier, value, prices_of(payoff, option.is_american, markets), pnl)
