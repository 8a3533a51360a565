"""Fits each factor's margin to a request's window."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.market_risk.scenarios import checks
from duckcop.kernels.market_risk.scenarios.dependence_models import IS_PARAMETRIC
from duckcop.kernels.market_risk.scenarios.margins import (
    FIT_SIZE,
    OUTCOME,
    Margins,
    filtered_margins,
    fit_margin,
)
from duckcop.kernels.market_risk.scenarios.market import Market, window_changes
from duckcop.kernels.market_risk.scenarios.model import Design
from duckcop.kernels.market_risk.scenarios.windows import STATUS, Span, add_note
from duckcop.kernels.volatility.garch import COLLAPSED, NOT_CONVERGED
from duckcop.runtime.calls import over_size, parallel_for, size_cap, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Matrix

MOST_FACTORS = 2000

TOO_MANY_FACTORS = size_cap(f"there are {{value}} series, but the limit is {MOST_FACTORS:,}")


class MarginCache(NamedTuple):
    """Each factor's latest fit, so that books which share a series share its fit."""

    fits: Matrix
    start: IntVector
    end: IntVector


@kernel
def new_cache(size: int) -> MarginCache:
    return MarginCache(np.empty((size, FIT_SIZE)), np.zeros(size, np.int64), np.full(size, -1, np.int64))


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
def fitted_margins(
    call: Call, market: Market, design: Design, factors: IntVector, span: Span, cache: MarginCache
) -> tuple[Margins, Matrix]:
    """The margins at the span's end, and the residuals of the days that they were fitted to.

    Both are empty if the call has stopped.
    """
    over_size(call, TOO_MANY_FACTORS, len(factors), MOST_FACTORS)
    changes = window_changes(market, factors, span.fit_start, span.fit_end)
    fits = _margin_fits(call, design, factors, span, changes, cache)
    fitted = filtered_margins(design.volatility, fits, changes[:0] if stopped(call) else changes)
    if span.end == span.fit_end or stopped(call):
        return fitted, fitted.residuals
    latest = window_changes(market, factors, span.start, span.end)
    return filtered_margins(design.volatility, fits, latest), fitted.residuals


@kernel
def note_poor_fits(factors: IntVector, cache: MarginCache, notes: Matrix) -> None:
    for i in range(len(factors)):
        outcome = cache.fits[factors[i], OUTCOME]
        is_graver = checks.gravity(int(notes[i, STATUS])) < checks.gravity(checks.NOT_CONVERGED)
        if is_graver and (outcome == NOT_CONVERGED or outcome == COLLAPSED):
            add_note(notes, i, factors[i], checks.Finding(checks.NOT_CONVERGED, math.nan))
