"""A copula as kernels hold it and as SQL holds it, and the checks between the two."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.dependence.copulas.families import (
    FAMILIES,
    HAS_DENSITY,
    HIGHEST,
    INDEPENDENCE,
    LOWEST,
    NAMES,
    PARAMETER_COUNT,
)
from duckcop.kernels.dependence.copulas.family import Family
from duckcop.kernels.dependence.copulas.parameters import MOST_PARAMETERS, NO_PARAMS, Params, params_of
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Int32, OneOf, Vector, problem

FamilyIndex: TypeAlias = Annotated[int, OneOf(NAMES)]


class Copula(NamedTuple):
    """The rotation is in degrees. A parameter that the family lacks is ignored."""

    family: int
    rotation: int
    params: Params


class CopulaValue(NamedTuple):
    family: FamilyIndex
    rotation: Int32
    params: Vector


def count_problem(family: Family) -> int:
    count = len(family.parameters)
    names = " and ".join(parameter.name for parameter in family.parameters).replace(" and", ",", count - 2)
    wanted = f"{count} parameter{'s' * (count > 1)} ({names})" if count else "no parameters"
    return problem(f"the {family.name} copula takes {wanted}, not {{value}}")


def range_problems(family: Family) -> list[int]:
    messages = [f"{p.name} of the {family.name} copula must be in {p.interval}" for p in family.parameters]
    return [problem(message + ", not {value}") for message in messages] + [0] * (
        MOST_PARAMETERS - len(messages)
    )


BAD_ROTATION = problem("rotation must be 0, 90, 180 or 270, not {value}")
WRONG_COUNT = np.array([count_problem(family) for family in FAMILIES])
OUT_OF_RANGE = np.array([range_problems(family) for family in FAMILIES])
NO_DENSITY = np.array(
    [problem(f"the {name} copula has no density; use its cdf or h-functions") for name in NAMES]
)


@kernel
def in_range(family: int, slot: int, parameter: float) -> bool:
    return bool(slot >= PARAMETER_COUNT[family] or LOWEST[family, slot] <= parameter <= HIGHEST[family, slot])


@kernel
def is_valid(c: Copula) -> bool:
    """Whether the parameters are in range. The engine takes only copulas for which they are."""
    for slot in range(MOST_PARAMETERS):
        if not in_range(c.family, slot, c.params[slot]):
            return False
    return True


@kernel
def check_rotation(call: Call, rotation: int) -> bool:
    """Refuse the call, and return False, unless this is a rotation."""
    if rotation == 0 or rotation == 90 or rotation == 180 or rotation == 270:
        return True
    refuse(call, BAD_ROTATION, float(rotation))
    return False


@kernel
def check_density(call: Call, family: int) -> bool:
    """Refuse the call, and return False, unless the family has a density."""
    if HAS_DENSITY[family]:
        return True
    refuse(call, NO_DENSITY[family], math.nan)
    return False


@kernel
def checked(call: Call, value: CopulaValue) -> Copula:
    """Refuses a bad value, and then returns independence, with which the caller can safely go on."""
    harmless = Copula(INDEPENDENCE, 0, NO_PARAMS)
    family, count = value.family, len(value.params)
    if not check_rotation(call, value.rotation):
        return harmless
    if count != PARAMETER_COUNT[family]:
        refuse(call, WRONG_COUNT[family], float(count))
        return harmless
    for slot in range(count):
        if not in_range(family, slot, value.params[slot]):
            refuse(call, OUT_OF_RANGE[family, slot], value.params[slot])
            return harmless
    return Copula(family, value.rotation, params_of(value.params))


@kernel
def to_value(c: Copula) -> CopulaValue:
    params = np.empty(PARAMETER_COUNT[c.family])
    for slot in range(len(params)):
        params[slot] = c.params[slot]
    return CopulaValue(c.family, c.rotation, params)
