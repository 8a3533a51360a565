"""A regular vine as a graph, and the orders in which its variables can be taken one after another.

Edges are numbered tree by tree. An edge joins the variables a and b given a set D: it reads F(a | D) and
F(b | D), and yields F(a | D, b) and F(b | D, a). Each such value has a slot: first the variables themselves,
then two for each edge. A node is a variable or an edge, numbered in the same order.
"""

from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.parameters import MOST_PARAMETERS, params_of
from duckcop.kernels.dependence.copulas.rotated import transposed
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import BoolVector, IntMatrix, IntVector, Matrix, Vector

MOST_DIMENSIONS = 2000
MOST_EDGES = 20_000


class Vine(NamedTuple):
    trees: int
    order: IntVector  # of the variables, each of which can be drawn given those after it
    variables: IntMatrix  # by edge and side: a and b
    inputs: IntMatrix  # likewise: the slots that it reads
    family: IntVector
    rotation: IntVector
    params: Matrix


class Peeling(NamedTuple):
    """An order in which the variables can leave the vine, and the edge that each takes from each tree."""

    order: IntVector
    edges: IntMatrix  # by place in the order, and tree


@inline
def edges_before(tree: int, dimension: int) -> int:
    """Trees count from 0."""
    return tree * (2 * dimension - tree - 1) // 2


@kernel
def blank_vine(dimension: int, trees: int) -> Vine:
    """A vine of independence copulas, whose structure is still to be filled in."""
    count = edges_before(trees, dimension)
    return Vine(
        trees,
        np.zeros(dimension, np.int64),
        np.zeros((count, 2), np.int64),
        np.zeros((count, 2), np.int64),
        np.zeros(count, np.int64),
        np.zeros(count, np.int64),
        np.zeros((count, MOST_PARAMETERS)),
    )


@inline
def slot_count(vine: Vine) -> int:
    return len(vine.order) + 2 * len(vine.family)


@inline
def output_slot(vine: Vine, edge: int, side: int) -> int:
    return len(vine.order) + 2 * edge + side


@inline
def node_of(slot: int, dimension: int) -> int:
    return slot if slot < dimension else dimension + (slot - dimension) // 2


@inline
def side_of(vine: Vine, edge: int, variable: int) -> int:
    return int(vine.variables[edge, 1] == variable)


@inline
def depth_at(vine: Vine, place: int) -> int:
    """How many edges the variable at this place of an order takes with it."""
    return min(vine.trees, len(vine.order) - 1 - place)


@kernel
def copula_from(vine: Vine, edge: int, side: int) -> Copula:
    """The edge's copula, with the variable on this side first."""
    c = Copula(vine.family[edge], vine.rotation[edge], params_of(vine.params[edge]))
    return transposed(c) if side else c


@kernel
def set_copula(vine: Vine, edge: int, c: Copula) -> None:
    vine.family[edge], vine.rotation[edge] = c.family, c.rotation
    for slot in range(MOST_PARAMETERS):
        vine.params[edge, slot] = c.params[slot]


@kernel
def read_slots(vine: Vine) -> BoolVector:
    """Whether any edge reads each slot."""
    is_read = np.zeros(slot_count(vine), np.bool_)
    for edge in range(len(vine.family)):
        is_read[vine.inputs[edge, 0]] = is_read[vine.inputs[edge, 1]] = True
    return is_read


@kernel
def _count_edge(vine: Vine, edge: int, change: int, degree: IntVector, only_edge: IntVector) -> None:
    """`only_edge` sums the edges at a node, so it names the edge once the degree is 1."""
    for side in range(2):
        node = node_of(vine.inputs[edge, side], len(vine.order))
        degree[node] += change
        only_edge[node] += change * edge


@kernel
def _is_leaf(variable: int, depth: int, dimension: int, degree: IntVector, only_edge: IntVector) -> bool:
    """Whether the variable is at the tip of every tree, so that no edge is conditioned on it."""
    node = variable
    for _ in range(depth):
        if degree[node] != 1:
            return False
        node = dimension + only_edge[node]
    return True


@kernel
def peeled(vine: Vine, reluctance: Vector) -> Peeling:
    """Take away one variable after another: of those that can go, the least reluctant, then the earliest.

    What is left is always a vine. The most reluctant variables stay to the last if they are a vine too.
    """
    dimension, count = len(vine.order), len(vine.family)
    degree, only_edge = np.zeros(dimension + count, np.int64), np.zeros(dimension + count, np.int64)
    for edge in range(count):
        _count_edge(vine, edge, 1, degree, only_edge)
    peeling = Peeling(np.empty(dimension, np.int64), np.zeros((dimension, vine.trees), np.int64))
    is_gone = np.zeros(dimension, np.bool_)
    for place in range(dimension):
        depth, chosen = depth_at(vine, place), -1
        for variable in vine.order:
            if not is_gone[variable] and (chosen < 0 or reluctance[variable] < reluctance[chosen]):
                if _is_leaf(variable, depth, dimension, degree, only_edge):
                    chosen = variable
        peeling.order[place], is_gone[chosen] = chosen, True
        node = chosen
        for tree in range(depth):
            peeling.edges[place, tree] = only_edge[node]
            node = dimension + only_edge[node]
        for tree in range(depth):
            _count_edge(vine, peeling.edges[place, tree], -1, degree, only_edge)
    return peeling


@kernel
def connect(vine: Vine, partners: IntVector) -> int:
    """Fill in the graph from the columns of an R-vine matrix. Returns the first tree that is broken, or -1.

    Edge j of a tree joins order[j] to its partner, given its partners in the trees before.
    """
    dimension = len(vine.order)
    place_of = np.empty(dimension, np.int64)
    for place in range(dimension):
        place_of[vine.order[place]] = place
    earliest = np.full(dimension, dimension, np.int64)  # of each column's partners so far
    for tree in range(vine.trees):
        for column in range(dimension - 1 - tree):
            edge = edges_before(tree, dimension) + column
            a, b = vine.order[column], partners[edge]
            earliest[column] = min(earliest[column], place_of[b])
            if not column < earliest[column] < dimension - tree:
                return tree
            vine.variables[edge, 0], vine.variables[edge, 1] = a, b
            vine.inputs[edge, 0], vine.inputs[edge, 1] = a, b
            if tree > 0:
                own = edges_before(tree - 1, dimension) + column
                other = edges_before(tree - 1, dimension) + earliest[column]
                side = side_of(vine, other, b)
                shared = node_of(vine.inputs[other, 1 - side], dimension)
                if vine.variables[other, side] != b or shared != node_of(vine.inputs[own, 1], dimension):
                    return tree
                vine.inputs[edge, 0], vine.inputs[edge, 1] = (
                    output_slot(vine, own, 0),
                    output_slot(vine, other, side),
                )
    return -1


@kernel
def in_columns(vine: Vine, reluctance: Vector) -> Vine:
    """The same vine with its edges numbered and turned as `connect` has them."""
    dimension, peeling = len(vine.order), peeled(vine, reluctance)
    out, partners = blank_vine(dimension, vine.trees), np.empty(len(vine.family), np.int64)
    for place in range(dimension):
        out.order[place] = peeling.order[place]
        for tree in range(depth_at(vine, place)):
            old, new = peeling.edges[place, tree], edges_before(tree, dimension) + place
            side = side_of(vine, old, peeling.order[place])
            partners[new] = vine.variables[old, 1 - side]
            set_copula(out, new, copula_from(vine, old, side))
    connect(out, partners)
    return out
