"""A tail probability, which a caller may give as itself or as a confidence level."""

import math
from typing import Annotated, TypeAlias

from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Role, Within, problem

Confidence: TypeAlias = Annotated[float, Within(0.5, 1, "[)"), Role.NULLABLE]

DEFAULT_ALPHA = 0.01

BOTH_GIVEN = problem("give alpha or confidence, not both; alpha is {value}")
CONFIDENCE_AS_ALPHA = problem("alpha is the tail probability, such as 0.01 for 99% confidence; got {value}")


@kernel
def tail_probability(call: Call, alpha: float, confidence: float) -> float:
    if math.isnan(confidence):
        return alpha
    if alpha != DEFAULT_ALPHA:
        refuse(call, BOTH_GIVEN, alpha)
    # Rounded, since 1 - 0.9999 is not the double nearest to 0.0001.
    return max(math.floor((1 - confidence) * 1e15 + 0.5), 1) / 1e15


@kernel
def refuse_upper_level(call: Call, alpha: float) -> None:
    if alpha > 0.5:
        refuse(call, CONFIDENCE_AS_ALPHA, alpha)


@kernel
def upper_level(alpha: float) -> float:
    """SQL passes alpha through this, so that Python can warn of one above 0.5."""
    return alpha if 0.5 < alpha < 1 else math.nan
