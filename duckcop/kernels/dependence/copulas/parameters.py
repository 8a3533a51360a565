"""A family's parameters: their ranges, their scales in a search, and the vector that holds them."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Vector

MOST_PARAMETERS = 3
Params: TypeAlias = tuple[float, float, float]
"""Those that a family lacks are ignored. A tuple, unlike an array, costs no allocation."""

NO_PARAMS = (0.0, 0.0, 0.0)
UNKNOWN_PARAMS = (math.nan, math.nan, math.nan)

LARGEST_PARAMETER = 1e300
"""Leaves room to multiply by the logarithm of any double."""

LARGEST_FACTOR = 1e100
"""The same, for parameters that multiply each other."""

# The coordinate in which a fit searches a parameter.
PLAIN = 0  # the parameter itself
UNBOUNDED = 1  # asinh of the distance from the lower end, or from 0 if there is none
CORRELATION = 2  # atanh
DEGREES = 3  # asinh(1 / df), which is smooth up to the Gaussian limit
TAIL = 4  # asinh of the Clayton parameter with this tail coefficient
JOE_TAIL = 5  # atanh, for a tail coefficient that acts through a Joe generator and so is flat in TAIL
SHARE = 6  # a logit that reaches 1, for a weight in [0, 1] whose effect is sharp near both ends


@dataclass(frozen=True)
class Parameter:
    name: str
    scale: int
    low: float
    high: float
    ends: str = "[]"  # a round bracket leaves that end out
    searched_up_to: float = math.inf
    """For an UNBOUNDED parameter along which the likelihood of any sample grows without limit."""

    @property
    def interval(self) -> str:
        return f"{self.ends[0]}{self.low:g}, {self.high:g}{self.ends[1]}".replace("e+", "e")


@inline
def with_first(params: Params, first: float) -> Params:
    return (first,) + params[1:]


@inline
def negated(params: Params) -> Params:
    """The parameters of a signed family's reflection."""
    return with_first(params, -params[0])


@kernel
def params_of(values: Vector) -> Params:
    """The first values, padded with zeros."""
    count = len(values)
    return values[0] if count > 0 else 0.0, values[1] if count > 1 else 0.0, values[2] if count > 2 else 0.0
