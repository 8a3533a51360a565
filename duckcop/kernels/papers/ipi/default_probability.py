"""CDS spreads and one-year default probabilities (Draijer 2020, equations 4.3 and 4.4).

Premiums are paid yearly in arrears, and defaults happen half-way through a year.
"""

import math

from duckcop.kernels.numerics.decimals import PD_IN_PERCENT, NotNegative, accepts_market, is_decimal_rate
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Finite, problem

SPREAD_IN_BASIS_POINTS = problem(
    "spread is {value}, which looks like basis points or percent; it must be a decimal of at most "
    "2 * (1 - recovery), where default is certain, so pass 120 bp as 0.012"
)


@kernel
def pd_or_nan(spread: float, recovery: float, rate: float) -> float:
    headroom = 1.0 - recovery - 0.5 * spread
    # The slack lets 2 * (1 - recovery), typed as a decimal, mean certain default.
    if spread < 0.0 or headroom < -1e-15 or not is_decimal_rate(rate):
        return math.nan
    return spread / (spread + math.exp(0.5 * rate) * max(headroom, 0.0))


@kernel
def implied_pd(call: Call, spread: NotNegative, recovery: Finite, rate: Finite) -> float:
    if not accepts_market(call, recovery, rate):
        return math.nan
    pd = pd_or_nan(spread, recovery, rate)
    if math.isnan(pd):
        refuse(call, SPREAD_IN_BASIS_POINTS, spread)
    return pd


@kernel
def quoted_pd(call: Call, spread: float, recovery: Finite, rate: float) -> float:
    """As `implied_pd`, but an impossible quote gives NaN: a study counts it and goes on."""
    if not accepts_market(call, recovery, 0.0):
        return math.nan
    return pd_or_nan(spread, recovery, rate)


@kernel
def cds_spread(call: Call, pd: NotNegative, recovery: Finite, rate: Finite) -> float:
    if pd > 1.0:
        refuse(call, PD_IN_PERCENT, pd)
        return math.nan
    if not accepts_market(call, recovery, rate):
        return math.nan
    grown = pd * math.exp(0.5 * rate)
    return (1.0 - recovery) * (grown / (1.0 - pd + 0.5 * grown))
