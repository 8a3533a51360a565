"""Builds copula values for SQL, and flattens them for the functions that run on every row."""

import math
from typing import Annotated, NamedTuple, TypeAlias

from duckcop.kernels.calls import refuse
from duckcop.kernels.copulas.families import NAMES, PARAMETER_COUNT
from duckcop.kernels.copulas.value import (
    WRONG_COUNT,
    Copula,
    CopulaValue,
    FamilyIndex,
    check_rotation,
    checked,
    to_value,
)
from duckcop.kernels.language import kernel
from duckcop.kernels.types import Call, Role, Within

OptionalNumber: TypeAlias = Annotated[float, Role.NULLABLE]


class FlatCopula(NamedTuple):
    """An unchecked copula value as plain numbers.

    DuckDB repeats a constant argument on every row, which for a string and a list costs more than a density.
    """

    family: Annotated[int, Within(0, len(NAMES) - 1)]
    rotation: int
    parameter_count: int
    p1: OptionalNumber
    p2: OptionalNumber


@kernel
def copula(
    call: Call, family: FamilyIndex, p1: OptionalNumber, p2: OptionalNumber, rotation: int
) -> CopulaValue | None:
    count = PARAMETER_COUNT[family]
    given = 2 if not math.isnan(p2) else 1 if not math.isnan(p1) else 0
    if given > count:
        refuse(call, WRONG_COUNT[family], float(given))
    if not check_rotation(call, rotation) or given != count or (count == 2 and math.isnan(p1)):
        return None
    value = to_value(Copula(family, rotation, p1, p2))
    checked(call, value)
    return value


@kernel
def flatten(c: CopulaValue) -> FlatCopula:
    count = len(c.params)
    return FlatCopula(
        c.family, c.rotation, count, c.params[0] if count > 0 else 0.0, c.params[1] if count > 1 else 0.0
    )


@kernel
def checked_flat(call: Call, c: FlatCopula) -> Copula:
    if c.parameter_count != PARAMETER_COUNT[c.family]:
        refuse(call, WRONG_COUNT[c.family], float(c.parameter_count))
    return checked(call, to_value(Copula(c.family, c.rotation, c.p1, c.p2)))
