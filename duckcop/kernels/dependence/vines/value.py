"""A vine as SQL holds it, and the checks between that and the graph."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.dependence.copulas.families import NAMES, PARAMETER_COUNT
from duckcop.kernels.dependence.copulas.parameters import MOST_PARAMETERS
from duckcop.kernels.dependence.copulas.value import BAD_ROTATION, CopulaValue, check_density, checked
from duckcop.kernels.dependence.multivariate.given import is_variable
from duckcop.kernels.dependence.vines.structure import (
    MOST_DIMENSIONS,
    MOST_EDGES,
    Vine,
    blank_vine,
    connect,
    edges_before,
    set_copula,
)
from duckcop.runtime.calls import over_size, refuse, size_cap, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Matrix, OneOf, Vector, problem

Families: TypeAlias = Annotated[IntVector, OneOf(NAMES)]

_VARIABLES = f"a vine has 2 to {MOST_DIMENSIONS:,} variables, not {{value}}"
TOO_FEW_VARIABLES, TOO_MANY_VARIABLES = problem(_VARIABLES), size_cap(_VARIABLES)
TOO_MANY_EDGES = size_cap(
    f"the vine has {{value}} edges, but the limit is {MOST_EDGES:,}; truncate it to fewer trees"
)
NOT_AN_ORDER = problem("the vine's structure is broken: its order must hold each of 1 to {value} once")
NOT_WHOLE_TREES = problem("the vine's structure is broken: {value} edges do not fill whole trees")
UNEVEN = problem("the vine's structure is broken: each of its {value} edges needs one copula")
NO_SUCH_PARTNER = problem("the vine's structure is broken: an edge names the variable {value}")
BROKEN_TREE = problem("the vine's structure is broken: tree {value} is not a tree of a regular vine")


class VineValue(NamedTuple):
    """Variables count from 1. The lists after the first run tree by tree, in the order of the variables."""

    variables: IntVector
    partners: IntVector
    families: Families
    rotations: IntVector
    params: Matrix  # padded with NaN


class VineArgument(NamedTuple):
    """A vine as it arrives from SQL, which passes every number as a double."""

    variables: Vector
    partners: Vector
    families: Families
    rotations: Vector
    params: Matrix


@kernel
def no_vine() -> Vine:
    return blank_vine(0, 0)


@kernel
def allows_size(call: Call, dimension: int, edges: int) -> bool:
    if dimension < 2:
        refuse(call, TOO_FEW_VARIABLES, float(dimension))
    over_size(call, TOO_MANY_VARIABLES, dimension, MOST_DIMENSIONS)
    over_size(call, TOO_MANY_EDGES, edges, MOST_EDGES)
    return not stopped(call)


@kernel
def _read_structure(call: Call, value: VineArgument, vine: Vine) -> None:
    dimension = len(vine.order)
    is_seen, partners = np.zeros(dimension, np.bool_), np.empty(len(value.partners), np.int64)
    for place in range(dimension):
        if not is_variable(value.variables[place], dimension) or is_seen[int(value.variables[place]) - 1]:
            refuse(call, NOT_AN_ORDER, float(dimension))
            return
        vine.order[place] = int(value.variables[place]) - 1
        is_seen[vine.order[place]] = True
    for edge in range(len(partners)):
        if not is_variable(value.partners[edge], dimension):
            refuse(call, NO_SUCH_PARTNER, value.partners[edge])
            return
        partners[edge] = int(value.partners[edge]) - 1
    broken = connect(vine, partners)
    if broken >= 0:
        refuse(call, BROKEN_TREE, broken + 1.0)


@kernel
def _read_copula(call: Call, value: VineArgument, edge: int, vine: Vine) -> None:
    params, rotation = value.params[edge], value.rotations[edge]
    count = len(params)
    while count > 0 and math.isnan(params[count - 1]):
        count -= 1
    if rotation % 90.0 != 0.0 or not 0.0 <= rotation < 360.0:
        refuse(call, BAD_ROTATION, rotation)
    elif check_density(call, value.families[edge]):
        set_copula(
            vine, edge, checked(call, CopulaValue(value.families[edge], int(rotation), params[:count]))
        )


@kernel
def checked_vine(call: Call, value: VineArgument) -> Vine:
    """Refuses a bad value, and then returns a vine of no variables."""
    dimension, count, trees = len(value.variables), len(value.partners), 0
    if not allows_size(call, dimension, count):
        return no_vine()
    while trees < dimension - 1 and edges_before(trees, dimension) < count:
        trees += 1
    if edges_before(trees, dimension) != count:
        refuse(call, NOT_WHOLE_TREES, float(count))
        return no_vine()
    if not len(value.families) == len(value.rotations) == len(value.params) == count:
        refuse(call, UNEVEN, float(count))
        return no_vine()
    vine = blank_vine(dimension, trees)
    _read_structure(call, value, vine)
    for edge in range(count):
        _read_copula(call, value, edge, vine)
    return no_vine() if stopped(call) else vine


@kernel
def value_of(vine: Vine) -> VineValue:
    """The SQL value of a vine that is in columns."""
    count = len(vine.family)
    variables, partners = vine.order.copy(), np.empty(count, np.int64)
    params = np.full((count, MOST_PARAMETERS), math.nan)
    for place in range(len(variables)):
        variables[place] += 1
    for edge in range(count):
        partners[edge] = vine.variables[edge, 1] + 1
        for slot in range(PARAMETER_COUNT[vine.family[edge]]):
            params[edge, slot] = vine.params[edge, slot]
    return VineValue(variables, partners, vine.family, vine.rotation, params)
