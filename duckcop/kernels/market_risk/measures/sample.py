"""Value at risk and expected shortfall, as positive losses."""

import math
from typing import Annotated, NamedTuple, TypeAlias

from duckcop.kernels.numerics.moments import Series, mean_and_deviation
from duckcop.kernels.numerics.normal import norm_pdf, norm_quantile
from duckcop.kernels.numerics.sorting import sorted_copy
from duckcop.kernels.numerics.tail_probability import Confidence, tail_probability
from duckcop.kernels.numerics.time_order import TimedReturns, in_time_order
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, OneOf, OpenProbability, Role, Vector

HISTORICAL, NORMAL, FRACTIONAL = range(3)
Method: TypeAlias = Annotated[int, OneOf(("historical", "normal", "fractional"))]

MOST_SPLITS = 100


class Returns(NamedTuple):
    r: Series


class Risk(NamedTuple):
    var: float
    es: float


@kernel
def tail_size(n: int, alpha: float) -> int:
    """ceil(n alpha), for the decimal that alpha was typed as: 100 * 0.07 is 7.000000000000001."""
    return max(math.ceil(n * alpha * (1 - 1e-14)), 1)


@kernel
def lowest(values: Vector, count: int) -> Vector:
    """The `count` lowest values in order. Quickselect without branches; `values` is left as it is."""
    pool = values.copy()
    start, end = 0, len(pool)
    for _ in range(MOST_SPLITS):
        if end - count <= 16:
            break
        first, middle, last = pool[start], pool[(start + end) // 2], pool[end - 1]
        pivot = max(min(first, middle), min(max(first, middle), last))
        below = start
        for i in range(start, end):
            value = pool[i]
            pool[i] = pool[below]
            pool[below] = value
            below += value < pivot
        if below == start:
            break  # ties; the sort takes what is left
        if below >= count:
            end = below
        else:
            start = below
    return sorted_copy(pool[:end])[:count]


@kernel
def empirical_risk(ordered: Vector, count: int) -> Risk:
    """VaR and ES from the first `count` of these sorted returns."""
    edge = ordered[count - 1]
    beyond = 0.0
    for i in range(count):
        beyond += (edge - ordered[i]) / count
    return Risk(0.0 - edge, beyond - edge)


@kernel
def fractional_risk(ordered: Vector, n: int, alpha: float) -> Risk:
    """VaR and ES from the lowest of n returns, sorted. The VaR's own return counts by its fraction."""
    count = tail_size(n, alpha)
    whole = empirical_risk(ordered, count)
    return Risk(whole.var, whole.var + (whole.es - whole.var) * count / (n * alpha))


@kernel
def normal_risk(mean: float, sigma: float, alpha: float) -> Risk:
    z = norm_quantile(alpha)
    return Risk(-mean - sigma * z, sigma * norm_pdf(z) / alpha - mean)


@kernel
def sample_risk(
    call: Call,
    rows: Annotated[Returns, Role.ROWS],
    alpha: OpenProbability,
    confidence: Confidence,
    method: Method,
) -> Risk | None:
    alpha = tail_probability(call, alpha, confidence)
    n = len(rows.r)
    ordered = sorted_copy(rows.r)
    mean, deviation = mean_and_deviation(ordered)
    if method == FRACTIONAL and n > 0:
        return fractional_risk(ordered, n, alpha)
    if not deviation > 0:
        return None
    if method == HISTORICAL:
        return empirical_risk(ordered, tail_size(n, alpha))
    return normal_risk(mean, deviation * math.sqrt(n / (n - 1)), alpha)


@kernel
def ewma_product(x: Vector, y: Vector, decay: float) -> float:
    """The mean of x y, with weights that sum to 1 and shrink by `decay` for each day back."""
    total = weights = 0.0
    for t in range(len(x)):
        total = decay * total + x[t] * y[t]
        weights = decay * weights + 1
    return total / weights


@kernel
def ewma_var(
    call: Call, rows: TimedReturns, alpha: OpenProbability, confidence: Confidence, decay: OpenProbability
) -> float:
    alpha = tail_probability(call, alpha, confidence)
    r = in_time_order(call, rows.t, rows.tick, rows.r)
    if not mean_and_deviation(r)[1] > 0:
        return math.nan
    return normal_risk(0.0, math.sqrt(ewma_product(r, r, decay)), alpha).var
