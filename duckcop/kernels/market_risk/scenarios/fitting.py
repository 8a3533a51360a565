"""From a market and a list of factors to a model, with what is wrong on the way."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.market_risk.scenarios import checks
from duckcop.kernels.market_risk.scenarios.dependence_models import IS_PARAMETRIC, dependence_estimate
from duckcop.kernels.market_risk.scenarios.margins import FIT_SIZE, OUTCOME, filtered_margins, fit_margin
from duckcop.kernels.market_risk.scenarios.market import Market, first_usable, windows
from duckcop.kernels.market_risk.scenarios.model import Design, Model, assembled_model
from duckcop.kernels.volatility.garch import COLLAPSED, NOT_CONVERGED
from duckcop.runtime.calls import over_size, parallel_for, size_cap, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, IntVector, Matrix, Role, Vector

MOST_FACTORS = 2000
WHOLE_BOOK = -1  # in place of a factor

TOO_MANY_FACTORS = size_cap(f"there are {{value}} series, but the limit is {MOST_FACTORS:,}")


class Notes(NamedTuple):
    """Parallel lists. A note whose status is ok is blank."""

    request: IntVector
    factor: IntVector
    status: Annotated[IntVector, Role.STATUS]
    date: Vector


class Span(NamedTuple):
    """The first and last day of a window of changes, and of the one that the parameters are fitted to."""

    start: int
    end: int
    fit_start: int
    fit_end: int


class MarginCache(NamedTuple):
    """Each factor's latest fit, so that books which share a series share its fit."""

    fits: Matrix
    start: IntVector
    end: IntVector


@kernel
def blank_notes(count: int) -> Notes:
    zeros = np.zeros(count, np.int64)
    return Notes(zeros, np.full(count, WHOLE_BOOK, np.int64), np.full(count, OK, np.int64), np.zeros(count))


@kernel
def some_notes(notes: Notes, start: int, end: int) -> Notes:
    return Notes(
        notes.request[start:end], notes.factor[start:end], notes.status[start:end], notes.date[start:end]
    )


@kernel
def add_note(notes: Notes, place: int, factor: int, finding: checks.Finding) -> None:
    notes.factor[place], notes.status[place], notes.date[place] = factor, finding.status, finding.date


@kernel
def written_notes(notes: Notes) -> Notes:
    """Without the blank ones."""
    count = 0
    for i in range(len(notes.status)):
        if notes.status[i] != OK:
            notes.request[count] = notes.request[i]
            add_note(notes, count, notes.factor[i], checks.Finding(notes.status[i], notes.date[i]))
            count += 1
    return some_notes(notes, 0, count)


@kernel
def new_cache(market: Market) -> MarginCache:
    size = len(market.changes)
    return MarginCache(np.empty((size, FIT_SIZE)), np.zeros(size, np.int64), np.full(size, -1, np.int64))


@kernel
def first_of_block(market: Market, day: int) -> int:
    while day > 0 and market.days.block[day - 1] == market.days.block[day]:
        day -= 1
    return day


@kernel
def span_of(
    market: Market, factors: IntVector, end: int, window_days: int, fewest_days: int, notes: Notes
) -> Span:
    """The window that all these factors have. It is empty, and the notes say why, if that is too short."""
    first, is_usable = 0, True
    for i in range(len(factors)):
        add_note(notes, i, factors[i], checks.failure(market, factors[i], end, fewest_days))
        first, is_usable = max(first, first_usable(market, factors[i])), is_usable and notes.status[i] == OK
    if not is_usable:
        return Span(end + 1, end, end + 1, end)
    fit_end = max(first_of_block(market, end), first + fewest_days - 1)
    return Span(max(first, end + 1 - window_days), end, max(first, fit_end + 1 - window_days), fit_end)


@kernel
def is_sound(market: Market, factors: IntVector, span: Span, window_days: int, notes: Notes) -> bool:
    """Fill a note for each factor, and the one after them. False if one of them is a failure."""
    changes, usable = windows(market, factors, span.fit_start, span.end), True
    longest_start = max(span.end + 1 - window_days, 0)
    for i in range(len(factors)):
        finding = checks.unusable_change(market, factors[i], span.fit_start, changes[i])
        usable &= finding.status == OK
        if finding.status == OK:
            window = changes[i][span.start - span.fit_start :]
            finding = checks.doubt(market, factors[i], longest_start, span.start, window)
        add_note(notes, i, factors[i], finding)
    add_note(notes, len(factors), WHOLE_BOOK, checks.calendar_doubt(market, span.start, span.end))
    return usable


@kernel
def _fit_row(call: Call, index: int, design: Design, changes: Matrix, rows: IntVector, fits: Matrix) -> None:
    fit_margin(call, changes[rows[index]], design.volatility, IS_PARAMETRIC[design.copula], fits[rows[index]])


@kernel
def _margin_fits(
    call: Call, design: Design, factors: IntVector, span: Span, changes: Matrix, cache: MarginCache
) -> Matrix:
    fits, missing, count = np.empty((len(factors), FIT_SIZE)), np.empty(len(factors), np.int64), 0
    for i in range(len(factors)):
        missing[count] = i
        count += cache.start[factors[i]] != span.fit_start or cache.end[factors[i]] != span.fit_end
        for j in range(FIT_SIZE):
            fits[i, j] = cache.fits[factors[i], j]
    parallel_for(call, _fit_row, count, (design, changes, missing, fits))
    for i in missing[:count]:
        cache.start[factors[i]], cache.end[factors[i]] = span.fit_start, span.fit_end
        for j in range(FIT_SIZE):
            cache.fits[factors[i], j] = fits[i, j]
    return fits


@kernel
def fitted_model(
    call: Call,
    market: Market,
    design: Design,
    factors: IntVector,
    span: Span,
    cache: MarginCache,
    earlier: Model,
    keeps_copula: bool,
) -> Model:
    """`earlier` comes back if the call is stopped, and lends its copula's parameters if `keeps_copula`."""
    over_size(call, TOO_MANY_FACTORS, len(factors), MOST_FACTORS)
    changes = windows(market, factors, span.fit_start, span.fit_end)
    fits = _margin_fits(call, design, factors, span, changes, cache)
    if stopped(call):
        return earlier
    margins, parameters = filtered_margins(design.volatility, fits, changes), earlier.copula_parameters
    if not keeps_copula:
        parameters = dependence_estimate(design.copula, call, margins.residuals)
    if span.end != span.fit_end:
        margins = filtered_margins(design.volatility, fits, windows(market, factors, span.start, span.end))
    return earlier if stopped(call) else assembled_model(call, design, margins, parameters)


@kernel
def note_poor_fits(factors: IntVector, cache: MarginCache, notes: Notes) -> None:
    for i in range(len(factors)):
        is_poor = (
            cache.fits[factors[i], OUTCOME] == NOT_CONVERGED or cache.fits[factors[i], OUTCOME] == COLLAPSED
        )
        if is_poor and checks.gravity(notes.status[i]) < checks.gravity(checks.NOT_CONVERGED):
            add_note(notes, i, factors[i], checks.Finding(checks.NOT_CONVERGED, math.nan))
