"""Builds copula values for SQL, and flattens them for the functions that run on every row."""

import math
from typing import Annotated, NamedTuple, TypeAlias

from duckcop.kernels.dependence.copulas.families import PARAMETER_COUNT
from duckcop.kernels.dependence.copulas.parameters import MOST_PARAMETERS, params_of
from duckcop.kernels.dependence.copulas.value import (
    WRONG_COUNT,
    Copula,
    CopulaValue,
    FamilyIndex,
    check_rotation,
    checked,
    to_value,
)
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Role, problem

_BASE = 256
_LARGEST_ROTATION = 2**36  # far past any valid one, and small enough for a double to hold the shape

OptionalNumber: TypeAlias = Annotated[float, Role.NULLABLE]

NOT_FLATTENED = problem("{value} is not the shape of a copula")


class FlatCopula(NamedTuple):
    """An unchecked copula value as plain numbers.

    DuckDB repeats a constant argument on every row, which for a string and a list costs more than a density.
    """

    shape: int  # the rotation, the parameter count and the family, as digits in base _BASE
    p1: OptionalNumber
    p2: OptionalNumber
    p3: OptionalNumber


@kernel
def copula(
    call: Call, family: FamilyIndex, p1: OptionalNumber, p2: OptionalNumber, rotation: int, p3: OptionalNumber
) -> CopulaValue | None:
    count, params = PARAMETER_COUNT[family], (p1, p2, p3)
    given = known = 0
    for slot in range(MOST_PARAMETERS):
        if not math.isnan(params[slot]):
            given, known = slot + 1, known + 1
    if given > count:
        refuse(call, WRONG_COUNT[family], float(given))
    if not check_rotation(call, rotation) or given != count or known != count:
        return None
    value = to_value(Copula(family, rotation, params))
    checked(call, value)
    return value


@kernel
def flatten(c: CopulaValue) -> FlatCopula:
    count = min(len(c.params), _BASE - 1)
    rotation = min(max(c.rotation, -_LARGEST_ROTATION), _LARGEST_ROTATION)
    shape = (rotation * _BASE + count) * _BASE + c.family
    p1, p2, p3 = params_of(c.params)
    return FlatCopula(shape, p1, p2, p3)


@kernel
def checked_flat(call: Call, c: FlatCopula) -> Copula:
    family, count, rotation = c.shape % _BASE, c.shape // _BASE % _BASE, c.shape // (_BASE * _BASE)
    if family >= len(PARAMETER_COUNT):
        refuse(call, NOT_FLATTENED, float(c.shape))
        family = 0
    if count != PARAMETER_COUNT[family]:
        refuse(call, WRONG_COUNT[family], float(count))
    return checked(call, to_value(Copula(family, rotation, (c.p1, c.p2, c.p3))))
