"""One edge of a vine: fitting a candidate copula, and the conditional values that the next tree reads."""

import numpy as np

from duckcop.kernels.dependence.copulas.families import PARAMETER_COUNT
from duckcop.kernels.dependence.copulas.parameters import MOST_PARAMETERS, params_of
from duckcop.kernels.dependence.copulas.pointwise import quick_h1s
from duckcop.kernels.dependence.copulas.sampling import inside
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.dependence.inference.fit import ON_BOUND, Estimate, nearest_peak, search_within
from duckcop.kernels.dependence.inference.likelihood import Likelihood, log_likelihood, sorted_likelihood
from duckcop.kernels.dependence.inference.scales import copula_at, point_of
from duckcop.kernels.dependence.inference.ties import Spans, cell_mass
from duckcop.kernels.dependence.vines.ranges import THEIR_HIGHEST, THEIR_LOWEST
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, Vector

NARROWEST = 1e-6  # an interval narrower than this goes on as a point, since its probability would cancel


@kernel
def _held_in_range(c: Copula) -> Copula:
    values = np.empty(MOST_PARAMETERS)
    for slot in range(MOST_PARAMETERS):
        values[slot] = min(max(c.params[slot], THEIR_LOWEST[c.family, slot]), THEIR_HIGHEST[c.family, slot])
    return Copula(c.family, c.rotation, params_of(values))


@kernel
def _best_in_range(call: Call, data: Likelihood, start: Copula) -> Copula:
    family = start.family
    lower = point_of(Copula(family, 0, params_of(THEIR_LOWEST[family].copy())))
    upper = point_of(Copula(family, 0, params_of(THEIR_HIGHEST[family].copy())))
    for slot in range(len(lower)):  # the coordinate of df runs backwards
        lower[slot], upper[slot] = min(lower[slot], upper[slot]), max(lower[slot], upper[slot])
    point = point_of(start)
    search_within(call, data, point, lower, upper)
    return _held_in_range(copula_at(family, start.rotation, point))


@kernel
def fit_pair(call: Call, family: int, rotation: int, u: Spans, v: Spans) -> Estimate:
    """The nearest peak. Its parameters may lie outside vinecopulib's ranges."""
    return nearest_peak(call, sorted_likelihood(family, rotation, u, v))


@kernel
def is_in_range(c: Copula) -> bool:
    return _held_in_range(c).params == c.params


@kernel
def refit_in_range(call: Call, beyond: Copula, u: Spans, v: Spans) -> Estimate:
    """The best copula that vinecopulib can read. ON_BOUND if that leaves the family too weak for the data."""
    data, c = sorted_likelihood(beyond.family, beyond.rotation, u, v), _held_in_range(beyond)
    if PARAMETER_COUNT[c.family] > 1:
        c = _best_in_range(call, data, c)
    is_too_weak = PARAMETER_COUNT[c.family] == 1 and abs(c.params[0]) < abs(beyond.params[0])
    return Estimate(c, log_likelihood(c, data), ON_BOUND if is_too_weak else OK)


@kernel
def _cdf_at(c: Copula, given: Spans, ends: Vector, out: Vector) -> None:
    quick_h1s(c, given.middle, ends, out)
    for i in range(len(out) if given.has_intervals else 0):
        if given.low[i] < given.high[i]:
            out[i] = cell_mass(c, given.low[i], given.high[i], 0.0, ends[i]) / (given.high[i] - given.low[i])


@kernel
def condition(c: Copula, given: Spans, other: Spans, out: Spans) -> None:
    """Fill `out` with the cdf of the copula's second variable given its first. An interval stays one."""
    if not other.has_intervals:
        _cdf_at(c, given, other.middle, out.middle)
        for i in range(len(out.middle)):
            out.middle[i] = inside(out.middle[i])
        return
    _cdf_at(c, given, other.low, out.low)
    _cdf_at(c, given, other.high, out.high)
    for i in range(len(out.middle)):
        low, high = max(out.low[i], 0.0), min(out.high[i], 1.0)
        middle = out.middle[i] = inside(0.5 * (low + high))
        out.low[i], out.high[i] = (low, high) if high - low >= NARROWEST else (middle, middle)
