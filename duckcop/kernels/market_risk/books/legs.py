"""Reads what SQL sends of a book: its legs, its contracts' terms, and the quotes that make its curves."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.market_risk.scenarios.keys import (
    INCONSISTENT,
    NONE,
    Index,
    count_below,
    first_rows,
    places_in,
)
from duckcop.kernels.numerics.sorting import in_order, pair_order
from duckcop.kernels.pricing import curve_sets as point
from duckcop.kernels.pricing.instruments import terms as term
from duckcop.kernels.pricing.instruments.instruments import INSTRUMENT_COUNT, IS_CONTRACT, NEEDS_FACTOR
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, IntMatrix, IntVector, Matrix, Role, Vector

# The columns of a leg. Its route is the four from FX on, and TERMS is its row among the contracts.
(
    HOLDING,
    NUMBER,
    INSTRUMENT,
    FACTOR,
    UNITS,
    FX,
    INVERTS_FX,
    CROSS_FX,
    INVERTS_CROSS,
    IS_BENCHMARK,
    TERMS,
    IMPLIED,
    WIDTH,
) = range(13)
STATUS, AT_FAULT = range(2)


class LegColumns(NamedTuple):
    """What `_dc_leg_row` sends. A holding is the legs whose P&L is reported together, such as a position."""

    request: Vector
    holding: Vector
    number: Vector  # the order of adding up; a holding's legs follow each other, and holdings rise with it
    instrument: Vector
    factor: Vector
    units: Vector
    fx: Vector
    inverts_fx: Vector
    cross_fx: Vector
    inverts_cross: Vector
    is_benchmark: Vector


class PointColumns(NamedTuple):
    request: Vector
    curve: Vector
    factor: Vector
    years: Vector
    kind: Vector
    discount: Vector
    recovery: Vector


class BookRows(NamedTuple):
    legs: Annotated[LegColumns, Role.ROWS]
    terms: Annotated[Matrix, Role.NULLABLE]
    points: Annotated[PointColumns, Role.ROWS]


class Book(NamedTuple):
    """The legs of many requests, sorted by request and number, with places for keys."""

    first: IntVector  # where each request's legs start, and where the last end
    legs: Matrix
    terms: Matrix
    first_point: IntVector
    points: Matrix
    verdicts: IntMatrix  # for each leg, its STATUS and the factor AT_FAULT, if any


class LegNotes(NamedTuple):
    """Parallel lists of keys, with a cell for each leg whose status is not ok."""

    request: IntVector
    number: IntVector
    status: Annotated[IntVector, Role.STATUS]
    factor: IntVector


@kernel
def _fill(rows: Matrix, column: int, values: Vector, order: IntVector) -> None:
    for i in range(len(order)):
        rows[i, column] = values[order[i]]


@kernel
def _curve_place(keys: Vector, key: float) -> float:
    place = count_below(keys, key)
    return float(place if place < len(keys) and keys[place] == key else NONE)


@kernel
def _points_of(
    call: Call, rows: PointColumns, requests: Index, factors: Index
) -> tuple[IntVector, Matrix, Vector]:
    owners = places_in(call, requests, rows.request, 0)
    order, points = pair_order(owners, rows.curve), np.empty((len(owners), point.POINT_WIDTH))
    first, keys = first_rows(in_order(owners, order), len(requests.keys)), in_order(rows.curve, order)
    for column, values in (
        (point.KEY, rows.curve),
        (point.FACTOR, places_in(call, factors, rows.factor, 0)),
        (point.YEARS, rows.years),
        (point.KIND, rows.kind),
        (point.DISCOUNT, rows.discount),
        (point.RECOVERY, rows.recovery),
    ):
        _fill(points, column, values, order)
    for request in range(len(requests.keys)):
        for i in range(first[request], first[request + 1]):
            points[i, point.DISCOUNT] = _curve_place(
                keys[first[request] : first[request + 1]], points[i, point.DISCOUNT]
            )
    return first, points, keys


@kernel
def _terms_of(call: Call, given: Matrix, requests: Index, factors: Index) -> Matrix:
    """Sorted as the legs are."""
    count = len(given) if given.shape[1] == term.WIDTH else 0
    columns = np.empty((term.WIDTH, count))
    for i in range(count):
        for column in range(term.WIDTH):
            columns[column, i] = given[i, column]
    owners = places_in(call, requests, columns[term.REQUEST], 0)
    order, terms = pair_order(owners, columns[term.NUMBER]), np.empty((count, term.WIDTH))
    for column in range(term.WIDTH):
        values = (
            places_in(call, factors, columns[column], NONE)
            if column in term.FACTOR_TERMS
            else columns[column]
        )
        _fill(terms, column, owners if column == term.REQUEST else values, order)
    return terms


@kernel
def book_of(call: Call, rows: BookRows, requests: Index, factors: Index) -> Book:
    """The result is of no use if the call has stopped."""
    sent, owners = rows.legs, places_in(call, requests, rows.legs.request, 0)
    order, legs = pair_order(owners, sent.number), np.full((len(owners), WIDTH), math.nan)
    for column, values in (
        (HOLDING, sent.holding),
        (NUMBER, sent.number),
        (INSTRUMENT, sent.instrument),
        (FACTOR, places_in(call, factors, sent.factor, NONE)),
        (UNITS, sent.units),
        (FX, places_in(call, factors, sent.fx, NONE)),
        (INVERTS_FX, sent.inverts_fx),
        (CROSS_FX, places_in(call, factors, sent.cross_fx, NONE)),
        (INVERTS_CROSS, sent.inverts_cross),
        (IS_BENCHMARK, sent.is_benchmark),
    ):
        _fill(legs, column, values, order)
    terms, (first_point, points, keys) = (
        _terms_of(call, rows.terms, requests, factors),
        _points_of(call, rows.points, requests, factors),
    )
    row = 0
    for leg in range(0 if stopped(call) else len(legs)):
        request, is_known = int(owners[order[leg]]), 0 <= legs[leg, INSTRUMENT] < INSTRUMENT_COUNT
        instrument = int(legs[leg, INSTRUMENT]) if is_known else 0
        has_terms = (
            row < len(terms)
            and terms[row, term.REQUEST] == request
            and terms[row, term.NUMBER] == legs[leg, NUMBER]
        )
        if (
            not is_known
            or has_terms != IS_CONTRACT[instrument]
            or (NEEDS_FACTOR[instrument] and legs[leg, FACTOR] < 0)
        ):
            refuse(call, INCONSISTENT, math.nan)
        legs[leg, TERMS], row = row if has_terms else NONE, row + has_terms
        for column in term.CURVE_TERMS:
            if has_terms:
                terms[row - 1, column] = _curve_place(
                    keys[first_point[request] : first_point[request + 1]], terms[row - 1, column]
                )
    verdicts = np.full((len(legs), 2), NONE, np.int64)
    for leg in range(len(legs)):
        verdicts[leg, STATUS] = OK
    return Book(
        first_rows(in_order(owners, order), len(requests.keys)), legs, terms, first_point, points, verdicts
    )


@kernel
def points_of(book: Book, request: int) -> Matrix:
    return book.points[book.first_point[request] : book.first_point[request + 1]]


@kernel
def factors_of_leg(row: Vector, terms: Matrix, points: Matrix) -> IntVector:
    """Every factor that a leg's value depends on. Its own comes first."""
    factors, count = np.empty(3 + len(term.FACTOR_TERMS) + 2 * len(points), np.int64), 0
    for column in (FACTOR, FX, CROSS_FX):
        factors[count] = int(row[column])
        count += row[column] >= 0
    if row[TERMS] >= 0:
        own = terms[int(row[TERMS])]
        for column in term.FACTOR_TERMS:
            factors[count] = int(own[column])
            count += own[column] >= 0
        for column in term.CURVE_TERMS:
            place = int(own[column])
            for i in range(place, point.end_of_curve(points, place) if place >= 0 else place):
                factors[count], count = int(points[i, point.FACTOR]), count + 1
    return factors[:count]


@kernel
def end_of_holding(legs: Matrix, leg: int, end: int) -> int:
    last = leg
    while last + 1 < end and legs[last + 1, HOLDING] == legs[leg, HOLDING]:
        last += 1
    return last + 1


@kernel
def count_holdings(legs: Matrix, start: int, end: int) -> int:
    count = 0
    while start < end:
        start, count = end_of_holding(legs, start, end), count + 1
    return count


@kernel
def leg_notes(book: Book, request_keys: Vector, factor_keys: Vector) -> LegNotes:
    noted, count = np.empty((4, len(book.legs)), np.int64), 0
    for request in range(len(request_keys)):
        for leg in range(book.first[request], book.first[request + 1]):
            status, factor = book.verdicts[leg, STATUS], book.verdicts[leg, AT_FAULT]
            noted[0, count], noted[1, count] = int(request_keys[request]), int(book.legs[leg, NUMBER])
            noted[2, count], noted[3, count] = status, NONE if factor == NONE else int(factor_keys[factor])
            count += status != OK
    return LegNotes(noted[0][:count], noted[1][:count], noted[2][:count], noted[3][:count])
