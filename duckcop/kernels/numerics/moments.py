"""Sample moments that neither overflow nor depend on the data's units."""

import math
from typing import Annotated, TypeAlias

import numpy as np

from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector, Within

Series: TypeAlias = Annotated[Vector, Within(-math.inf, math.inf, "()")]


@kernel
def mean_and_deviation(x: Vector) -> tuple[float, float]:
    """The mean and the root mean square about it. The latter is exactly 0 for constant or empty data."""
    total = 0.0
    for i in range(len(x)):
        total += x[i] - x[0]
    mean = x[0] + total / len(x) if len(x) else math.nan
    reach = 0.0
    for i in range(len(x)):
        reach = max(reach, abs(x[i] - mean))
    if reach == 0:
        return mean, 0.0
    squares = 0.0
    for i in range(len(x)):
        squares += ((x[i] - mean) / reach) ** 2
    return mean, reach * math.sqrt(squares / len(x))


@kernel
def standardised(x: Vector, mean: float, deviation: float) -> Vector:
    out = np.empty(len(x))
    for i in range(len(x)):
        out[i] = (x[i] - mean) / deviation
    return out
