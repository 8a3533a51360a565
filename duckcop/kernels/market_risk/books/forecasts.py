"""The risk of many books on many days. Each request's figures depend on its own legs and window alone."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.market_risk.books.valuation import (
    NO_FX,
    VALUE,
    LegColumns,
    Legs,
    Moves,
    add_leg,
    as_moves,
)
from duckcop.kernels.market_risk.measures.tails import contribution_weights, tail_of, worst_of
from duckcop.kernels.market_risk.scenarios import checks, fitting
from duckcop.kernels.market_risk.scenarios.fitting import WHOLE_BOOK, Notes, Span
from duckcop.kernels.market_risk.scenarios.market import (
    INCONSISTENT,
    Days,
    Factors,
    Market,
    Quotes,
    is_within,
    market_digest,
    market_of_quotes,
    windows,
)
from duckcop.kernels.market_risk.scenarios.model import Design, Model, no_model
from duckcop.kernels.market_risk.scenarios.paths import (
    LONGEST_HORIZON,
    MOST_SCENARIOS,
    RangeColumns,
    Ranges,
    simulate,
)
from duckcop.kernels.numerics.linear import dot
from duckcop.runtime.calls import cap, over_cap, parallel_for, refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, Call, IntVector, Matrix, OneOf, Role, Size, Vector, Within, problem

MOST_FIGURES = 50_000_000
LEVELS = ("book", "desk", "position")
BOOK, DESK, POSITION = range(3)
# How much to work out: only the checks and digests; the model; each book's tail; or that of its parts too.
DETAILS = ("checks", "model", "book", "parts")
CHECKS, MODEL, BOOKS, PARTS = range(4)

Alphas: TypeAlias = Annotated[Vector, Within(0, 0.5, "(]")]

TOO_MANY_FIGURES = cap(f"the result would have {{value}} rows, but the limit is {MOST_FIGURES:,}")
NULL_ALPHA = problem("alphas must not hold a NULL")


class Settings(NamedTuple):
    design: Design
    window_days: Annotated[int, Size(20, 100_000)]
    fewest_days: Annotated[int, Size(20, 100_000)]
    n_sims: Annotated[int, Size(100, MOST_SCENARIOS)]
    seed: int
    alphas: Alphas
    detail: Annotated[int, OneOf(DETAILS)]


class RequestColumns(NamedTuple):
    """Those of one block of days stand together, and within it those of one book."""

    day: Vector
    horizon: Annotated[Vector, Size(1, LONGEST_HORIZON)]


class Figures(NamedTuple):
    """Parallel lists, with a cell for each book, desk or position of each request, and each alpha."""

    leg: IntVector  # the first of that part
    level: Annotated[IntVector, OneOf(LEVELS)]
    alpha: Vector
    var: Vector
    es: Vector
    var_contribution: Vector
    es_contribution: Vector
    std_error: Vector
    es_std_error: Vector
    expected_pnl: Vector


class Outcomes(NamedTuple):
    """By request."""

    window_days: IntVector
    digest: IntVector


class Snapshot(NamedTuple):
    factors: IntVector
    levels: Vector
    dates: Vector
    changes: Matrix
    model: Model


class Forecasts(NamedTuple):
    figures: Figures
    outcomes: Outcomes
    notes: Notes
    snapshot: Snapshot | None  # of the first request, if the detail is the model


class Job(NamedTuple):
    market: Market
    settings: Settings
    requests: RequestColumns
    legs: LegColumns
    given: RangeColumns
    first_leg: IntVector  # by request, and then the number of legs
    first_cell: IntVector
    figures: Figures
    outcomes: Outcomes
    notes: Notes


@kernel
def _starts(legs: LegColumns, leg: int) -> int:
    """The highest level at which a new part starts with this leg."""
    if leg == 0 or legs.request[leg] != legs.request[leg - 1]:
        return BOOK
    if legs.desk[leg] != legs.desk[leg - 1]:
        return DESK
    return POSITION if legs.position[leg] != legs.position[leg - 1] else POSITION + 1


@kernel
def _blank_figures(call: Call, legs: LegColumns, settings: Settings, first_cell: IntVector) -> Figures:
    """Cells run through a book, its first desk, that desk's positions, its second desk, and so on."""
    alphas, deepest, count = settings.alphas, POSITION if settings.detail == PARTS else BOOK, 0
    for leg in range(len(legs.request)):
        count += max(deepest + 1 - _starts(legs, leg), 0) * len(alphas)
    if over_cap(call, TOO_MANY_FIGURES, count, MOST_FIGURES):
        count = 0
    blank = np.full((8, count), math.nan)
    figures = Figures(
        np.empty(count, np.int64), np.empty(count, np.int64),
        blank[0], blank[1], blank[2], blank[3], blank[4], blank[5], blank[6], blank[7],
    )  # fmt: skip
    cell = 0
    for leg in range(len(legs.request) if count else 0):
        if _starts(legs, leg) == BOOK:
            first_cell[int(legs.request[leg])] = cell
        for level in range(_starts(legs, leg), deepest + 1):
            for alpha in alphas:
                figures.leg[cell], figures.level[cell], figures.alpha[cell] = leg, level, alpha
                cell += 1
    return figures


