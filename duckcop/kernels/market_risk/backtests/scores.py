"""Judging forecasts of VaR and ES against what happened."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.market_risk.backtests.coverage import GREEN, RED, YELLOW, Light, traffic_light
from duckcop.kernels.numerics.beta import binomial_sf
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.moments import Series, mean_and_deviation, standardised
from duckcop.kernels.numerics.normal import norm_pdf, norm_quantile
from duckcop.kernels.numerics.random import fill_uniform, new_stream
from duckcop.kernels.numerics.sorting import in_order, sorted_copy
from duckcop.kernels.numerics.student import t_cdf, t_logpdf, t_quantile, t_quantiles
from duckcop.kernels.numerics.time_order import time_order
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Call, Role, Size, Status, Vector, Within, problem, status

TailProbability: TypeAlias = Annotated[float, Within(0, 0.5, "(]")]

FEWEST_PATHS, MOST_PATHS, MOST_DRAWS = 20, 4000, 2_000_000
BATCH = 4096
MOST_LAGS = 10_000
BASEL_DAYS = 250
EXCEPTION, UNKNOWN = 1, 2

NO_SHORTFALL = status("failed: a value is infinite, or es is not above 0 on a day with a loss beyond the VaR")
ES_BELOW_VAR = status("warning: es is below var on some days; both are positive losses at the same alpha")
FEW_DAYS = status("note: the zones and bounds are those of 250 days, and there are fewer")
DAYS_MISSING = status("warning: days that lack their VaR or P&L count as exceptions")

TOO_MANY_LAGS = problem("lags must be below the number of rows; got {value}")


class OutcomeColumns(NamedTuple):
    pnl: Vector
    var: Vector
    es: Vector


class LossColumns(NamedTuple):
    t: Vector
    tick: Vector
    loss_a: Series
    loss_b: Series


class ExceptionColumns(NamedTuple):
    t: Vector
    tick: Vector
    hypothetical: Vector
    actual: Vector
    has_actual: Vector


class ShortfallTest(NamedTuple):
    statistic: float
    p_value: float
    zone: Light
    n: int
    std_error: float  # of the p-value
    status: Status


class Comparison(NamedTuple):
    statistic: float
    p_value: float
    n: int
    mean_difference: float
    std_error: float
    lags: int


class Basel(NamedTuple):
    exceptions: int
    hypothetical_exceptions: int
    actual_exceptions: int
    zone: Light
    desk_fails: bool
    n: int
    status: Status


@kernel
def fz_loss(pnl: float, var: float, es: float, alpha: TailProbability) -> float:
    return max(-pnl - var, 0.0) / (alpha * es) + var / es + math.log(es) - 1 if es > 0 else math.nan


@kernel
def _shortfall(alpha: float, df: float) -> float:
    if df == math.inf:
        return norm_pdf(norm_quantile(alpha)) / alpha
    edge = t_quantile(alpha, df)
    return (df + edge * edge) / (df - 1) * math.exp(t_logpdf(edge, df)) / alpha


@kernel
def _chance_of_total(
    call: Call, total: float, n: int, alpha: float, df: float, seed: int
) -> tuple[float, float]:
    """That a sound model's losses beyond the VaR add up to this many ES, and the error of that chance.

    Only the sizes of the losses are drawn. Each path says how many it takes, whose chance is exact.
    """
    paths = min(max(int(MOST_DRAWS / (total + 1)), FEWEST_PATHS), MOST_PATHS)
    chances, losses, used = np.empty(paths), np.empty(BATCH), BATCH
    stream, wanted = new_stream(seed, 0), total * _shortfall(alpha, df)
    # No sound model comes near this many exceptions.
    most = min(n, int(n * alpha + 40 * math.sqrt(n * alpha) + 200))
    for path in range(paths):
        reached, count = 0.0, 0
        while reached < wanted and count <= most:
            if used == BATCH:
                if stopped(call):
                    return math.nan, math.nan
                fill_uniform(stream, losses)
                for i in range(BATCH):
                    losses[i] *= alpha
                t_quantiles(losses, df, losses)
                used = 0
            reached, count, used = reached - losses[used], count + 1, used + 1
        chances[path] = binomial_sf(float(count), float(n), alpha) if count <= most else 0.0
    mean, deviation = mean_and_deviation(chances)
    return mean, deviation / math.sqrt(paths - 1)


@kernel
def es_test(
    call: Call,
    rows: Annotated[OutcomeColumns, Role.ROWS],
    alpha: TailProbability,
    df: Annotated[float, Within(1, math.inf, "(]"), Role.NULLABLE],
    seed: int,
) -> ShortfallTest | None:
    n, outcome = len(rows.pnl), OK
    if n == 0:
        return None
    ratios = np.zeros(n)
    for t in range(n):
        is_exception = -rows.pnl[t] > rows.var[t]
        if not math.isfinite(rows.pnl[t] + rows.var[t] + rows.es[t]) or (is_exception and rows.es[t] <= 0):
            return ShortfallTest(math.nan, math.nan, MISSING, n, math.nan, NO_SHORTFALL)
        ratios[t] = -rows.pnl[t] / rows.es[t] if is_exception else 0.0
        outcome = ES_BELOW_VAR if rows.es[t] < rows.var[t] else outcome
    total = dot(sorted_copy(ratios), np.full(n, 1.0))  # in order, so that the rows' order cannot matter
    p_value, error = _chance_of_total(
        call, max(total, 0.0), n, alpha, math.inf if math.isnan(df) else df, seed
    )
    zone = RED if p_value < 1e-4 else YELLOW if p_value < 0.05 else GREEN
    return ShortfallTest(1 - total / (n * alpha), p_value, zone, n, error, outcome)


@kernel
def diebold_mariano_test(
    call: Call,
    rows: Annotated[LossColumns, Role.ROWS],
    lags: Annotated[int, Size(0, MOST_LAGS), Role.NULLABLE],
) -> Comparison | None:
    order = time_order(call, rows.t, rows.tick)
    gaps, second, n = in_order(rows.loss_a, order), in_order(rows.loss_b, order), len(order)
    for t in range(n):
        gaps[t] -= second[t]
    mean, deviation = mean_and_deviation(gaps)
    if n < 3 or not deviation > 1e-14 * abs(mean):
        return None
    if lags >= n:
        refuse(call, TOO_MANY_LAGS, float(lags))
    reach = int(4 * (n / 100) ** (2 / 9)) if lags == MISSING else lags
    z, inflation = standardised(gaps, mean, deviation), 1.0
    for lag in range(1, reach + 1):
        if stopped(call):
            return None
        inflation += 2 * (1 - lag / (reach + 1)) * dot(z[lag:], z) / n
    error = deviation * math.sqrt(inflation / n)
    return Comparison(mean / error, 2 * t_cdf(-abs(mean / error), n - 1.0), n, mean, error, reach)


@kernel
def basel_backtest(
    call: Call, rows: Annotated[ExceptionColumns, Role.ROWS], alpha: TailProbability
) -> Basel | None:
    order = time_order(call, rows.t, rows.tick)
    last, has_actual = order[max(len(order) - BASEL_DAYS, 0) :], False
    if len(last) == 0:
        return None
    for row in order:
        has_actual |= rows.has_actual[row] != 0
    hypothetical = actual = unknown = 0
    for row in last:
        hypothetical += rows.hypothetical[row] >= EXCEPTION
        actual += has_actual and rows.actual[row] >= EXCEPTION
        unknown += rows.hypothetical[row] == UNKNOWN or (has_actual and rows.actual[row] == UNKNOWN)
    count = max(hypothetical, actual)
    return Basel(
        count,
        hypothetical,
        actual if has_actual else MISSING,
        traffic_light(call, count, BASEL_DAYS, alpha, math.nan),
        count > 1200 * alpha + 1e-9,  # Basel's 12 at 1% and 30 at 2.5%
        len(last),
        DAYS_MISSING if unknown else FEW_DAYS if len(last) < BASEL_DAYS else OK,
    )
