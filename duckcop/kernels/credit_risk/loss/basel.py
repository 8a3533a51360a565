"""Vasicek's loss rate for very many equal names, and the Basel IRB risk weights that rest on it."""

import math
from typing import Annotated

from duckcop.kernels.credit_risk.loss.measures import accepts_alpha
from duckcop.kernels.credit_risk.loss.pool import accepts_name
from duckcop.kernels.numerics.normal import norm_cdf, norm_quantile
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, OneOf, Positive, Probability, Role, Within, problem

CLASSES = ("corporate", "financial", "mortgage", "revolving", "other_retail")
CORPORATE, FINANCIAL, MORTGAGE, REVOLVING, OTHER_RETAIL = range(len(CLASSES))
CAPITAL_ALPHA = 0.001
SMALLEST_PD = 1e-5  # the maturity adjustment has a pole at 2.9e-6

NEAR_POLE = problem(
    f"the maturity adjustment fails for a pd below {SMALLEST_PD:g}, so set pd_floor; got {{value}}"
)
NEEDLESS_SALES = problem("sales apply to the class corporate only; got {value}")


@kernel
def vasicek_quantile(call: Call, pd: float, rho: float, alpha: float) -> float:
    if not (accepts_name(call, pd, 0.0, rho) and accepts_alpha(call, alpha)):
        return math.nan
    return norm_cdf((norm_quantile(pd) - math.sqrt(rho) * norm_quantile(alpha)) / math.sqrt(1.0 - rho))


@kernel
def _blend(pd: float, pace: float, at_high_pd: float, at_low_pd: float) -> float:
    return at_low_pd + (at_high_pd - at_low_pd) * math.expm1(-pace * pd) / math.expm1(-pace)


@kernel
def _asset_correlation(pd: float, exposure_class: int, sales: float) -> float:
    if exposure_class == MORTGAGE or exposure_class == REVOLVING:
        return 0.15 if exposure_class == MORTGAGE else 0.04
    if exposure_class == OTHER_RETAIL:
        return _blend(pd, 35.0, 0.03, 0.16)
    rho = _blend(pd, 50.0, 0.12, 0.24)
    if exposure_class == FINANCIAL:
        return 1.25 * rho
    return rho - 0.04 * (50.0 - max(sales, 5.0)) / 45.0 if sales < 50.0 else rho


@kernel
def irb_risk_weight(
    call: Call,
    pd: float,
    lgd: Probability,
    maturity: Annotated[float, Within(0, 100)],
    exposure_class: Annotated[int, OneOf(CLASSES)],
    sales: Annotated[float, Within(0), Role.NULLABLE],
    pd_floor: Probability,
    scaling: Positive,
) -> float:
    if not accepts_name(call, pd, 0.0, 0.0):
        return math.nan
    if sales < 50.0 and exposure_class != CORPORATE:
        refuse(call, NEEDLESS_SALES, sales)
    pd = max(pd, pd_floor)
    stressed = vasicek_quantile(call, pd, _asset_correlation(pd, exposure_class, sales), CAPITAL_ALPHA)
    weight = 12.5 * scaling * lgd * (stressed - pd)
    if exposure_class >= MORTGAGE or pd == 0.0:
        return weight
    if pd < SMALLEST_PD:
        refuse(call, NEAR_POLE, pd)
    slope = (0.11852 - 0.05478 * math.log(pd)) ** 2
    return weight * (1.0 + (min(max(maturity, 1.0), 5.0) - 2.5) * slope) / (1.0 - 1.5 * slope)
