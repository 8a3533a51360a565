"""`copula_fit`: the choice of method, and the result that SQL sees."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.families import HAS_DENSITY, NAMES, PARAMETER_COUNT, STUDENT
from duckcop.kernels.dependence.copulas.parameters import NO_PARAMS
from duckcop.kernels.dependence.copulas.value import (
    Copula,
    CopulaValue,
    FamilyIndex,
    check_density,
    check_rotation,
    checked,
    to_value,
)
from duckcop.kernels.dependence.inference.fit import Estimate, highest_peak
from duckcop.kernels.dependence.inference.inversion import fit_by_inversion, inversion_errors
from duckcop.kernels.dependence.inference.likelihood import log_likelihood, new_likelihood
from duckcop.kernels.dependence.inference.sample import (
    Margin,
    Observations,
    Sample,
    has_heavy_tie,
    is_informative,
    is_monotone,
    largest_tie,
    ranked_observations,
    uniform_observations,
)
from duckcop.kernels.dependence.inference.sandwich import likelihood_errors
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Matrix, OneOf, Pairs, Status, Vector, problem, status

METHODS = ("mpl", "itau", "irho")
MPL, ITAU, IRHO = range(3)

PERFECT_DEPENDENCE = status("perfect dependence")
INFINITE_VALUE = status("a value is infinite, and was ranked as the most extreme: check the data")
INFINITE_UNIFORM = status("failed: a value is infinite, and with ranks := false all must be in [0, 1]")
BIASED_BY_TIES = status("heavy ties bias this method: fit by mpl, and select by aic or bic")
BIASING_SHARE = 0.1  # a smaller tie moves a rank correlation by about a hundredth or less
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
    copula: CopulaValue | None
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
        return highest_peak(call, new_likelihood(family, rotation, seen.u, seen.v))
    return Estimate(Copula(family, rotation, NO_PARAMS), math.nan, OK)


@kernel
def has_infinity(values: Vector) -> bool:
    count = 0
    for i in range(len(values)):
        count += abs(values[i]) == math.inf
    return count > 0


@kernel
def warning_about(pairs: Pairs, sample: Sample, by_likelihood: bool) -> int:
    """What is wrong with the data for this kind of method, or OK."""
    if has_infinity(pairs.x) or has_infinity(pairs.y):
        return INFINITE_VALUE
    if not by_likelihood and (_has_biasing_tie(sample.x) or _has_biasing_tie(sample.y)):
        return BIASED_BY_TIES
    return OK


@kernel
def _has_biasing_tie(margin: Margin) -> bool:
    return has_heavy_tie(margin) and largest_tie(margin) > BIASING_SHARE * len(margin.place)


@kernel
def reported(call: Call, seen: Observations, estimate: Estimate, method: int, warning: int) -> FitResult:
    c, n, outcome = estimate.copula, len(seen.u.middle), estimate.status
    method = _method_for(c.family, method)
    if is_monotone(seen.sample):
        errors, outcome = np.full(PARAMETER_COUNT[c.family], math.nan), PERFECT_DEPENDENCE
    elif method == MPL:
        errors = likelihood_errors(call, seen, c)
    else:
        errors = inversion_errors(call, seen, c, method == ITAU)
    aic, bic = penalised(estimate, 2.0), penalised(estimate, math.log(n))
    return FitResult(to_value(c), estimate.loglik, aic, bic, errors, n, outcome if warning == OK else warning)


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
    if not ranks and (has_infinity(pairs.x) or has_infinity(pairs.y)):
        return FitResult(None, math.nan, math.nan, math.nan, np.empty(0), len(pairs.x), INFINITE_UNIFORM)
    if not (ranks or (_check_uniform(call, pairs.x) and _check_uniform(call, pairs.y))):
        return None
    seen = ranked_observations(pairs.x, pairs.y) if ranks else uniform_observations(pairs.x, pairs.y)
    if not is_informative(seen.sample):
        return None
    warning = warning_about(pairs, seen.sample, _method_for(family, method) == MPL)
    return reported(call, seen, estimated(call, seen, family, rotation, method), method, warning)


@kernel
def copula_logliks(
    call: Call, pairs: Pairs, family: FamilyIndex, params: Matrix, rotation: int
) -> Vector | None:
    seen, out = ranked_observations(pairs.x, pairs.y), np.full(len(params), math.nan)
    if not (check_density(call, family) and is_informative(seen.sample)):
        return None
    data = new_likelihood(family, rotation, seen.u, seen.v)
    for row in range(len(params)):
        c = checked(call, CopulaValue(family, rotation, params[row]))
        if stopped(call):
            break
        out[row] = log_likelihood(c, data)
    return out
