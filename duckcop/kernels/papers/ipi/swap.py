"""A swap whose counterparty may default: its terms, its periods, and Black's model for its rate.

The rate at a period's end is swap_rate * exp(-vol^2 / 2 + side * vol * x) with x standard normal, so that for
either side the losses lie at low x. Values here are undiscounted, per unit of annuity.
"""

import math
from typing import Annotated, NamedTuple

from duckcop.kernels.dependence.copulas.unit import Unit, difference, flipped, from_log
from duckcop.kernels.numerics.decimals import RATE_IN_PERCENT, NotNegative, is_decimal_rate
from duckcop.kernels.numerics.normal import norm_cdf, norm_quantile
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Finite, OneOf, Within, problem

SIDES = ("receiver", "payer")
RECEIVER = SIDES.index("receiver")

SWAP_RATE_NOT_POSITIVE = problem("swap_rate is {value}; it must be above 0, since the rate is lognormal")
SWAP_RATE_IN_PERCENT = problem(
    "swap_rate is {value}, which looks like a percentage; it must be a decimal in (0, 1), so pass 3% as 0.03"
)
SIGMA_IN_PERCENT = problem(
    "sigma is {value}, which looks like a percentage; it must be a decimal in [0, 10], so pass 40% as 0.4"
)
HAZARD_IN_BASIS_POINTS = problem(
    "hazard is {value}, which looks like basis points; it must be a decimal in [0, 10], such as 0.0152"
)
LGD_IN_PERCENT = problem(
    "lgd is {value}; it must be a decimal in [0, 1], not a percentage, so pass 60% as 0.6"
)
BARRIER_IN_CURRENCY = problem(
    "barrier is {value}, which looks like an amount of money; pass a share of the notional, such as 0.01"
)


class Contract(NamedTuple):
    swap_rate: Finite
    barrier: NotNegative
    hazard: NotNegative
    sigma: NotNegative
    maturity: Annotated[float, Within(0, 100, "(]")]
    frequency: Annotated[int, Within(1, 366)]
    lgd: NotNegative
    rate: Finite
    side: Annotated[int, OneOf(SIDES)]
    notional: NotNegative


class Period(NamedTuple):
    """A default in (start, end] loses the swap's value at `end`, without that date's payment."""

    start: float
    end: float
    defaulted_by_start: Unit
    defaulted_by_end: Unit
    discount: float
    annuity: float  # valued at `end`
    swap_rate: float
    vol: float  # sigma * sqrt(end)
    side: float  # 1 for the receiver, -1 for the payer
    strike: float  # the rate at which the loss reaches the barrier


@kernel
def accepts_contract(call: Call, contract: Contract) -> bool:
    if contract.swap_rate <= 0.0:
        refuse(call, SWAP_RATE_NOT_POSITIVE, contract.swap_rate)
    elif contract.swap_rate >= 1.0:
        refuse(call, SWAP_RATE_IN_PERCENT, contract.swap_rate)
    elif contract.sigma > 10.0:
        refuse(call, SIGMA_IN_PERCENT, contract.sigma)
    elif contract.hazard > 10.0:
        refuse(call, HAZARD_IN_BASIS_POINTS, contract.hazard)
    elif contract.lgd > 1.0:
        refuse(call, LGD_IN_PERCENT, contract.lgd)
    elif not is_decimal_rate(contract.rate):
        refuse(call, RATE_IN_PERCENT, contract.rate)
    elif contract.barrier > 1.0 and contract.notional > 1.0:
        refuse(call, BARRIER_IN_CURRENCY, contract.barrier)
    else:
        return True
    return False


@kernel
def count_periods(contract: Contract) -> int:
    return int(math.ceil(contract.maturity * contract.frequency - 1e-9))


@kernel
def period_at(contract: Contract, index: int) -> Period:
    """Payment dates count back from maturity, so only the first period can be short."""
    length = 1.0 / contract.frequency
    remaining = count_periods(contract) - 1 - index
    end = contract.maturity - remaining * length
    start = 0.0 if index == 0 else contract.maturity - (remaining + 1) * length
    annuity = remaining * length
    if abs(contract.rate) > 1e-200:
        annuity = -length * math.expm1(-contract.rate * annuity) / math.expm1(contract.rate * length)
    side = 1.0 if contract.side == RECEIVER else -1.0
    exposure = contract.lgd * annuity
    return Period(
        start,
        end,
        flipped(from_log(-contract.hazard * start)),
        flipped(from_log(-contract.hazard * end)),
        math.exp(-contract.rate * end),
        annuity,
        contract.swap_rate,
        contract.sigma * math.sqrt(end),
        side,
        contract.swap_rate - side * (contract.barrier / exposure if exposure > 0.0 else math.inf),
    )


@kernel
def default_chance(period: Period) -> float:
    return difference(period.defaulted_by_end, period.defaulted_by_start)


@kernel
def default_score(defaulted: Unit) -> float:
    return norm_quantile(defaulted.p) if defaulted.p < 0.5 else -norm_quantile(defaulted.q)


@kernel
def can_pay(period: Period) -> bool:
    return 0.0 < period.strike < math.inf and period.vol > 0.0 and default_chance(period) > 0.0


@kernel
def rate_at(period: Period, x: float) -> float:
    return period.swap_rate * math.exp(period.vol * (period.side * x - 0.5 * period.vol))


@kernel
def score_of(period: Period, rate: float) -> float:
    """The x at which the swap rate equals `rate`."""
    return period.side * (math.log(rate / period.swap_rate) / period.vol + 0.5 * period.vol)


@kernel
def normal_mass(low: float, high: float) -> float:
    # Subtract in the nearer tail, where the cdf keeps its digits.
    return norm_cdf(-low) - norm_cdf(-high) if low > 0.0 else norm_cdf(high) - norm_cdf(low)


@kernel
def band_value(period: Period, strike: float, low: float, high: float) -> float:
    """The mean of the swaption's payoff where low < x <= high."""
    if not 0.0 < strike < math.inf:
        return 0.0
    high = min(high, score_of(period, strike))
    if high <= low:
        return 0.0
    shift = period.side * period.vol
    fixed, floating = (
        strike * normal_mass(low, high),
        period.swap_rate * normal_mass(low - shift, high - shift),
    )
    return max(period.side * (fixed - floating), 0.0)


@kernel
def swaption_value(period: Period, strike: float) -> float:
    return band_value(period, strike, -math.inf, math.inf)
