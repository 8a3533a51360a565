"""Fitting the time-varying Gaussian and SJC copulas."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.value import check_rotation
from duckcop.kernels.dependence.dynamic.patton_likelihood import (
    GAUSSIAN,
    HIGHEST_LOGIT,
    LOWEST_LOGIT,
    SJC,
    Days,
    coefficient_path,
    dynamic_scores,
    link,
    minus_dynamic_loglik,
    minus_static_loglik,
    prepare_days,
)
from duckcop.kernels.dependence.dynamic.sjc_likelihood import NO_TAIL
from duckcop.kernels.dependence.ranks.average import is_constant
from duckcop.kernels.numerics.moments import mean_and_deviation
from duckcop.kernels.numerics.optimise import Minimum, minimise_from
from duckcop.kernels.numerics.scoring import guess_hessian
from duckcop.kernels.volatility.garch import MIN_DAYS
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import (
    MISSING,
    OK,
    Call,
    IntVector,
    Matrix,
    OneOf,
    Status,
    Vector,
    Within,
    problem,
    status,
)

LIMIT = 50.0  # on the size of w, b and a, except that w may fall far enough to switch a tail off
FAINTEST_START = -3.0  # a tail with a lower logit is too flat for a search to find its dynamics

# Each start is the static fit, written with a b that passes this share of a disturbance on to the next day.
# A row per start, a column per coefficient; the Gaussian copula takes the first three.
MEMORIES = np.array([[0.0, 0.0], [-0.7, -0.7], [0.9, 0.9], [0.9, 0.0], [0.0, 0.9]])
SAME_PEAK = 1e-7  # of two climbs this close in height the first is kept, or rounding errors would choose
CHEAP_STARTS = 2  # the others mostly wander, and are tried only once AIC favours a varying copula

# Where the recursion is unstable the likelihood is all spikes, among which a search could climb for ever.
MOST_EVALUATIONS = 150

# The survey's starts: two memories, and two values of a. A long series has fewer peaks, and gets fewer.
_PROBE_MEMORIES, _PROBE_REACTIONS = (
    (0.9, -0.98, 0.98, 0.0, 1.1, -0.7, 0.5, -1.1),
    (0.1, 0.5, 0.0, -1.0, 2.0, -0.1, 0.0),
)
PROBES = np.array(
    [
        [
            _PROBE_MEMORIES[k % 8],
            _PROBE_MEMORIES[(k + 3 * (k // 8)) % 8],
            _PROBE_REACTIONS[k % 7],
            _PROBE_REACTIONS[(k + k // 7) % 7],
        ]
        for k in range(56)
    ]
)
FULLY_PROBED_DAYS = 1000
SAME_HEIGHT = 0.005
RIVAL_WITHIN = (0.5, 4.0)  # of log-likelihood, by family

STATIC = status("little sign that dependence varies, so params are not determined; use copula_fit")
UNCERTAIN = status("the likelihood has rival peaks, and this may not be the highest; trust path over params")
NOT_CONVERGED = status("time-varying copula fit did not converge; use a static copula")
ON_BOUND = status("time-varying copula fit on a bound")
PERFECT = status("perfect dependence")

UNEQUAL_LENGTHS = problem("u and v must have the same length, but v has {value} values")


class Dynamic(NamedTuple):
    x: Vector
    first: Vector  # the logits of the static fit, where the path starts
    loglik: float
    static_loglik: float
    status: Status


class DynamicFit(NamedTuple):
    params: Vector
    loglik: float
    aic: float
    static_loglik: float
    path: Matrix  # a row of coefficients per day, and one for the day after
    n: int
    status: Status
    note: Status


@kernel
def _fit_static(days: Days) -> Minimum:
    count = len(days.first)
    start = np.full(count, 0.0 if days.family == GAUSSIAN else -1.0)
    lower, upper = np.full(count, LOWEST_LOGIT[days.family]), np.full(count, HIGHEST_LOGIT[days.family])
    minus_static_loglik(start, np.empty(count), days)
    return minimise_from(minus_static_loglik, days, start, lower, upper, guess_hessian(days.slopes, 1.0))


@kernel
def _minus_loglik_on_budget(x: Vector, gradient: Vector, args: tuple[Call, Days, IntVector]) -> float:
    call, days, spent = args
    spent[0] += 1
    if spent[0] > MOST_EVALUATIONS or stopped(call):
        return math.inf
    return minus_dynamic_loglik(x, gradient, days)


@kernel
def _climb(call: Call, days: Days, memories: Vector, reactions: Vector) -> Minimum:
    """Maximise the likelihood, starting from the static fit with these persistences and values of a."""
    size = 3 * len(days.first)
    start, lower, upper = np.zeros(size), np.full(size, -LIMIT), np.full(size, LIMIT)
    for j in range(len(days.first)):
        logit = max(days.first[j], FAINTEST_START) if days.family == SJC and memories[j] else days.first[j]
        coefficient, slope = link(days.family, logit)
        b = memories[j] / max(slope, 2 / LIMIT) if memories[j] else 0.0
        a = reactions[j] * (1 if days.family == GAUSSIAN else -10)
        start[3 * j] = logit - b * coefficient - a * mean_and_deviation(days.forcing)[0]
        start[3 * j + 1], start[3 * j + 2] = b, a
        lower[3 * j] = min(LOWEST_LOGIT[days.family], -LIMIT)
    args, hessian = (call, days, np.zeros(1, np.int64)), guess_hessian(dynamic_scores(start, days), 0.1)
    return minimise_from(_minus_loglik_on_budget, args, start, lower, upper, hessian)


@kernel
def fit_dynamic(call: Call, days: Days) -> Dynamic:
    static = _fit_static(days)
    count = len(static.x)
    x = np.zeros(3 * count)
    perfect = False
    for j in range(count):
        x[3 * j] = days.first[j] = static.x[j]
        perfect |= abs(static.x[j]) == HIGHEST_LOGIT[days.family]
    best = Minimum(x, static.value, False)
    for attempt in range(0 if perfect else 2 * count + 1):
        if attempt == CHEAP_STARTS and best.converged and static.value - best.value < 2 * count:
            break
        found = _climb(call, days, MEMORIES[attempt], np.zeros(count))
        if not found.value <= static.value + 1e-9:
            continue
        # A true peak beats an unfinished climb.
        margin = SAME_PEAK if best.converged else 0.0
        if found.value < best.value - margin if found.converged == best.converged else found.converged:
            best = found
    outcome = PERFECT if perfect else OK if best.converged else NOT_CONVERGED
    return Dynamic(best.x, static.x, -best.value, -static.value, outcome)


@kernel
def bound_note(x: Vector) -> int:
    for value in x:
        if abs(value) == LIMIT or value == NO_TAIL:
            return ON_BOUND
    return MISSING


@kernel
def _is_stable(x: Vector, days: Days) -> bool:
    """Whether no run of days multiplies a disturbance of a coefficient by more than e."""
    minus_dynamic_loglik(x, np.empty(len(x)), days)
    for j in range(len(days.first)):
        growth = 0.0
        for logit in days.logits[j]:
            growth = max(growth + math.log(abs(x[3 * j + 1] * link(days.family, logit)[1]) + 1e-300), 0.0)
            if growth > 1:
                return False
    return True


@kernel
def _surveyed(call: Call, days: Days, fit: Dynamic) -> Dynamic:
    """The fit or a higher stable peak. It stays ok only if many more starts find it no rival."""
    n, count = days.logits.shape[1], len(days.first)
    x, height, outcome = fit.x, fit.loglik, fit.status
    if outcome == OK and height - fit.static_loglik < count * math.log(n):
        outcome = STATIC
    probes, arrivals = min(max(len(PROBES) * FULLY_PROBED_DAYS // n, 4), len(PROBES)), 0
    for probe in range(probes):
        if outcome != OK or stopped(call):
            break
        found = _climb(call, days, PROBES[probe][:2].copy(), PROBES[probe][2:].copy())
        rise = -found.value - height
        if abs(rise) < SAME_HEIGHT:
            arrivals += 1
        elif rise > 0 and found.converged and _is_stable(found.x, days):
            x, height, arrivals = found.x, -found.value, 1
            outcome = OK if rise > RIVAL_WITHIN[days.family] else UNCERTAIN
        elif rise > -RIVAL_WITHIN[days.family]:
            outcome = UNCERTAIN
    if outcome == OK and not (5 * arrivals >= probes and _is_stable(x, days)):
        outcome = UNCERTAIN
    return Dynamic(x, fit.first, height, fit.static_loglik, outcome)


@kernel
def dynamic_copula_fit(
    call: Call,
    u: Annotated[Vector, Within(0, 1)],
    v: Annotated[Vector, Within(0, 1)],
    family: Annotated[int, OneOf(("gaussian", "sjc"))],
    rotation: int,
) -> DynamicFit | None:
    check_rotation(call, rotation)
    if len(u) != len(v):
        refuse(call, UNEQUAL_LENGTHS, float(len(v)))
    if stopped(call) or len(u) < MIN_DAYS or is_constant(u) or is_constant(v):
        return None
    days = prepare_days(family, u, v, rotation)
    fit = _surveyed(call, days, fit_dynamic(call, days))
    if not math.isfinite(fit.loglik):
        return None
    path = coefficient_path(family, fit.x, fit.first, days.forcing, len(u))
    aic = 2 * len(fit.x) - 2 * fit.loglik
    return DynamicFit(fit.x, fit.loglik, aic, fit.static_loglik, path, len(u), fit.status, bound_note(fit.x))
