"""A regular vine. Its parameters are the vine, and the ranks that a stress may have to fit another one to."""

import math

import numpy as np

from duckcop.kernels.dependence.copulas.families import FAMILY_COUNT
from duckcop.kernels.dependence.copulas.parameters import MOST_PARAMETERS
from duckcop.kernels.dependence.multivariate.conditional import Given
from duckcop.kernels.dependence.multivariate.given import is_variable
from duckcop.kernels.dependence.multivariate.matrices import flat
from duckcop.kernels.dependence.vines import sampling
from duckcop.kernels.dependence.vines.selection import AIC, USUAL_FAMILIES, Rules, select_vine
from duckcop.kernels.dependence.vines.structure import MOST_EDGES, Vine, blank_vine, edges_before
from duckcop.kernels.dependence.vines.value import VineArgument, checked_vine, value_of
from duckcop.kernels.market_risk.scenarios.correlation import Dependence, fit_dependence
from duckcop.kernels.market_risk.scenarios.dependence_model import DependenceModel
from duckcop.kernels.market_risk.scenarios.elliptical import DAMAGED_COPULA, ranked_residuals
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import BoolVector, Call, Matrix, Vector

EDGE_FIELDS = 3 + MOST_PARAMETERS  # the partner, family and rotation come first


@kernel
def _trees_for(size: int) -> int:
    """The most trees that the limit on edges allows, since truncation understates a broad market move."""
    trees = size - 1
    while trees > 1 and edges_before(trees, size) > MOST_EDGES:
        trees -= 1
    return trees


@kernel
def _ranks_from(size: int) -> int:
    return size + EDGE_FIELDS * edges_before(_trees_for(size), size)


@kernel
def _selected(call: Call, uniforms: Matrix, is_given: BoolVector) -> Vine:
    return select_vine(call, uniforms, Rules(USUAL_FAMILIES, AIC, _trees_for(len(uniforms)), is_given)).vine


@kernel
def estimate(call: Call, residuals: Matrix) -> Vector:
    size, uniforms = len(residuals), ranked_residuals(residuals)
    value = value_of(_selected(call, uniforms, np.zeros(size, np.bool_)))
    packed, ranks = np.zeros(_ranks_from(size) + uniforms.size), flat(uniforms)
    for place in range(len(value.variables)):
        packed[place] = value.variables[place]
    for edge in range(len(value.partners)):
        fields = packed[size + EDGE_FIELDS * edge :]
        fields[0], fields[1], fields[2] = (
            value.partners[edge],
            value.families[edge] + 1,
            value.rotations[edge],
        )
        for slot in range(MOST_PARAMETERS):
            fields[3 + slot] = value.params[edge, slot]
    for i in range(len(ranks)):
        packed[_ranks_from(size) + i] = ranks[i]
    return packed


@kernel
def _unpacked_vine(call: Call, packed: Vector, size: int) -> Vine:
    if size == 1:
        return blank_vine(1, 0)
    count = edges_before(_trees_for(size), size)
    value = VineArgument(
        packed[:size],
        np.empty(count),
        np.zeros(count, np.int64),
        np.empty(count),
        np.empty((count, MOST_PARAMETERS)),
    )
    for edge in range(count):
        fields = packed[size + EDGE_FIELDS * edge :]
        value.partners[edge], value.rotations[edge] = fields[0], fields[2]
        if is_variable(fields[1], FAMILY_COUNT):
            value.families[edge] = int(fields[1]) - 1
        else:
            refuse(call, DAMAGED_COPULA, math.nan)
        for slot in range(MOST_PARAMETERS):
            value.params[edge, slot] = fields[3 + slot]
    return checked_vine(call, value)


@kernel
def _fitted_around(call: Call, ranks: Vector, size: int, given: Given) -> Vine:
    """A vine in which the fixed factors are a vine of their own."""
    uniforms, is_fixed = np.empty((size, len(ranks) // size)), np.zeros(size, np.bool_)
    values = flat(uniforms)
    for i in range(len(values)):
        values[i] = ranks[i]
        if not 0.0 < ranks[i] < 1.0:
            refuse(call, DAMAGED_COPULA, math.nan)
    for i in range(len(given.variable)):
        is_fixed[given.variable[i]] = given.low[i] == given.high[i]
    return blank_vine(0, 0) if stopped(call) else _selected(call, uniforms, is_fixed)


@kernel
def start(call: Call, parameters: Vector, residuals: Matrix, dynamic: bool) -> Dependence:
    """A vine's dependence does not move between fits."""
    return fit_dependence(call, np.empty((len(residuals), 0)), False, False)


@kernel
def step(
    call: Call, parameters: Vector, state: Dependence, day: int, given: Given, stream: Stream, out: Matrix
) -> None:
    size = len(out)
    ranks = parameters[_ranks_from(size) :]
    if len(ranks) == 0 or len(ranks) % size != 0:
        refuse(call, DAMAGED_COPULA, math.nan)
        return
    vine = _unpacked_vine(call, parameters, size)
    if not (stopped(call) or sampling.is_exact(sampling.sampler_of(vine, given))):
        vine = _fitted_around(call, ranks, size, given)
    if not stopped(call):
        sampling.draw(call, sampling.sampler_of(vine, given), stream, out)


MODEL = DependenceModel(name="vine", parametric=True, estimate=estimate, start=start, step=step)
