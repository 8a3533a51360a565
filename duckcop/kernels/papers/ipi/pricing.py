"""The partial insurance contract (IPI) of Draijer (2020, section 5.3); with no barrier, the CVA.

The copula joins the swap rate and the time of default: positive dependence is early default at low rates.
"""

import math

from duckcop.kernels.dependence.copulas.families import COMONOTONE, HAS_DENSITY, INDEPENDENCE
from duckcop.kernels.dependence.copulas.rotated import simplest
from duckcop.kernels.dependence.copulas.value import Copula, CopulaValue, checked
from duckcop.kernels.papers.ipi.integral import integrated_value
from duckcop.kernels.papers.ipi.swap import (
    RECEIVER,
    Contract,
    Period,
    accepts_contract,
    band_value,
    can_pay,
    count_periods,
    default_chance,
    default_score,
    period_at,
    swaption_value,
)
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, problem

MOST_PAYER_VOL = 32.0
TOO_VOLATILE = problem(
    "sigma * sqrt(maturity) is {value}; for a payer under this copula it must be at most 32"
)


@kernel
def is_mixture(c: Copula) -> bool:
    """Whether a copula in its simplest form mixes independence with a Frechet bound."""
    return c.family == INDEPENDENCE or not HAS_DENSITY[c.family]


@kernel
def bound_weight(c: Copula) -> float:
    return 1.0 if c.family == COMONOTONE else c.params[0]


@kernel
def is_wrong_way(c: Copula, period: Period) -> bool:
    """Whether the mixture's bound puts the earliest defaults at the largest losses."""
    return (c.rotation == 0) == (period.side > 0.0)


@kernel
def mixture_value(c: Copula, period: Period) -> float:
    """Equations 5.15 and 5.17. Under a bound, default in the period is a band of the swap rate."""
    first, last = default_score(period.defaulted_by_start), default_score(period.defaulted_by_end)
    low, high = (first, last) if is_wrong_way(c, period) else (-last, -first)
    independent = default_chance(period) * swaption_value(period, period.strike)
    weight = bound_weight(c)
    return weight * band_value(period, period.strike, low, high) + (1.0 - weight) * independent


@kernel
def can_price(call: Call, c: Copula, contract: Contract) -> bool:
    if not accepts_contract(call, contract):
        return False
    vol = contract.sigma * math.sqrt(contract.maturity)
    if contract.side != RECEIVER and vol > MOST_PAYER_VOL and not is_mixture(c):
        refuse(call, TOO_VOLATILE, vol)
        return False
    return True


@kernel
def ipi_price(call: Call, copula: CopulaValue, contract: Contract) -> float:
    c = simplest(checked(call, copula))
    if not can_price(call, c, contract):
        return math.nan
    total = 0.0
    for index in range(count_periods(contract)):
        if stopped(call):
            break
        period = period_at(contract, index)
        if can_pay(period):
            value = mixture_value(c, period) if is_mixture(c) else integrated_value(c, period, period.strike)
            total += period.discount * period.annuity * value
    return contract.notional * contract.lgd * total
