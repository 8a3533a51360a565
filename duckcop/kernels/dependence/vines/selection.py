"""Selecting a vine tree by tree, after Dissmann, Brechmann, Czado and Kurowicka (2013)."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.families import (
    FAMILY_COUNT,
    INDEPENDENCE,
    NAMES,
    PARAMETER_COUNT,
    ROTATION_COUNT,
)
from duckcop.kernels.dependence.copulas.parameters import MOST_PARAMETERS, NO_PARAMS, params_of
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.dependence.inference.fit import NOT_CONVERGED, ON_BOUND, Estimate
from duckcop.kernels.dependence.inference.selection import LIKELIHOOD_MARGIN, LOGLIK, PARAMS, SCORE, STATUS
from duckcop.kernels.dependence.inference.ties import Spans
from duckcop.kernels.dependence.multivariate.tied import TiedSample, count_tied, tied_sample
from duckcop.kernels.dependence.ranks.average import is_constant
from duckcop.kernels.dependence.vines.pairs import condition, fit_pair, is_in_range, refit_in_range
from duckcop.kernels.dependence.vines.structure import (
    Vine,
    blank_vine,
    copula_from,
    edges_before,
    in_columns,
    output_slot,
    set_copula,
)
from duckcop.kernels.dependence.vines.trees import TreeData, grow_tree, spans_at
from duckcop.runtime.calls import parallel_for, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, BoolVector, Call, IntVector, Matrix, Vector, status

CRITERIA = ("aic", "bic", "mbicv")
AIC, BIC, MBICV = range(3)
PRIOR = 0.9  # mBICV's chance that an edge of the first tree is not independence; tree k has its k-th power

USUAL_FAMILIES = np.isin(NAMES, ["independence", "gaussian", "t", "clayton", "gumbel", "frank", "joe"])

PERFECT_DEPENDENCE = status("perfect dependence: two variables move as one, so drop one of them")
TOO_WEAK = status(
    "on a bound: a pair is more dependent than its family may be; add gaussian or t to families"
)
EDGE_NOT_CONVERGED = status("not converged: an edge holds the best point found")


class Rules(NamedTuple):
    families: BoolVector
    criterion: int
    trees: int
    is_given: BoolVector  # by variable


class Selected(NamedTuple):
    vine: Vine
    loglik: float
    status: int


class Contest(NamedTuple):
    """The candidates for every edge of one tree."""

    vine: Vine
    data: TreeData
    criterion: int
    family: IntVector  # by candidate
    is_survival: (
        BoolVector  # whether it is the second of the family's two rotations that suit the sign of tau
    )
    taus: Vector  # by edge of the tree
    table: Matrix  # by edge and candidate, with the columns of copula_select's


@kernel
def _candidates(families: BoolVector) -> tuple[IntVector, BoolVector]:
    family, is_survival, count = np.empty(2 * FAMILY_COUNT, np.int64), np.zeros(2 * FAMILY_COUNT, np.bool_), 0
    for each in range(FAMILY_COUNT):
        for turn in range((2 if ROTATION_COUNT[each] == 4 else 1) if families[each] else 0):
            family[count], is_survival[count] = each, turn == 1
            count += 1
    return family[:count], is_survival[:count]


@kernel
def _rotation(contest: Contest, edge: int, candidate: int) -> int:
    is_reversed = contest.taus[edge] < 0.0 and ROTATION_COUNT[contest.family[candidate]] > 1
    return 90 * int(is_reversed) + 180 * int(contest.is_survival[candidate])


@kernel
def _store_candidate(contest: Contest, estimate: Estimate, row: Vector) -> None:
    family, n = estimate.copula.family, contest.data.values.middle.shape[1]
    score = (2.0 if contest.criterion == AIC else math.log(n)) * PARAMETER_COUNT[
        family
    ] - 2.0 * estimate.loglik
    if contest.criterion == MBICV:
        log_prior = (contest.data.tree + 1) * math.log(PRIOR)
        score -= 2.0 * (math.log(-math.expm1(log_prior)) if family == INDEPENDENCE else log_prior)
    row[SCORE], row[LOGLIK], row[STATUS] = score, estimate.loglik, estimate.status
    for slot in range(MOST_PARAMETERS):
        row[PARAMS + slot] = estimate.copula.params[slot]


@kernel
def _sides(contest: Contest, edge: int) -> tuple[Spans, Spans]:
    inputs = contest.vine.inputs[edges_before(contest.data.tree, len(contest.vine.order)) + edge]
    return spans_at(contest.data, inputs[0]), spans_at(contest.data, inputs[1])


@kernel
def _try_candidate(call: Call, index: int, contest: Contest) -> None:
    candidate, edge = divmod(index, len(contest.taus))
    u, v = _sides(contest, edge)
    if not (is_constant(u.middle) or is_constant(v.middle)):
        c, loglik, outcome = fit_pair(
            call, contest.family[candidate], _rotation(contest, edge, candidate), u, v
        )
        estimate = Estimate(c, loglik, outcome if outcome == NOT_CONVERGED else OK)
        _store_candidate(contest, estimate, contest.table[edge * len(contest.family) + candidate])


@kernel
def _winner(call: Call, contest: Contest, edge: int) -> Estimate:
    """A leader outside vinecopulib's ranges is fitted again inside them, and must then win again."""
    count = len(contest.family)
    rows = contest.table[edge * count : (edge + 1) * count]
    while True:
        best, to_beat = -1, math.inf
        for candidate in range(count):
            if rows[candidate, SCORE] < to_beat:
                best, to_beat = candidate, rows[candidate, SCORE] - LIKELIHOOD_MARGIN
        if best < 0 or stopped(call):
            return Estimate(Copula(INDEPENDENCE, 0, NO_PARAMS), 0.0, OK)
        row = rows[best]
        c = Copula(contest.family[best], _rotation(contest, edge, best), params_of(row[PARAMS:]))
        if is_in_range(c):
            return Estimate(c, row[LOGLIK], int(row[STATUS]))
        u, v = _sides(contest, edge)
        _store_candidate(contest, refit_in_range(call, c, u, v), row)


