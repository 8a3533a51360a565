"""Groups: from P&L to the VaR, ES and contributions of each group of a request."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.market_risk.books.legs import HOLDING, Book, end_of_holding
from duckcop.kernels.market_risk.books.values import (
    Kept,
    Valuation,
    kept_pnl,
    none_kept,
    valuation_of,
    value_legs,
)
from duckcop.kernels.market_risk.measures.tails import TIED, contribution_weights, tail_of, worst_of
from duckcop.kernels.market_risk.scenarios import checks
from duckcop.kernels.market_risk.scenarios.keys import INCONSISTENT, NONE, Index, first_rows, places_in
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.sorting import in_order, pair_order
from duckcop.kernels.pricing.scenarios import moving_only
from duckcop.runtime.calls import cap, over_cap, refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, IntVector, Matrix, Role, Vector, Within, problem

MOST_FIGURES = 50_000_000

# A group is the whole book; some of its holdings; the whole book when only some factors move; or the cross
# term, which is what those last groups leave of the whole.
SCOPES = ("whole", "holdings", "factors", "cross")
WHOLE, HOLDINGS, FACTORS, CROSS = range(len(SCOPES))

Alphas: TypeAlias = Annotated[Vector, Within(0, 0.5, "(]")]

TOO_MANY_FIGURES = cap(f"the result would have {{value}} rows, but the limit is {MOST_FIGURES:,}")
NULL_ALPHA = problem("alphas must not hold a NULL")


class MemberColumns(NamedTuple):
    """A row for each holding or factor of a group, and one for a group that has neither."""

    request: Vector
    group: Vector
    scope: Vector
    member: Vector


Members: TypeAlias = Annotated[MemberColumns, Role.ROWS]


class Figures(NamedTuple):
    """Parallel lists, with a cell for each group and alpha."""

    group: IntVector
    alpha: Vector
    var: Vector
    es: Vector
    std_error: Vector
    es_std_error: Vector
    var_contribution: Vector
    es_contribution: Vector
    expected_pnl: Vector
    value: Vector  # of the whole book alone


class Groups(NamedTuple):
    """Groups are sorted by request, and their members by request and member."""

    alphas: Vector
    key: Vector
    scope: Vector
    first: IntVector  # where each request's groups start, and where the last end
    first_member: IntVector
    member_group: Vector
    member: Vector  # a holding's key, or a factor's place
    figures: Matrix  # a row for each field of Figures from `var` on


@kernel
def groups_of(call: Call, alphas: Vector, rows: MemberColumns, requests: Index, factors: Index) -> Groups:
    """With blank figures. The result is of no use if the call has stopped."""
    for alpha in alphas:
        if math.isnan(alpha):
            refuse(call, NULL_ALPHA, math.nan)
    owners, members, size = places_in(call, requests, rows.request, 0), rows.member.copy(), len(rows.member)
    group_of, firsts, count = np.empty(size), np.empty(size, np.int64), 0
    for row in pair_order(owners, rows.group):
        last = firsts[count - 1] if count else row
        if count == 0 or owners[row] != owners[last] or rows.group[row] != rows.group[last]:
            firsts[count], count = row, count + 1
        group_of[row] = count - 1
        if rows.scope[firsts[count - 1]] == FACTORS:
            members[row] = places_in(call, factors, members[row : row + 1], 0)[0]
    cells, firsts, order = count * len(alphas), firsts[:count], pair_order(owners, members)
    return Groups(
        alphas,
        in_order(rows.group, firsts),
        in_order(rows.scope, firsts),
        first_rows(in_order(owners, firsts), len(requests.keys)),
        first_rows(in_order(owners, order), len(requests.keys)),
        in_order(group_of, order),
        in_order(members, order),
        np.full((8, 0 if over_cap(call, TOO_MANY_FIGURES, cells, MOST_FIGURES) else cells), math.nan),
    )


@kernel
def figures_of(keys: Vector, alphas: Vector, rows: Matrix) -> Figures:
    group, alpha = np.empty(rows.shape[1], np.int64), np.empty(rows.shape[1])
    for cell in range(len(group)):
        group[cell], alpha[cell] = int(keys[cell // len(alphas)]), alphas[cell % len(alphas)]
    return Figures(group, alpha, rows[0], rows[1], rows[2], rows[3], rows[4], rows[5], rows[6], rows[7])


@kernel
def _store(figures: Matrix, alphas: Vector, group: int, pnl: Vector, weights: Matrix) -> None:
    """With no weights, the group's contributions are its own figures."""
    worst, mean = worst_of(pnl, alphas), dot(pnl, np.full(len(pnl), 1 / len(pnl)))
    for j in range(len(alphas)):
        cell, tail = group * len(alphas) + j, tail_of(worst, len(pnl), alphas[j])
        figures[0, cell], figures[1, cell], figures[2, cell], figures[3, cell] = tail
        figures[4, cell] = dot(pnl, weights[2 * j]) + 0.0 if len(weights) else tail.var
        figures[5, cell] = dot(pnl, weights[2 * j + 1]) + 0.0 if len(weights) else tail.es
        figures[6, cell] = mean


