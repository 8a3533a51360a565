"""What is wrong with a window of data. SQL puts the names of the series, each with its day, for {series}."""

import math
from typing import NamedTuple

from duckcop.kernels.market_risk.scenarios.market import Market, first_usable, window_beta
from duckcop.kernels.numerics.linear import dot
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Vector, status

LONGEST_STEP = 5
SPARSEST = 0.8  # the share of the book's days on which a series is quoted
HALT_DAYS = 10
OUTLIER = 15.0  # in root mean squares of the window's other days
RECENT_DAYS = 20

NO_QUOTES = status("failed: there is no quote of {series} by then; import its history")
TOO_SHORT = status(
    "failed: the history of {series} is too short; import more of it, or give it a proxy in risk_factors"
)
NO_BETA = status("failed: {series} shares too few days with its proxy; give its beta in risk_factors")
NOT_POSITIVE = status(
    "failed: a level of {series} is at or below zero, which has no log change; "
    "set its change to absolute in risk_factors"
)
NOT_FINITE = status("failed: a change of {series} is not finite; correct it")
NO_PNL = status("failed: the P&L is not finite in some scenario; check the amounts, and `duckcop quality`")
NO_BENCHMARK = status("failed: the book and its benchmark must both have a value above zero; see book_values")
STALE = status("stale: the last quote of {series} is more than 5 days old; import newer ones")
SPARSE = status("warning: {series} is quoted less often than the rest, so its moves look rare and unrelated")
FLAT = status("warning: {series} never moves in the window, and adds no risk; check its quotes")
HALTED = status("warning: {series} has not moved since, as in a halt; its volatility is that from before")
NEW_OUTLIER = status("warning: {series} has an extreme move; if it is a split or a bad quote, correct it")
CUTS_WINDOW = status("warning: the start of {series} cuts the window short; give it a proxy in risk_factors")
NOT_CONVERGED = status(
    "warning: the volatility fit of {series} did not converge, or has collapsed; see `duckcop quality`"
)
NOT_DAILY = status("warning: the days are over 2 weekdays apart on average, so these are not one-day figures")
BEYOND_SCENARIOS = status("warning: no scenario is expected beyond alpha; raise window_days or n_sims")
OLD_OUTLIER = status("note: the window holds an extreme move of {series}")
GAP = status("note: the window holds a step of more than 5 days in the quotes of {series}")
BOOK_GAP = status("note: the window holds a step of more than 5 weekdays in {series}")

FAILURES = (NO_QUOTES, TOO_SHORT, NO_BETA, NOT_POSITIVE, NOT_FINITE, NO_PNL, NO_BENCHMARK)
HARMLESS = (OLD_OUTLIER, GAP, BOOK_GAP)


class Finding(NamedTuple):
    status: int
    date: float  # NaN if it concerns no one day


@kernel
def gravity(code: int) -> int:
    return 0 if code == OK else 1 if code in HARMLESS else 3 if code in FAILURES else 2


@kernel
def failure(market: Market, factor: int, end: int, fewest_days: int) -> Finding:
    """Why this factor allows no window that ends on this day."""
    if market.first_change[factor] > end + 1:
        return Finding(NO_QUOTES, math.nan)
    return Finding(TOO_SHORT if end + 1 - first_usable(market, factor) < fewest_days else OK, math.nan)


@kernel
def unusable_change(market: Market, factor: int, start: int, changes: Vector) -> Finding:
    if math.isfinite(dot(changes, changes)):
        return Finding(OK, math.nan)
    end = start + len(changes) - 1
    for t in range(start - 1, end + 1):
        if t >= 0 and market.factors.is_log[factor] and market.levels[factor, t] <= 0:
            return Finding(NOT_POSITIVE, market.days.date[t])
    if market.first_change[factor] > start and math.isnan(window_beta(market, factor, start, end)):
        return Finding(NO_BETA, math.nan)
    for t in range(len(changes)):
        if not abs(changes[t]) < 1e150:
            return Finding(NOT_FINITE, market.days.date[start + t])
    return Finding(NOT_FINITE, math.nan)


@kernel
def _quoting(market: Market, factor: int, start: int, end: int) -> Finding:
    quoted_on, first = market.quoted_on[factor], max(start, market.first_change[factor])
    missed = run = 0
    gap = Finding(OK, math.nan)
    for t in range(first, end + 1):
        if t > 0 and quoted_on[t] == quoted_on[t - 1]:
            missed, run = missed + 1, run + 1
        else:
            gap, run = Finding(GAP, market.days.date[t]) if run >= LONGEST_STEP else gap, 0
    if run > LONGEST_STEP:
        return Finding(STALE, quoted_on[end])
    is_sparse = missed > max((1 - SPARSEST) * (end + 1 - first), LONGEST_STEP)
    return Finding(SPARSE, math.nan) if is_sparse else gap


@kernel
def _movement(changes: Vector, dates: Vector) -> Finding:
    run = longest_run = moves = largest = 0
    for t in range(len(changes)):
        if changes[t] == 0:
            run += 1
            continue
        longest_run, run, moves = max(longest_run, run), 0, moves + 1
        if abs(changes[t]) > abs(changes[largest]):
            largest = t
    if moves == 0:
        return Finding(FLAT, math.nan)
    if run >= HALT_DAYS and run > longest_run:
        return Finding(HALTED, dates[len(changes) - 1 - run])
    square = changes[largest] ** 2
    if moves > RECENT_DAYS and square * (moves - 1) > OUTLIER**2 * (dot(changes, changes) - square):
        return Finding(NEW_OUTLIER if len(changes) - largest <= RECENT_DAYS else OLD_OUTLIER, dates[largest])
    return Finding(OK, math.nan)


@kernel
def doubt(market: Market, factor: int, longest_start: int, start: int, changes: Vector) -> Finding:
    """The gravest finding in a window that can be used."""
    quoting = _quoting(market, factor, start, start + len(changes) - 1)
    movement = _movement(changes, market.days.date[start:])
    if quoting.status == STALE or quoting.status == SPARSE:
        return quoting
    if movement.status != OK and movement.status != OLD_OUTLIER:
        return movement
    first = first_usable(market, factor)
    if first > longest_start + LONGEST_STEP:
        return Finding(CUTS_WINDOW, market.days.date[first - 1])
    return movement if quoting.status == OK else quoting


@kernel
def calendar_doubt(market: Market, start: int, end: int) -> Finding:
    weekdays, first = market.days.weekdays, max(start - 1, 0)
    if weekdays[end] - weekdays[first] > 2 * (end - first):
        return Finding(NOT_DAILY, math.nan)
    for t in range(end, first, -1):
        if weekdays[t] - weekdays[t - 1] > LONGEST_STEP:
            return Finding(BOOK_GAP, market.days.date[t])
    return Finding(OK, math.nan)