@kernel
def _factors_of(job: Job, request: int) -> IntVector:
    is_held, count = np.zeros(len(job.market.changes), np.bool_), 0
    for leg in range(job.first_leg[request], job.first_leg[request + 1]):
        is_held[int(job.legs.factor[leg])] = True
        if job.legs.fx[leg] != NO_FX:
            is_held[int(job.legs.fx[leg])] = True
    factors = np.empty(len(is_held), np.int64)
    for factor in range(len(is_held)):
        factors[count] = factor
        count += is_held[factor]
    return factors[:count]


@kernel
def _are_same(factors: IntVector, others: IntVector) -> bool:
    same = len(factors) == len(others)
    for i in range(len(factors) if same else 0):
        same &= factors[i] == others[i]
    return same


@kernel
def _notes_of(job: Job, request: int) -> Notes:
    """Room for two factors a leg, then the calendar, and last the valuation."""
    start, end = job.first_leg[request] + request, job.first_leg[request + 1] + request + 1
    notes = fitting.some_notes(job.notes, 2 * start, 2 * end)
    notes.request.fill(request)
    return notes


@kernel
def _checked_span(job: Job, request: int, factors: IntVector) -> Span:
    """Empty if the request has no forecast."""
    market, notes, days = job.market, _notes_of(job, request), job.settings.window_days
    end = int(job.requests.day[request])
    span = fitting.span_of(market, factors, end, days, job.settings.fewest_days, notes)
    job.outcomes.window_days[request] = span.end + 1 - span.start
    if span.start > end:
        return span
    job.outcomes.digest[request] = market_digest(market, factors, max(span.fit_start, 1), end)
    is_usable = fitting.is_sound(market, factors, span, days, notes)
    for leg in range(job.first_leg[request], job.first_leg[request + 1]):
        factor = int(job.legs.factor[leg])
        if is_usable and job.legs.payoff[leg] == VALUE and not market.levels[factor, end] > 0:
            fitting.add_note(notes, -1, factor, checks.Finding(checks.NO_VALUE, market.days.date[end]))
            is_usable = False
    return span if is_usable else Span(end + 1, end, end + 1, end)