@kernel
def _rows_for_sums(scopes: Vector, first: int, member_groups: Vector) -> tuple[IntVector, IntVector, int]:
    """For each of a request's groups, the row that adds up its P&L and its last member; and the rows' number.

    A row is used again once its group is complete, so that ten thousand positions need only a few.
    """
    count, used, spare = len(scopes), 0, 0
    row, last, free = np.full(count, NONE, np.int64), np.empty(count, np.int64), np.empty(count, np.int64)
    for i in range(len(member_groups)):
        last[int(member_groups[i]) - first] = i
    for i in range(len(member_groups)):
        group = int(member_groups[i]) - first
        if scopes[group] != HOLDINGS:
            continue
        if row[group] == NONE:
            row[group] = free[spare - 1] if spare else used
            used, spare = used + (spare == 0), max(spare - 1, 0)
        if last[group] == i:
            free[spare], spare = row[group], spare + 1
    return row, last, used


@kernel
def _measure_holdings(
    call: Call, groups: Groups, request: int, valuation: Valuation, kept: Kept, weights: Matrix
) -> None:
    """Each holding is valued once, and added to each of its groups."""
    first, start, after = (
        groups.first[request],
        groups.first_member[request],
        groups.first_member[request + 1],
    )
    member_groups, members = groups.member_group[start:after], groups.member[start:after]
    row, last, rows = _rows_for_sums(groups.scope[first : groups.first[request + 1]], first, member_groups)
    legs, leg, end, count = valuation.legs, 0, len(valuation.legs), valuation.scenarios.moves.shape[1]
    sums, pnl, valued = np.zeros((rows, count)), np.empty(count), math.nan
    for i in range(len(members)):
        group = int(member_groups[i])
        if groups.scope[group] != HOLDINGS or stopped(call):
            continue
        if members[i] != valued:
            while leg < end and legs[leg, HOLDING] < members[i]:
                leg += 1
            if leg == end or legs[leg, HOLDING] != members[i]:
                refuse(call, INCONSISTENT, math.nan)
                return
            value_legs(call, valuation, kept, leg, end_of_holding(legs, leg, end), pnl)
            valued = members[i]
        total = sums[row[group - first]]
        for k in range(count):
            total[k] += pnl[k]
        if last[group - first] == i:
            _store(groups.figures, groups.alphas, group, total, weights)
            total.fill(0.0)


@kernel
def _members_of(groups: Groups, request: int, group: int) -> Vector:
    start, end = groups.first_member[request], groups.first_member[request + 1]
    members, count = np.empty(end - start), 0
    for i in range(start, end):
        members[count] = groups.member[i]
        count += groups.member_group[i] == group
    return members[:count]


@kernel
def _measure_factors(
    call: Call, groups: Groups, request: int, book: Book, valuation: Valuation, total: Vector, weights: Matrix
) -> None:
    """What ageing alone brings is in no group of factors, and so in the cross term."""
    first, after, count = groups.first[request], groups.first[request + 1], len(total)
    cross, gross, aged, part = total.copy(), np.zeros(count), np.empty(0), np.empty(count)
    for group in range(first, after):
        if groups.scope[group] != FACTORS:
            continue
        if len(aged) == 0:
            aged, still = (
                np.empty(count),
                valuation_of(call, book, request, moving_only(valuation.scenarios, aged)),
            )
            value_legs(call, still, kept_pnl(call, still, True), 0, len(still.legs), aged)
        moved = valuation_of(
            call, book, request, moving_only(valuation.scenarios, _members_of(groups, request, group))
        )
        value_legs(call, moved, kept_pnl(call, moved, True), 0, len(moved.legs), part)
        for k in range(count):
            part[k] -= aged[k]
            cross[k], gross[k] = cross[k] - part[k], gross[k] + abs(part[k])
        _store(groups.figures, groups.alphas, group, part, weights)
    for k in range(count):
        cross[k] = cross[k] if abs(cross[k]) > TIED * gross[k] else 0.0
    for group in range(first, after):
        if groups.scope[group] == CROSS:
            _store(groups.figures, groups.alphas, group, cross, weights)


@kernel
def measure_groups(call: Call, groups: Groups, request: int, book: Book, valuation: Valuation) -> int:
    """Fill in the figures of a request's groups, and give a status."""
    count, first, after = valuation.scenarios.moves.shape[1], groups.first[request], groups.first[request + 1]
    total, kept = np.empty(count), kept_pnl(call, valuation, after - first > 1)
    value = value_legs(call, valuation, kept, 0, len(valuation.legs), total)
    if stopped(call) or not math.isfinite(dot(total, total)):
        return checks.NO_PNL
    weights = contribution_weights(total, groups.alphas) if after - first > 1 else np.empty((0, count))
    _measure_holdings(call, groups, request, valuation, kept, weights)
    kept = none_kept()  # frees its memory
    _measure_factors(call, groups, request, book, valuation, total, weights)
    for group in range(first, after):
        if groups.scope[group] == WHOLE:
            _store(groups.figures, groups.alphas, group, total, weights[:0])
            groups.figures[7][group * len(groups.alphas) : (group + 1) * len(groups.alphas)].fill(value)
    for alpha in groups.alphas:
        if count * alpha < 1 - 1e-14:
            return checks.BEYOND_SCENARIOS
    return OK
