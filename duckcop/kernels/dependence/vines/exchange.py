"""The numbers of vinecopulib's JSON. SQL reads and writes the text.

There a partner is a place in the order, and a rotation by 90 or 270 degrees also transposes the copula.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.bb7_formulas import shape_of_tails
from duckcop.kernels.dependence.copulas.families import JOE_CLAYTON, NAMES, PARAMETER_COUNT, SIGNED
from duckcop.kernels.dependence.copulas.rotated import reverses, simplest, swapped
from duckcop.kernels.dependence.copulas.value import WRONG_COUNT, Copula
from duckcop.kernels.dependence.multivariate.given import is_variable
from duckcop.kernels.dependence.vines.pairs import is_in_range
from duckcop.kernels.dependence.vines.ranges import OUR_FAMILY, THEIR_FAMILY, THEIR_NAMES
from duckcop.kernels.dependence.vines.structure import MOST_DIMENSIONS, MOST_EDGES, copula_from, set_copula
from duckcop.kernels.dependence.vines.value import (
    NO_SUCH_PARTNER,
    UNEVEN,
    VineArgument,
    VineValue,
    allows_size,
    checked_vine,
    value_of,
)
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Matrix, OneOf, Vector, problem

BB7 = NAMES.index("bb7")
TLL = len(THEIR_NAMES)

NONPARAMETRIC = problem(
    "the nonparametric family TLL is not supported; fit the vine with parametric families"
)
# SQL builds the text in lambdas, which no limit can stop.
TOO_LARGE = problem(
    f"JSON takes up to {MOST_DIMENSIONS:,} variables and {MOST_EDGES:,} edges, and these caps are fixed; "
    "truncate the vine, or keep it as a value in a table"
)
NOT_SHARED = np.array(
    [problem(f"vinecopulib has no {name} copula; fit the vine without it") for name in NAMES]
)
BEYOND_THEIR_RANGE = np.array(
    [
        problem(f"the {name} copula of edge {{value}} has parameters outside vinecopulib's range")
        for name in NAMES
    ]
)


class Written(NamedTuple):
    trees: int
    variables: IntVector
    places: IntVector
    families: Annotated[IntVector, OneOf(THEIR_NAMES)]
    rotations: IntVector
    params: Matrix


@kernel
def _across(c: Copula) -> Copula:
    """Convert a copula between vinecopulib's convention and duckcop's, in either direction."""
    return Copula(c.family, c.rotation, swapped(c) if reverses(c) else c.params)


@kernel
def _shared_form(c: Copula) -> Copula:
    """vinecopulib takes no rotation of a signed family, and knows Joe-Clayton as BB7."""
    if c.family == JOE_CLAYTON:
        shape = shape_of_tails(c.params[0], c.params[1])
        return Copula(BB7, c.rotation, (shape.k, shape.g, 0.0))
    return simplest(c) if SIGNED[c.family] and c.rotation != 0 else _across(c)


@kernel
def vine_to_json(call: Call, v: VineArgument) -> Written | None:
    if len(v.variables) > MOST_DIMENSIONS or len(v.partners) > MOST_EDGES:
        refuse(call, TOO_LARGE, math.nan)
    vine = checked_vine(call, v)
    for edge in range(len(vine.family)):
        c = _shared_form(copula_from(vine, edge, 0))
        if THEIR_FAMILY[c.family] < 0:
            refuse(call, NOT_SHARED[c.family], math.nan)
        elif not is_in_range(c):
            refuse(call, BEYOND_THEIR_RANGE[c.family], edge + 1.0)
        set_copula(vine, edge, c)
    if stopped(call):
        return None
    variables, places, families, rotations, params = value_of(vine)
    place_of = np.empty(len(variables) + 1, np.int64)
    for place in range(len(variables)):
        place_of[variables[place]] = place + 1
    for edge in range(len(places)):
        places[edge], families[edge] = place_of[places[edge]], THEIR_FAMILY[families[edge]]
    return Written(vine.trees, variables, places, families, rotations, params)


@kernel
def vine_from_json(
    call: Call,
    variables: Vector,
    places: Vector,
    family: Annotated[IntVector, OneOf((*THEIR_NAMES, "TLL"))],
    rotations: Vector,
    counts: Vector,
    params: Matrix,
) -> VineValue | None:
    """`counts` has the number of parameters that the file gives each copula, and `params` the first few."""
    dimension, count = len(variables), len(places)
    if not len(family) == len(counts) == count:
        refuse(call, UNEVEN, float(count))
    if not allows_size(call, dimension, count):
        return None
    partners, families = np.empty(count), np.empty(count, np.int64)
    for edge in range(count):
        if family[edge] == TLL:
            refuse(call, NONPARAMETRIC, math.nan)
        elif counts[edge] != PARAMETER_COUNT[OUR_FAMILY[family[edge]]]:
            refuse(call, WRONG_COUNT[OUR_FAMILY[family[edge]]], counts[edge])
        elif not is_variable(places[edge], dimension):
            refuse(call, NO_SUCH_PARTNER, places[edge])
        if stopped(call):
            return None
        partners[edge], families[edge] = variables[int(places[edge]) - 1], OUR_FAMILY[family[edge]]
    vine = checked_vine(call, VineArgument(variables, partners, families, rotations, params))
    for edge in range(len(vine.family)):
        set_copula(vine, edge, _across(copula_from(vine, edge, 0)))
    return value_of(vine)
