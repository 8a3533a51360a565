"""`copula_select`: fit every candidate family in each of its rotations, and keep the best."""

import math
from typing import Annotated, TypeAlias

import numpy as np

from duckcop.kernels.dependence.copulas.families import (
    COMONOTONE,
    COUNTERMONOTONE,
    FAMILY_COUNT,
    HAS_DENSITY,
    NAMES,
    ROTATION_COUNT,
)
from duckcop.kernels.dependence.copulas.parameters import MOST_PARAMETERS, params_of
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.dependence.inference.distance import KENDALL, KINDS, distance
from duckcop.kernels.dependence.inference.estimation import (
    MPL,
    FitResult,
    estimated,
    penalised,
    reported,
    warning_about,
)
from duckcop.kernels.dependence.inference.fit import Estimate
from duckcop.kernels.dependence.inference.sample import (
    Observations,
    is_informative,
    is_monotone,
    ranked_observations,
)
from duckcop.runtime.calls import parallel_for, refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import BoolVector, Call, IntVector, Matrix, OneOf, Pairs, Role, problem

CRITERIA = (*KINDS, "aic", "bic")
AIC, BIC = CRITERIA.index("aic"), CRITERIA.index("bic")

Candidates: TypeAlias = Annotated[IntVector, OneOf((*NAMES, "all")), Role.NULLABLE]
ALL = FAMILY_COUNT

# A new family does not join these, since that would change the results of existing queries.
DEFAULT_CANDIDATES = np.isin(
    NAMES, "independence gaussian t clayton gumbel frank joe fgm joe_clayton sjc".split()
)

# The columns of a table of candidates. The parameters come last.
SCORE, LOGLIK, STATUS, PARAMS = range(4)

# Candidates that are the same copula differ by rounding. Within these margins the earlier one wins.
LIKELIHOOD_MARGIN = 1e-6
DISTANCE_MARGIN = 1e-5

NULL_FAMILY = problem("families must not hold a NULL")
NO_LIKELIHOOD = np.array(
    [problem(f"the {name} copula has no likelihood, so criterion must be l2 or kendall") for name in NAMES]
)


@kernel
def wanted_families(call: Call, families: IntVector, defaults: BoolVector, by_likelihood: bool) -> BoolVector:
    """Which families a `Candidates` list names. 'all' leaves out those that the criterion cannot score."""
    wanted = defaults.copy() if len(families) == 0 else np.zeros(FAMILY_COUNT, np.bool_)
    for family in families:
        if family < 0:
            refuse(call, NULL_FAMILY, math.nan)
        elif family == ALL:
            for each in range(FAMILY_COUNT):
                wanted[each] = HAS_DENSITY[each] or not by_likelihood
        elif by_likelihood and not HAS_DENSITY[family]:
            refuse(call, NO_LIKELIHOOD[family], math.nan)
        else:
            wanted[family] = True
    return wanted


@kernel
def _try_candidate(
    call: Call, index: int, seen: Observations, wanted: BoolVector, criterion: int, table: Matrix
) -> None:
    """Row 4 family + quarter turns of the table gets the score, and then the estimate."""
    family, turns = index // 4, index % 4
    if not wanted[family] or turns >= ROTATION_COUNT[family]:
        return
    estimate = estimated(call, seen, family, 90 * turns, MPL)
    row = table[index]
    if criterion < AIC:
        row[SCORE] = distance(call, seen.sample, estimate.copula, criterion)
    else:
        row[SCORE] = penalised(estimate, 2.0 if criterion == AIC else math.log(len(seen.u.middle)))
    row[LOGLIK], row[STATUS] = estimate.loglik, estimate.status
    for slot in range(MOST_PARAMETERS):
        row[PARAMS + slot] = estimate.copula.params[slot]


@kernel
def copula_select(
    call: Call,
    pairs: Pairs,
    families: Candidates,
    criterion: Annotated[int, OneOf(CRITERIA)],
) -> FitResult | None:
    wanted = wanted_families(call, families, DEFAULT_CANDIDATES, criterion >= AIC)
    seen = ranked_observations(pairs.x, pairs.y)
    if not is_informative(seen.sample):
        return None
    if (len(families) == 0 or families[0] == ALL) and is_monotone(seen.sample):
        limit = COMONOTONE if seen.v.middle[0] < seen.v.middle[-1] else COUNTERMONOTONE
        return reported(
            call, seen, estimated(call, seen, limit, 0, MPL), MPL, warning_about(pairs, seen.sample, True)
        )
    table = np.full((4 * FAMILY_COUNT, PARAMS + MOST_PARAMETERS), math.nan)
    parallel_for(call, _try_candidate, len(table), (seen, wanted, criterion, table))
    best, to_beat = -1, math.inf
    for index in range(len(table)):
        score = table[index, SCORE]
        if score < to_beat:
            best, to_beat = (
                index,
                score - (LIKELIHOOD_MARGIN if criterion >= AIC else DISTANCE_MARGIN * score),
            )
    if best < 0 or stopped(call):
        return None
    row = table[best]
    winner = Estimate(
        Copula(best // 4, 90 * (best % 4), params_of(row[PARAMS:])), row[LOGLIK], int(row[STATUS])
    )
    return reported(call, seen, winner, MPL, warning_about(pairs, seen.sample, criterion != KENDALL))