@kernel
def _scenarios(call: Call, job: Job, request: int, factors: IntVector, model: Model) -> Moves:
    market, settings, day = job.market, job.settings, int(job.requests.day[request])
    row, levels, is_log = np.full(len(market.changes), -1.0), np.empty(len(factors)), np.empty(len(factors))
    for i in range(len(factors)):
        row[factors[i]], levels[i], is_log[i] = (
            i,
            market.levels[factors[i], day],
            market.factors.is_log[factors[i]],
        )
    given = RangeColumns(job.given.factor.copy(), job.given.low, job.given.high)
    for i in range(len(given.factor)):
        given.factor[i] = row[int(given.factor[i])]
    changes = simulate(
        call, model, settings.n_sims, True, int(job.requests.horizon[request]), settings.seed, given
    )
    return Moves(row, levels, as_moves(changes, levels, is_log))


@kernel
def _record(job: Job, cell: int, pnl: Vector, weights: Matrix) -> None:
    figures, alphas = job.figures, job.settings.alphas
    worst, mean = worst_of(pnl, alphas), dot(pnl, np.full(len(pnl), 1 / len(pnl)))
    for level in range(len(alphas)):
        i, tail = cell + level, tail_of(worst, len(pnl), alphas[level])
        figures.var[i], figures.es[i], figures.std_error[i], figures.es_std_error[i] = tail
        figures.var_contribution[i] = dot(pnl, weights[2 * level]) + 0.0 if len(weights) else tail.var
        figures.es_contribution[i] = dot(pnl, weights[2 * level + 1]) + 0.0 if len(weights) else tail.es
        figures.expected_pnl[i] = mean


@kernel
def _record_parts(call: Call, job: Job, request: int, scenarios: Moves, total: Vector) -> None:
    weights, width = contribution_weights(total, job.settings.alphas), len(job.settings.alphas)
    desk, position = np.zeros(len(total)), np.zeros(len(total))
    desk_cell, end = job.first_cell[request] + width, job.first_leg[request + 1]
    cell = desk_cell + width
    for leg in range(job.first_leg[request], end):
        add_leg(job.legs, leg, scenarios, position)
        ending = _starts(job.legs, leg + 1) if leg + 1 < end else BOOK
        if ending <= POSITION:
            if stopped(call):
                return
            _record(job, cell, position, weights)
            cell += width
            for k in range(len(desk)):
                desk[k] += position[k]
            position.fill(0.0)
        if ending <= DESK:
            _record(job, desk_cell, desk, weights)
            desk_cell, cell = cell, cell + width
            desk.fill(0.0)


@kernel
def _revalue(call: Call, job: Job, request: int, scenarios: Moves) -> None:
    total, notes = np.zeros(scenarios.moves.shape[1]), _notes_of(job, request)
    for leg in range(job.first_leg[request], job.first_leg[request + 1]):
        if stopped(call):
            return
        add_leg(job.legs, leg, scenarios, total)
    if not math.isfinite(dot(total, total)):
        fitting.add_note(notes, -1, WHOLE_BOOK, checks.Finding(checks.NO_PNL, math.nan))
        return
    for alpha in job.settings.alphas:
        if len(total) * alpha < 1 - 1e-14:
            fitting.add_note(notes, -1, WHOLE_BOOK, checks.Finding(checks.BEYOND_SCENARIOS, math.nan))
    _record(job, job.first_cell[request], total, np.empty((0, 0)))
    if job.settings.detail == PARTS:
        _record_parts(call, job, request, scenarios, total)


