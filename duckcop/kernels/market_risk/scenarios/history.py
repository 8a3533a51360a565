"""Scenarios that happened: past periods, replayed from today's levels."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.market_risk.scenarios.keys import NONE, count_below
from duckcop.kernels.market_risk.scenarios.market import proxy_beta
from duckcop.kernels.market_risk.scenarios.quotes import History, is_stale, latest_quote
from duckcop.kernels.pricing.scenarios import Scenarios, set_changes
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, IntMatrix, IntVector, Vector, status

NO_CHANGE = status(
    "failed: there is no change of {series} over that period; in risk_factors, give it a proxy, or an "
    "absolute change if it goes below zero"
)
OLD_QUOTE = status("stale: the quote of {series} at one of the dates is more than 5 weekdays old")


class Quotes(NamedTuple):
    """Those of one factor."""

    dates: Vector
    values: Vector
    is_log: float


@kernel
def _quotes_of(history: History, factor: int) -> Quotes:
    start, end = history.first[factor], history.first[factor + 1]
    return Quotes(history.dates[start:end], history.values[start:end], history.factors.is_log[factor])


@kernel
def _latest_by(quoted: Vector, dates: Vector) -> IntVector:
    """The place of the latest quote by each date; -1 before the first."""
    places, place = np.empty(len(dates), np.int64), -1
    for k in range(len(dates)):
        # Periods mostly come in order, a day apart.
        if place + 1 < len(quoted) and quoted[place + 1] == dates[k]:
            place += 1
        else:
            place = count_below(quoted, dates[k] + 1) - 1
        places[k] = place
    return places


@kernel
def _change(before: float, after: float, is_log: float) -> float:
    if not is_log:
        return after - before
    return math.log1p((after - before) / before) if before > 0 and after > 0 else math.nan


@kernel
def _add_changes(
    quotes: Quotes, starts: Vector, ends: Vector, scale: float, changes: Vector, statuses: IntVector
) -> None:
    """Periods that do not end after their start add nothing."""
    firsts, lasts = _latest_by(quotes.dates, starts), _latest_by(quotes.dates, ends)
    for k in range(len(changes)):
        if starts[k] >= ends[k]:
            continue
        if firsts[k] < 0:
            changes[k] = math.nan
            continue
        changes[k] += scale * _change(quotes.values[firsts[k]], quotes.values[lasts[k]], quotes.is_log)
        if is_stale(quotes.dates[firsts[k]], starts[k]) or is_stale(quotes.dates[lasts[k]], ends[k]):
            statuses[k] = OLD_QUOTE


@kernel
def _replay_beta(given: float, own: Quotes, proxy: Quotes, today: float, window_days: int) -> float:
    """On the last changes, by today, between dates on which both are quoted."""
    places = _latest_by(proxy.dates, own.dates[: count_below(own.dates, today + 1)])
    changes, proxy_changes = np.empty(len(places)), np.empty(len(places))
    count, earlier = 0, -1
    for i in range(len(places)):
        if places[i] < 0 or proxy.dates[places[i]] != own.dates[i]:
            continue
        if earlier >= 0:
            changes[count] = _change(own.values[earlier], own.values[i], own.is_log)
            proxy_changes[count] = _change(
                proxy.values[places[earlier]], proxy.values[places[i]], proxy.is_log
            )
            count += math.isfinite(changes[count] + proxy_changes[count])
        earlier = i
    first = max(count - window_days, 0)
    return proxy_beta(given, changes[first:count], proxy_changes[first:count])


@kernel
def _period_changes(
    history: History,
    factor: int,
    today: float,
    window_days: int,
    starts: Vector,
    ends: Vector,
    statuses: IntVector,
) -> Vector:
    """Until its first quote, a factor changes by beta times its proxy's change."""
    own, proxy, changes = (
        _quotes_of(history, factor),
        int(history.factors.proxy[factor]),
        np.zeros(len(starts)),
    )
    if proxy == NONE or len(own.dates) == 0:
        _add_changes(own, starts, ends, 1.0, changes, statuses)
        return changes
    handovers, borrowed = np.empty(len(starts)), _quotes_of(history, proxy)
    for k in range(len(starts)):
        handovers[k] = min(max(own.dates[0], starts[k]), ends[k])
    beta = _replay_beta(history.factors.beta[factor], own, borrowed, today, window_days)
    _add_changes(borrowed, starts, handovers, beta, changes, statuses)
    _add_changes(own, handovers, ends, 1.0, changes, statuses)
    return changes


@kernel
def fill_replays(
    history: History, scenarios: Scenarios, factors: IntVector, window_days: int, starts: Vector, ends: Vector
) -> IntMatrix:
    """Give each scenario the moves of its period, and return their statuses. An unknown move is 0."""
    statuses, today = np.full(scenarios.moves.shape, OK, np.int64), scenarios.today
    for i in range(len(factors)):
        factor, is_log = factors[i], history.factors.is_log[factors[i]]
        level, quoted_on = latest_quote(history, factor, today)
        statuses[i].fill(OLD_QUOTE if is_stale(quoted_on, today) else OK)
        changes = _period_changes(history, factor, today, window_days, starts, ends, statuses[i])
        can_move = level > 0 if is_log else not math.isnan(level)
        for k in range(len(starts)):
            if not (can_move and math.isfinite(changes[k])):
                statuses[i, k], changes[k] = NO_CHANGE, 0.0
        set_changes(scenarios, factor, is_log, changes)
    return statuses
