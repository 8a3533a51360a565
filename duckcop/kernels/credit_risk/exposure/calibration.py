"""The model's volatility, from a swaption's quote or from a rate's history."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.credit_risk.exposure.closed_form import mean_layer
from duckcop.kernels.credit_risk.exposure.model import HIGHEST_SIGMA, Model, decayed
from duckcop.kernels.credit_risk.exposure.swaps import (
    FIXING,
    FLOATING_PERIOD,
    MATURITY,
    NOTIONAL,
    PERIOD,
    SHORTEST_PERIOD,
    START,
    STRIKE,
    payments_after,
)
from duckcop.kernels.credit_risk.exposure.valuation import MOST_SLOPES, fill_terms
from duckcop.kernels.numerics.decimals import RATE_IN_PERCENT, is_decimal_rate
from duckcop.kernels.numerics.normal import NORMAL_PEAK, norm_cdf
from duckcop.kernels.numerics.roots import find_root
from duckcop.kernels.numerics.time_order import TimedValues, time_order
from duckcop.kernels.pricing.curves.curve import Curve, factor, is_usable
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, OneOf, Positive, Within, problem

NORMAL, LOGNORMAL = range(2)
MICROSECONDS_A_YEAR = 365 * 86_400e6
LONGEST_GAP = 0.3  # in years; over longer ones the pull to the mean would show

Reversion = Annotated[float, Within(0, 2)]
Years = Annotated[float, Within(0, 50, "(]")]

LOOKS_LOGNORMAL = problem(
    "volatility is {value}, which looks lognormal or in basis points; pass 100 bp a year as 0.01, "
    "or say kind := 'lognormal'"
)
LOOKS_LIKE_PERCENT = problem("volatility is {value}; it must be a decimal, so pass 40% as 0.4")
NO_LOGNORMAL_PRICE = problem("a lognormal volatility needs a forward swap rate above 0; it is {value}")


class Swaption(NamedTuple):
    discount: Curve
    a: float
    swap: Matrix
    price: float


@kernel
def _overpricing(sigma: float, swaption: Swaption) -> float:
    model, expiry = Model(swaption.discount, swaption.a, sigma), swaption.swap[0, START]
    terms = np.empty((MOST_SLOPES + 1, 4))
    count = fill_terms(model, swaption.swap, expiry, expiry, terms, np.empty(1, np.int64))
    forward_price = mean_layer(model, expiry, terms[:count], 1.0, 0.0, math.inf)
    return factor(model.discount, expiry) * forward_price - swaption.price


@kernel
def sigma_from_swaption(
    call: Call,
    discount: Curve,
    expiry: Years,
    tenor: Years,
    volatility: Positive,
    a: Reversion,
    kind: Annotated[int, OneOf(("normal", "lognormal"))],
    period: Annotated[float, Within(SHORTEST_PERIOD, 1)],
) -> float:
    if volatility > (HIGHEST_SIGMA if kind == NORMAL else 3.0):
        refuse(call, LOOKS_LOGNORMAL if kind == NORMAL else LOOKS_LIKE_PERCENT, volatility)
    if not is_usable(call, discount):
        return math.nan
    end, annuity = expiry + tenor, 0.0
    for k in range(payments_after(expiry, expiry, end, period)):
        annuity += min(period, tenor - k * period) * factor(discount, end - k * period)
    rate, spread = (
        (factor(discount, expiry) - factor(discount, end)) / annuity,
        volatility * math.sqrt(expiry),
    )
    if kind == LOGNORMAL and not rate > 0.0:
        refuse(call, NO_LOGNORMAL_PRICE, rate)
    price = annuity * (
        spread * NORMAL_PEAK if kind == NORMAL else rate * (2.0 * norm_cdf(0.5 * spread) - 1.0)
    )
    swap = np.full((1, FIXING + 1), math.nan)
    swap[0, NOTIONAL], swap[0, STRIKE], swap[0, START], swap[0, MATURITY] = 1.0, rate, expiry, end
    swap[0, PERIOD] = swap[0, FLOATING_PERIOD] = period
    swaption, high = Swaption(discount, a, swap, price), HIGHEST_SIGMA / 16
    while high < HIGHEST_SIGMA and _overpricing(high, swaption) < 0.0:
        high *= 2.0
    return find_root(_overpricing, swaption, 0.0, high)


@kernel
def sigma_from_history(
    call: Call, rows: TimedValues, tenor: Annotated[float, Within(0, 100)], a: Reversion
) -> float:
    """The rate's realised volatility, over the share of the short rate's that reaches its tenor."""
    order, squares, years = time_order(call, rows.t, rows.tick), 0.0, 0.0
    for k in range(len(order)):
        if not is_decimal_rate(rows.x[order[k]]):
            refuse(call, RATE_IN_PERCENT, rows.x[order[k]])
        gap = (rows.t[order[k]] - rows.t[order[max(k - 1, 0)]]) / MICROSECONDS_A_YEAR
        if 0.0 < gap <= LONGEST_GAP:
            squares, years = squares + (rows.x[order[k]] - rows.x[order[k - 1]]) ** 2, years + gap
    if len(order) < 3 or years == 0.0:
        return math.nan
    return math.sqrt(squares / years) * (tenor / decayed(a, tenor) if tenor > 0.0 else 1.0)