@kernel
def _run_requests(call: Call, job: Job, first: int, end: int) -> Snapshot:
    """A request reuses what it can of the one before: the copula, the model, or the scenarios too."""
    market, design, cache = job.market, job.settings.design, fitting.new_cache(job.market)
    model, scenarios = no_model(design), Moves(np.empty(0), np.empty(0), np.empty((0, 0)))
    factors, span, horizon = np.empty(0, np.int64), Span(0, -1, 0, -1), 0.0
    for request in range(first, end):
        held = _factors_of(job, request)
        wanted = _checked_span(job, request, held)
        if wanted.start > wanted.end or job.settings.detail == CHECKS or stopped(call):
            continue
        same_fit = _are_same(held, factors) and (wanted.fit_start, wanted.fit_end) == (
            span.fit_start,
            span.fit_end,
        )
        if not (same_fit and wanted.end == span.end):
            model = fitting.fitted_model(call, market, design, held, wanted, cache, model, same_fit)
            factors, span, horizon = held, wanted, 0.0
        fitting.note_poor_fits(factors, cache, _notes_of(job, request))
        if job.settings.detail == MODEL or stopped(call):
            continue
        if horizon != job.requests.horizon[request]:
            scenarios, horizon = _scenarios(call, job, request, factors, model), job.requests.horizon[request]
        if len(job.settings.alphas):
            _revalue(call, job, request, scenarios)
    levels = np.empty(len(factors))
    for i in range(len(factors)):
        levels[i] = market.levels[factors[i], span.end]
    changes = windows(market, factors if job.settings.detail == MODEL else factors[:0], span.start, span.end)
    return Snapshot(factors, levels, market.days.date[span.start : span.end + 1], changes, model)


@kernel
def _run_block(call: Call, index: int, job: Job, first_request: IntVector) -> None:
    _run_requests(call, job, first_request[index], first_request[index + 1])


@kernel
def _first_legs(
    call: Call, market: Market, requests: RequestColumns, legs: LegColumns, given: RangeColumns
) -> IntVector:
    """By request. Refuses whatever would lead outside an array."""
    size, days = market.changes.shape
    first_leg, count = np.full(len(requests.day) + 1, len(legs.request), np.int64), 0
    sound = is_within(requests.day, 0, days) and is_within(given.factor, 0, size)
    sound &= is_within(legs.factor, 0, size) and is_within(legs.fx, NO_FX, size)
    for leg in range(len(legs.request)):
        if _starts(legs, leg) == BOOK:
            sound &= legs.request[leg] == count and count < len(requests.day)
            first_leg[min(count, len(requests.day))] = leg
            count += 1
    if not (sound and count == len(requests.day)):
        refuse(call, INCONSISTENT, math.nan)
    return first_leg


@kernel
def forecast(
    call: Call,
    market: Market,
    settings: Settings,
    requests: RequestColumns,
    legs: LegColumns,
    given: RangeColumns,
) -> Forecasts | None:
    first_leg, count = _first_legs(call, market, requests, legs, given), len(requests.day)
    for alpha in settings.alphas:
        if math.isnan(alpha):
            refuse(call, NULL_ALPHA, math.nan)
    if stopped(call):
        return None
    first_cell = np.zeros(count, np.int64)
    figures = _blank_figures(call, legs, settings, first_cell)
    outcomes = Outcomes(np.zeros(count, np.int64), np.full(count, MISSING, np.int64))
    notes = fitting.blank_notes(2 * (len(legs.request) + count))
    job = Job(market, settings, requests, legs, given, first_leg, first_cell, figures, outcomes, notes)
    if settings.detail == MODEL:
        snapshot = _run_requests(call, job, 0, min(count, 1))
        if len(snapshot.factors):
            return Forecasts(figures, outcomes, fitting.written_notes(notes), snapshot)
    else:
        first_request, blocks = np.full(count + 1, count, np.int64), 0
        for request in range(count):
            block = market.days.block[int(requests.day[request])]
            if request == 0 or block != market.days.block[int(requests.day[request - 1])]:
                first_request[blocks] = request
                blocks += 1
        parallel_for(call, _run_block, blocks, (job, first_request))
    return Forecasts(figures, outcomes, fitting.written_notes(notes), None)


@kernel
def book_forecasts(
    call: Call,
    settings: Settings,
    days: Days,
    factors: Factors,
    quotes: Quotes,
    requests: Annotated[RequestColumns, Role.ROWS],
    legs: Legs,
    given: Ranges,
) -> Forecasts | None:
    return forecast(call, market_of_quotes(call, days, factors, quotes), settings, requests, legs, given)