@kernel
def _settle_edge(call: Call, edge: int, contest: Contest, above: TreeData, outcomes: Matrix) -> None:
    vine = contest.vine
    number, winner = edges_before(contest.data.tree, len(vine.order)) + edge, _winner(call, contest, edge)
    set_copula(vine, number, winner.copula)
    outcomes[edge, 0], outcomes[edge, 1] = winner.loglik, winner.status
    sides = _sides(contest, edge)
    for side in range(2 if above.tree < vine.trees else 0):
        above.values.has_intervals[2 * edge + side] = sides[side].has_intervals
        out = spans_at(above, output_slot(vine, number, side))
        condition(copula_from(vine, number, 1 - side), sides[1 - side], sides[side], out)


@kernel
def _next_tree_data(vine: Vine, data: TreeData) -> TreeData:
    dimension, n = len(vine.order), data.values.middle.shape[1]
    rows = 2 * (dimension - 1 - data.tree) if data.tree + 1 < vine.trees else 0
    tied_rows = rows if count_tied(data.values) else 0
    values = TiedSample(
        np.empty((rows, n)), np.empty((tied_rows, n)), np.empty((tied_rows, n)), np.zeros(rows, np.bool_)
    )
    return TreeData(data.tree + 1, output_slot(vine, edges_before(data.tree, dimension), 0), values)


@kernel
def select_vine(call: Call, uniforms: Matrix, rules: Rules) -> Selected:
    """Select a vine for pseudo-observations, a variable to a row. A constant variable is independent."""
    dimension = len(uniforms)
    vine, data = blank_vine(dimension, rules.trees), TreeData(0, 0, tied_sample(uniforms))
    is_given, reluctance = np.zeros(dimension + len(vine.family), np.bool_), np.zeros(dimension)
    for i in range(dimension):
        vine.order[i], is_given[i], reluctance[i] = i, rules.is_given[i], rules.is_given[i]
    family, is_survival = _candidates(rules.families)
    loglik, outcome = 0.0, OK
    for tree in range(rules.trees):
        taus = grow_tree(call, vine, data, is_given)
        table = np.full((len(taus) * len(family), PARAMS + MOST_PARAMETERS), math.nan)
        contest = Contest(vine, data, rules.criterion, family, is_survival, taus, table)
        data, outcomes = _next_tree_data(vine, data), np.zeros((len(taus), 2))
        parallel_for(call, _try_candidate, len(table), (contest,))
        parallel_for(call, _settle_edge, len(taus), (contest, data, outcomes))
        if stopped(call):
            return Selected(blank_vine(0, 0), math.nan, OK)
        for edge in range(len(taus)):
            loglik += outcomes[edge, 0]
            if tree == 0 and abs(taus[edge]) == 1.0:
                outcome = PERFECT_DEPENDENCE
            elif outcome == OK and outcomes[edge, 1] != OK:
                outcome = TOO_WEAK if outcomes[edge, 1] == ON_BOUND else EDGE_NOT_CONVERGED
    return Selected(in_columns(vine, reluctance), loglik, outcome)
