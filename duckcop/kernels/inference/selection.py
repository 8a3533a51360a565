"""`copula_select`: fit every candidate family in each of its rotations, and keep the best."""

import math
from typing import Annotated

import numpy as np

from duckcop.kernels.copulas.families import (
    COMONOTONE,
    COUNTERMONOTONE,
    FAMILY_COUNT,
    HAS_DENSITY,
    NAMES,
    ROTATION_COUNT,
)
from duckcop.kernels.copulas.value import Copula
from duckcop.kernels.inference.distance import KINDS, distance
from duckcop.kernels.inference.estimation import MPL, FitResult, estimated, penalised, reported
from duckcop.kernels.inference.fit import Estimate
from duckcop.kernels.inference.sample import Observations, is_informative, is_monotone, ranked_observations
from duckcop.runtime.calls import parallel_for, refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import BoolVector, Call, IntVector, Matrix, OneOf, Pairs, Role, problem

CRITERIA = (*KINDS, "aic", "bic")
AIC, BIC = CRITERIA.index("aic"), CRITERIA.index("bic")

# Candidates that are the same copula differ by rounding. Within these margins the earlier one wins.
LIKELIHOOD_MARGIN = 1e-6
DISTANCE_MARGIN = 1e-5

NULL_FAMILY = problem("families must not hold a NULL")
NO_LIKELIHOOD = np.array(
    [problem(f"the {name} copula has no likelihood, so criterion must be l2 or kendall") for name in NAMES]
)


@kernel
def _wanted_families(call: Call, families: IntVector, criterion: int) -> BoolVector:
    wanted = np.zeros(FAMILY_COUNT, np.bool_)
    for family in range(FAMILY_COUNT):
        wanted[family] = len(families) == 0 and HAS_DENSITY[family]
    for family in families:
        if family < 0:
            refuse(call, NULL_FAMILY, math.nan)
        elif criterion >= AIC and not HAS_DENSITY[family]:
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
        row[0] = distance(call, seen.sample, estimate.copula, criterion)
    else:
        row[0] = penalised(estimate, 2.0 if criterion == AIC else math.log(len(seen.u)))
    row[1], row[2], row[3], row[4] = estimate.copula.p1, estimate.copula.p2, estimate.loglik, estimate.status


@kernel
def copula_select(
    call: Call,
    pairs: Pairs,
    families: Annotated[IntVector, OneOf(NAMES), Role.NULLABLE],
    criterion: Annotated[int, OneOf(CRITERIA)],
) -> FitResult | None:
    wanted = _wanted_families(call, families, criterion)
    seen = ranked_observations(pairs.x, pairs.y)
    if not is_informative(seen.sample):
        return None
    if len(families) == 0 and is_monotone(seen.sample):
        limit = COMONOTONE if seen.v[0] < seen.v[-1] else COUNTERMONOTONE
        return reported(call, seen, estimated(call, seen, limit, 0, MPL), MPL)
    table = np.full((4 * FAMILY_COUNT, 5), math.nan)
    parallel_for(call, _try_candidate, len(table), (seen, wanted, criterion, table))
    best, to_beat = -1, math.inf
    for index in range(len(table)):
        score = table[index, 0]
        if score < to_beat:
            best, to_beat = (
                index,
                score - (LIKELIHOOD_MARGIN if criterion >= AIC else DISTANCE_MARGIN * score),
            )
    if best < 0 or stopped(call):
        return None
    row = table[best]
    winner = Estimate(Copula(best // 4, 90 * (best % 4), row[1], row[2]), row[3], int(row[4]))
    return reported(call, seen, winner, MPL)
