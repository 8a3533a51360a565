"""The vine kernels as SQL calls them, with their arguments checked."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.families import PARAMETER_COUNT
from duckcop.kernels.dependence.copulas.measures import tau
from duckcop.kernels.dependence.copulas.value import check_density
from duckcop.kernels.dependence.inference.estimation import INFINITE_VALUE, has_infinity
from duckcop.kernels.dependence.inference.selection import ALL, Candidates, wanted_families
from duckcop.kernels.dependence.multivariate.aggregates import Rows, ranked_rows
from duckcop.kernels.dependence.multivariate.given import GivenRows, checked_given, is_variable
from duckcop.kernels.dependence.multivariate.matrices import flat, transposed
from duckcop.kernels.dependence.multivariate.model import MOST_SAMPLED_VALUES, TOO_MANY_DRAWS
from duckcop.kernels.dependence.ranks.average import is_constant
from duckcop.kernels.dependence.vines import density
from duckcop.kernels.dependence.vines.ranges import OUR_FAMILY
from duckcop.kernels.dependence.vines.sampling import (
    LARGEST_BATCH,
    NOT_A_SUB_VINE,
    draw,
    is_exact,
    sampler_of,
)
from duckcop.kernels.dependence.vines.selection import CRITERIA, USUAL_FAMILIES, Rules, select_vine
from duckcop.kernels.dependence.vines.structure import Vine, copula_from, edges_before
from duckcop.kernels.dependence.vines.value import (
    VineArgument,
    VineValue,
    allows_size,
    checked_vine,
    value_of,
)
from duckcop.kernels.numerics.random import new_stream
from duckcop.runtime.calls import over_cap, parallel_for, refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import (
    MISSING,
    BoolVector,
    Call,
    IntVector,
    Matrix,
    OneOf,
    Role,
    Status,
    Vector,
    Within,
    problem,
    status,
)

FEWEST_ROWS = 3
CONSTANT_VARIABLE = status("failed: a variable is constant; leave it out")
WRONG_LENGTH = problem("us must have one value for each of the vine's {value} variables")
NO_SUCH_VARIABLE = problem("given must hold positions in xs, counted from 1; got {value}")


class VineFit(NamedTuple):
    vine: VineValue | None
    loglik: float
    aic: float
    n: int
    status: Status


class Edges(NamedTuple):
    tree: IntVector
    place: IntVector  # of its first variable in the order
    tau: Vector


@kernel
def _wanted(call: Call, families: IntVector) -> BoolVector:
    """Here 'all' is the families that vinecopulib has too, so that the vine can be written for it."""
    named, count = np.empty(len(families) * len(OUR_FAMILY), np.int64), 0
    for family in families:
        if 0 <= family < ALL:
            check_density(call, family)
        for i in range(len(OUR_FAMILY) if family == ALL else 1):
            named[count] = OUR_FAMILY[i] if family == ALL else family
            count += 1
    return wanted_families(call, named[:count], USUAL_FAMILIES, True)


@kernel
def vine_fit(
    call: Call,
    xs: Rows,
    families: Candidates,
    criterion: Annotated[int, OneOf(CRITERIA)],
    trees: Annotated[int, Within(0), Role.NULLABLE],
    given: Annotated[Vector, Role.NULLABLE],
) -> VineFit | None:
    dimension, wanted = xs.shape[1], _wanted(call, families)
    depth = dimension - 1 if trees == MISSING else min(trees, dimension - 1)
    if dimension == 0 or not allows_size(call, dimension, edges_before(depth, dimension)):
        return None
    is_given = np.zeros(dimension, np.bool_)
    for variable in given:
        if not is_variable(variable, dimension):
            refuse(call, NO_SUCH_VARIABLE, variable)
            return None
        is_given[int(variable) - 1] = True
    uniforms = ranked_rows(xs)
    n = uniforms.shape[1]
    if n < FEWEST_ROWS:
        return None
    for i in range(dimension):
        if is_constant(uniforms[i]):
            return VineFit(None, math.nan, math.nan, n, CONSTANT_VARIABLE)
    vine, loglik, outcome = select_vine(call, uniforms, Rules(wanted, criterion, depth, is_given))
    parameters = 0
    for family in vine.family:
        parameters += PARAMETER_COUNT[family]
    aic = 2.0 * (parameters - loglik)
    return VineFit(value_of(vine), loglik, aic, n, INFINITE_VALUE if has_infinity(flat(xs)) else outcome)


@kernel
def _is_point(call: Call, vine: Vine, us: Vector) -> bool:
    """False for a point that holds a NULL, and after a refusal."""
    if len(us) != len(vine.order):
        refuse(call, WRONG_LENGTH, float(len(vine.order)))
    for u in us:
        if math.isnan(u):
            return False
    return not stopped(call)


@kernel
def vine_logpdf(call: Call, v: VineArgument, us: Annotated[Vector, Within(0, 1)]) -> float:
    vine = checked_vine(call, v)
    return density.log_pdf(vine, us) if _is_point(call, vine, us) else math.nan


@kernel
def _log_pdf_of_row(call: Call, row: int, vine: Vine, points: Matrix, out: Vector) -> None:
    if _is_point(call, vine, points[row]):
        out[row] = density.log_pdf(vine, points[row])


@kernel
def vine_logpdfs(call: Call, v: VineArgument, points: Annotated[Matrix, Within(0, 1)]) -> Vector:
    vine, out = checked_vine(call, v), np.full(len(points), math.nan)
    if points.shape[1] > 0:  # with no columns, every point is NULL
        parallel_for(call, _log_pdf_of_row, len(points), (vine, points, out))
    return out


@kernel
def vine_rosenblatt(call: Call, v: VineArgument, us: Annotated[Vector, Within(0, 1)]) -> Vector | None:
    vine = checked_vine(call, v)
    if not _is_point(call, vine, us):
        return None
    return density.rosenblatt(vine, us)


@kernel
def vine_edges(call: Call, v: VineArgument) -> Edges:
    vine = checked_vine(call, v)
    dimension, count = len(vine.order), len(vine.family)
    edges = Edges(np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count))
    for tree in range(vine.trees):
        for column in range(dimension - 1 - tree):
            edge = edges_before(tree, dimension) + column
            edges.tree[edge], edges.place[edge] = tree + 1, column + 1
            edges.tau[edge] = math.nan if stopped(call) else tau(copula_from(vine, edge, 0))
    return edges


@kernel
def vine_blocks(call: Call, v: VineArgument, n: Annotated[int, Within(0)], given: GivenRows) -> int:
    """How many blocks a sample of n rows takes; it is refused here, before any is drawn."""
    vine = checked_vine(call, v)
    over_cap(call, TOO_MANY_DRAWS, float(n) * len(vine.order), MOST_SAMPLED_VALUES)
    if not is_exact(sampler_of(vine, checked_given(call, given, len(vine.order)))):
        refuse(call, NOT_A_SUB_VINE, math.nan)
    return (n + LARGEST_BATCH - 1) // LARGEST_BATCH


@kernel
def vine_block(call: Call, v: VineArgument, block: int, seed: int, given: GivenRows) -> Matrix:
    """Blocks are always drawn whole, so a longer sample starts with the shorter one."""
    vine = checked_vine(call, v)
    sampler = sampler_of(vine, checked_given(call, given, len(vine.order)))
    out = np.zeros((len(vine.order), LARGEST_BATCH))
    draw(call, sampler, new_stream(seed, block), out)
    return transposed(out)
