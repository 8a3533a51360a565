"""What every function of a netting set is asked, checked and made ready."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.credit_risk.exposure.model import HIGHEST_SIGMA, LOGNORMAL_SIGMA, Model
from duckcop.kernels.credit_risk.exposure.swaps import (
    MATURITY,
    SAME_TIME,
    are_complete,
    in_settled_order,
    last_maturity,
    snapped,
)
from duckcop.kernels.credit_risk.exposure.valuation import ValueTerms, bond_volatility, value_terms
from duckcop.kernels.pricing.curves.curve import is_usable
from duckcop.kernels.pricing.curves.hazard import NO_DISCOUNT_CURVE
from duckcop.kernels.pricing.tenors import MOST_YEARS
from duckcop.runtime.calls import cap, over_cap, over_size, refuse, size_cap, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import (
    OK,
    Call,
    IntVector,
    Matrix,
    OneOf,
    Role,
    Size,
    Vector,
    Within,
    problem,
    status,
)

REPLICATES = 16  # independent scrambles of the paths
MOST_TIMES = 1000
MOST_VALUES = 25_000_000  # paths times dates, each kept as two or three numbers
WILDEST_BOND = 4.0  # the log volatility past which paths and interpolation both fail
CVA_INTERVALS = 120
AUTO, PATHS = range(2)

Threshold: TypeAlias = Annotated[float, Within(0, math.inf), Role.NULLABLE]

BAD_TIMES = problem(f"times must rise, and lie from 0 to {MOST_YEARS} years; got {{value}}")
TOO_MANY_TIMES = size_cap(f"there may be up to {MOST_TIMES:,} times; got {{value}}")
TOO_MANY_VALUES = cap(f"paths times dates must be at most {MOST_VALUES:,}; got {{value}}")

SIGMA_LOOKS_LOGNORMAL = status(LOGNORMAL_SIGMA)
TOO_VOLATILE = status("sigma is too high for so long a swap with so little mean reversion")
INCOMPLETE = status("a swap or one of its terms is NULL")
NO_SWAPS = status("no swaps")
SOME_MATURED = status("matured swaps are left out")
ALL_MATURED = status("every swap has matured")


class Collateral(NamedTuple):
    threshold: Threshold
    own_threshold: Threshold
    margin_period: Annotated[float, Within(0, 0.5)]


class Sampling(NamedTuple):
    times: Annotated[Vector, Role.NULLABLE]
    paths: Annotated[int, Size(16 * REPLICATES, 10_000_000)]
    seed: int
    method: Annotated[int, OneOf(("auto", "paths"))]


class Request(NamedTuple):
    swaps: Annotated[Matrix, Role.NULLABLE]
    model: Model
    collateral: Collateral
    sampling: Sampling


class NettingSet(NamedTuple):
    """With a margin period, `priced` has a second row for each date: the value at the last margin call."""

    swaps: Matrix
    order: IntVector  # the place of each swap in the list that was given
    model: Model
    dates: int
    priced: ValueTerms
    threshold: float  # infinite if the counterparty posts nothing
    own_threshold: float
    paths: int  # in each replicate
    seed: int
    may_be_exact: bool


@kernel
def obstacle_to(call: Call, request: Request) -> int:
    """A status that stops the work, or OK."""
    times, model = request.sampling.times, request.model
    over_size(call, TOO_MANY_TIMES, len(times), MOST_TIMES)
    for j in range(len(times)):
        if not 0.0 <= times[j] <= MOST_YEARS or (j > 0 and times[j] <= times[j - 1]):
            refuse(call, BAD_TIMES, times[j])
    if not are_complete(call, request.swaps) or stopped(call):
        return INCOMPLETE
    if model.sigma > HIGHEST_SIGMA:
        return SIGMA_LOOKS_LOGNORMAL
    if not is_usable(call, model.discount):
        return NO_DISCOUNT_CURVE
    last = last_maturity(request.swaps)
    for k in range(1, 12):
        if bond_volatility(model, last * k / 12, last) > WILDEST_BOND:
            return TOO_VOLATILE
    return OK if len(request.swaps) > 0 else NO_SWAPS


@kernel
def remark_on(swaps: Matrix) -> int:
    matured = 0
    for row in swaps:
        matured += row[MATURITY] <= SAME_TIME
    return OK if matured == 0 else SOME_MATURED if matured < len(swaps) else ALL_MATURED


@kernel
def regular_times(request: Request) -> Vector:
    """The times asked for, or else monthly up to ten years, and wider for longer sets."""
    if len(request.sampling.times) > 0:
        return request.sampling.times
    last = last_maturity(request.swaps)
    per_year = 48 if last <= 1.01 else 12 if last <= 10.1 else 4 if last <= 50.1 else 2
    times = np.empty(math.ceil(last * per_year - SAME_TIME) + 1)
    for j in range(len(times)):
        times[j] = j / per_year
    return times


@kernel
def default_intervals(request: Request) -> tuple[Vector, Vector]:
    """When each interval of default ends, and the date whose exposure stands for it.

    Times that are asked for do both. Otherwise the intervals are short where exposure grows fastest, and fall
    into step with no swap's payments; each takes the exposure at its middle.
    """
    if len(request.sampling.times) > 0:
        return request.sampling.times, request.sampling.times
    ends, middles, start = np.empty(CVA_INTERVALS), np.empty(CVA_INTERVALS), 0.0
    for j in range(CVA_INTERVALS):
        ends[j] = last_maturity(request.swaps) * ((j + 1) / CVA_INTERVALS) ** 1.5
        middles[j], start = 0.5 * (start + ends[j]), ends[j]
    return ends, middles


@kernel
def netting_set_of(call: Call, request: Request, dates: Vector) -> NettingSet:
    """Check `stopped` before using it."""
    threshold, own_threshold, lag = request.collateral
    threshold = math.inf if math.isnan(threshold) else threshold
    own_threshold = math.inf if math.isnan(own_threshold) else own_threshold
    has_lag = lag > 0.0 and min(threshold, own_threshold) < math.inf
    paths = (request.sampling.paths + REPLICATES - 1) // REPLICATES
    over_cap(call, TOO_MANY_VALUES, paths * REPLICATES * len(dates), MOST_VALUES)
    swaps, order = in_settled_order(request.swaps)
    times, afters = np.empty(len(dates) * (1 + has_lag)), np.empty(len(dates) * (1 + has_lag))
    for row in range(len(times)):
        afters[row] = snapped(dates[row % len(dates)])
        times[row] = afters[row] if row < len(dates) else snapped(max(afters[row] - lag, 0.0))
    priced = value_terms(call, request.model, swaps, times, afters)
    may_be_exact, seed = request.sampling.method == AUTO and not has_lag, request.sampling.seed
    return NettingSet(
        swaps, order, request.model, len(dates), priced, threshold, own_threshold, paths, seed, may_be_exact
    )
