"""The argument `given` of the samplers: values and ranges in u, as SQL passes them."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.dependence.multivariate.conditional import Given, nothing_given
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Role, Vector, Within, problem

NO_SUCH_VARIABLE = problem("in given, variable must be a position in us, counted from 1; got {value}")
NAMED_TWICE = problem("given names the variable {value} twice")
EMPTY_RANGE = problem("in given, low must not be above high; got {value}")
FIXED_ON_EDGE = problem("in given, a fixed value must lie strictly between 0 and 1; got {value}")


class GivenColumns(NamedTuple):
    variable: Vector
    low: Annotated[Vector, Within(0, 1)]
    high: Annotated[Vector, Within(0, 1)]


GivenRows: TypeAlias = Annotated[GivenColumns, Role.ROWS]


@kernel
def is_variable(number: float, dimension: int) -> bool:
    return 1.0 <= number <= dimension and number == math.floor(number)


@kernel
def checked_given(call: Call, rows: GivenColumns, dimension: int) -> Given:
    """The ranges sorted by variable, so that the list's order changes no draw. Empty after a refusal."""
    low, high = np.full(dimension, math.nan), np.full(dimension, math.nan)
    for i in range(len(rows.variable)):
        if not is_variable(rows.variable[i], dimension):
            refuse(call, NO_SUCH_VARIABLE, rows.variable[i])
        elif not math.isnan(low[int(rows.variable[i]) - 1]):
            refuse(call, NAMED_TWICE, rows.variable[i])
        elif rows.low[i] > rows.high[i]:
            refuse(call, EMPTY_RANGE, rows.low[i])
        elif rows.low[i] == 1.0 or rows.high[i] == 0.0:
            refuse(call, FIXED_ON_EDGE, rows.low[i])
        else:
            low[int(rows.variable[i]) - 1], high[int(rows.variable[i]) - 1] = rows.low[i], rows.high[i]
    if stopped(call):
        return nothing_given()
    variables, count = np.empty(dimension, np.int64), 0
    for variable in range(dimension):
        variables[count], low[count], high[count] = variable, low[variable], high[variable]
        count += not math.isnan(low[variable])
    return Given(variables[:count], low[:count], high[:count])
