"""The one-factor Hull-White model, in the state y = r - f(0, t), which needs no slope of the curve."""

import math
from typing import Annotated, NamedTuple

from duckcop.kernels.pricing.curves.curve import Curve, integral
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Within

HIGHEST_SIGMA = 0.05
LOGNORMAL_SIGMA = (
    f"sigma is above {HIGHEST_SIGMA}, so it looks lognormal or in percent; "
    "it is a normal volatility, so pass 100 bp a year as 0.01"
)


class Model(NamedTuple):
    discount: Curve
    a: Annotated[float, Within(0, 2)]
    sigma: Annotated[float, Within(0, math.inf)]


@kernel
def decayed(a: float, years: float) -> float:
    """B: the integral of exp(-a t). It is how far a bond's log price falls for each unit of y."""
    return -math.expm1(-a * years) / a if a * years > 1e-300 else years


@kernel
def variance(model: Model, time: float) -> float:
    return model.sigma * model.sigma * decayed(2.0 * model.a, time)


@kernel
def risk_neutral_mean(model: Model, time: float) -> float:
    """Under the measure that pays at `time`, the mean of y is 0."""
    return 0.5 * (model.sigma * decayed(model.a, time)) ** 2


@kernel
def integral_variance(a: float, years: float) -> float:
    """The variance of the integral of y, for a sigma of 1."""
    x = a * years
    if x > 0.5:
        return (years - 2.0 * decayed(a, years) + decayed(2.0 * a, years)) / (a * a)
    total, term, doubled = 0.0, 1.0 / 6.0, 4.0
    for k in range(4, 24):
        total += (doubled - 2.0) * term
        term, doubled = -term * x / k, 2.0 * doubled
    return total * years * years * years


@kernel
def bond_at_zero(model: Model, time: float, maturity: float) -> float:
    """A bond's price at `time` if y is 0 then."""
    convexity = 0.5 * decayed(model.a, maturity - time) ** 2 * variance(model, time)
    return math.exp(-integral(model.discount, time, maturity) - convexity)
