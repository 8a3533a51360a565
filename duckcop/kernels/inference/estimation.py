"""`copula_fit`: the choice of method, and the result that SQL sees."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.copulas.families import HAS_DENSITY, NAMES, PARAMETER_COUNT, STUDENT
from duckcop.kernels.copulas.parameters import NO_PARAMS
from duckcop.kernels.copulas.value import Copula, CopulaValue, FamilyIndex, check_rotation, to_value
from duckcop.kernels.inference.fit import Estimate, fit_uniforms
from duckcop.kernels.inference.inversion import fit_by_inversion, inversion_errors
from duckcop.kernels.inference.sample import (
    Observations,
    is_informative,
    is_monotone,
    ranked_observations,
    uniform_observations,
)
from duckcop.kernels.inference.sandwich import likelihood_errors
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, OneOf, Pairs, Status, Vector, problem, status

METHODS = ("mpl", "itau", "irho")
MPL, ITAU, IRHO = range(3)

PERFECT_DEPENDENCE = status("perfect dependence")
NOT_UNIFORM = problem("with ranks := false, x and y must be in [0, 1], not {value}")
_COUNTS = ["two" if count == 2 else count for count in PARAMETER_COUNT]
UNDETERMINED = np.array(
    [
        problem("method for the t copula must be mpl or itau, not irho")
        if family == STUDENT
        else problem(
            f"method for the {name} copula must be mpl: itau and irho cannot set {_COUNTS[family]} parameters"
        )
        for family, name in enumerate(NAMES)
    ]
)


class FitResult(NamedTuple):
    copula: CopulaValue
    loglik: float
    aic: float
    bic: float
    std_errors: Vector
    n: int
    status: Status


@kernel
def penalised(estimate: Estimate, cost_of_parameter: float) -> float:
    return float(cost_of_parameter * PARAMETER_COUNT[estimate.copula.family] - 2.0 * estimate.loglik)


@kernel
def _method_for(family: int, method: int) -> int:
    """Spearman's rho stands in for a likelihood that does not exist."""
    if PARAMETER_COUNT[family] == 0:
        return MPL
    return IRHO if method == MPL and not HAS_DENSITY[family] else method


@kernel
def estimated(call: Call, seen: Observations, family: int, rotation: int, method: int) -> Estimate:
    method = _method_for(family, method)
    if method != MPL:
        return fit_by_inversion(call, seen, family, rotation, method == ITAU)
    if HAS_DENSITY[family]:
        return fit_uniforms(call, family, rotation, seen.u, seen.v)
    return Estimate(Copula(family, rotation, NO_PARAMS), math.nan, OK)


@kernel
def reported(call: Call, seen: Observations, estimate: Estimate, method: int) -> FitResult:
    c, n, outcome = estimate.copula, len(seen.u), estimate.status
    method = _method_for(c.family, method)
    if is_monotone(seen.sample):
        errors, outcome = np.full(PARAMETER_COUNT[c.family], math.nan), PERFECT_DEPENDENCE
    elif method == MPL:
        errors = likelihood_errors(call, seen, c)
    else:
        errors = inversion_errors(call, seen, c, method == ITAU)
    aic, bic = penalised(estimate, 2.0), penalised(estimate, math.log(n))
    return FitResult(to_value(c), estimate.loglik, aic, bic, errors, n, outcome)


@kernel
def _check_uniform(call: Call, values: Vector) -> bool:
    for value in values:
        if not 0.0 <= value <= 1.0:
            refuse(call, NOT_UNIFORM, value)
            return False
    return True


@kernel
def copula_fit(
    call: Call,
    pairs: Pairs,
    family: FamilyIndex,
    method: Annotated[int, OneOf(METHODS)],
    rotation: int,
    ranks: bool,
) -> FitResult | None:
    if PARAMETER_COUNT[family] > 1 and not (method == MPL or (method == ITAU and family == STUDENT)):
        refuse(call, UNDETERMINED[family], math.nan)
        return None
    if not check_rotation(call, rotation):
        return None
    if not (ranks or (_check_uniform(call, pairs.x) and _check_uniform(call, pairs.y))):
        return None
    seen = ranked_observations(pairs.x, pairs.y) if ranks else uniform_observations(pairs.x, pairs.y)
    if not is_informative(seen.sample):
        return None
    return reported(call, seen, estimated(call, seen, family, rotation, method), method)
