"""Checks that a rate, a recovery or a probability is a decimal, and not a percentage."""

import math
from typing import Annotated

from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Within, problem

LOWEST_RATE = -0.1
RATE_IN_PERCENT = problem(
    "rate is {value}, which looks like a percentage; it must be a decimal in [-0.1, 1), so pass 2% as 0.02"
)
RECOVERY_IN_PERCENT = problem(
    "recovery is {value}; it must be a decimal in [0, 1), not a percentage, so pass 40% as 0.4"
)
PD_IN_PERCENT = problem("pd is {value}; it must be a decimal in [0, 1], not a percentage, so pass 2% as 0.02")

NotNegative = Annotated[float, Within(0, math.inf, "[)")]


@kernel
def is_decimal_rate(rate: float) -> bool:
    return LOWEST_RATE <= rate < 1.0


@kernel
def accepts_market(call: Call, recovery: float, rate: float) -> bool:
    if not 0.0 <= recovery < 1.0:
        refuse(call, RECOVERY_IN_PERCENT, recovery)
        return False
    if not is_decimal_rate(rate):
        refuse(call, RATE_IN_PERCENT, rate)
        return False
    return True
