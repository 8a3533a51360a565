"""The price of the counterparty's default and of one's own, and each swap's part in it."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.credit_risk.exposure.closed_form import profile_of
from duckcop.kernels.credit_risk.exposure.paths import (
    Paths,
    collateral_held,
    margin_row,
    net_of_collateral,
    simulated,
    standard_error,
    weighted_terms,
)
from duckcop.kernels.credit_risk.exposure.profile import exact_layer, is_exact
from duckcop.kernels.credit_risk.exposure.request import (
    REPLICATES,
    Collateral,
    NettingSet,
    Request,
    default_intervals,
    netting_set_of,
    obstacle_to,
    remark_on,
)
from duckcop.kernels.credit_risk.exposure.swaps import NOTIONAL, in_settled_order, last_maturity
from duckcop.kernels.credit_risk.exposure.valuation import (
    MOST_SLOPES,
    fill_terms,
    present_value,
    shared_slopes,
    swap_terms,
    terms_of,
)
from duckcop.kernels.credit_risk.exposure.wrong_way import (
    RANKS,
    Interval,
    exact_loss,
    fill_joint_masses,
    simulated_loss,
)
from duckcop.kernels.dependence.copulas.families import INDEPENDENCE
from duckcop.kernels.dependence.copulas.parameters import NO_PARAMS
from duckcop.kernels.dependence.copulas.value import Copula, CopulaValue, checked
from duckcop.kernels.numerics.decimals import NotNegative
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.pricing.curves.curve import Credit, are_usable, default_by, factor
from duckcop.runtime.calls import parallel_for, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Call, Matrix, OneOf, Role, Status, Vector, status

# The columns of a date's result. Before them come the replicates' deviations from LOSS.
LOSS, INDEPENDENT = REPLICATES, REPLICATES + 1
VALUE, RATE = range(2)

NO_CURVE = status("the counterparty has no curve")
NO_OWN_CURVE = status("own_hazard has no curve")


class Party(NamedTuple):
    """Role.NULLABLE lets a counterparty with no curve get a status."""

    hazard: Annotated[Credit, Role.NULLABLE]
    c: Annotated[CopulaValue, Role.NULLABLE]
    ranked_by: Annotated[int, OneOf(("value", "rate"))]


class Default(NamedTuple):
    copula: Copula
    by_rate: bool
    probabilities: Vector  # of a default by the start of each interval, and by the end of the last
    lgd: float
    barrier: float


class Price(NamedTuple):
    totals: Vector
    contributions: Vector


class Adjustments(NamedTuple):
    cva: float
    std_error: float
    cva_independent: float
    dva: float
    dva_std_error: float
    value: float
    contributions: Vector
    status: Status


class Increment(NamedTuple):
    incremental_cva: float
    std_error: float
    cva_before: float
    cva_after: float
    status: Status


@kernel
def has_curve(call: Call, request: Request, hazard: Credit) -> bool:
    is_given = hazard.curve.trade_date != MISSING and not math.isnan(hazard.recovery)
    return is_given and are_usable(call, hazard.curve, request.model.discount)


@kernel
def default_of(call: Call, party: Party, ends: Vector, barrier: float) -> Default:
    probabilities = np.zeros(len(ends) + 1)
    for j in range(len(ends)):
        probabilities[j + 1] = default_by(party.hazard.curve, ends[j])
    copula = Copula(INDEPENDENCE, 0, NO_PARAMS) if party.c.family == MISSING else checked(call, party.c)
    return Default(copula, party.ranked_by == RATE, probabilities, 1.0 - party.hazard.recovery, barrier)


@kernel
def _has_closed_form(netting: NettingSet, date: int, default: Default) -> bool:
    if default.copula.family == INDEPENDENCE or not is_exact(netting, date, 0):
        return default.copula.family == INDEPENDENCE and is_exact(netting, date, 1)
    return (
        len(profile_of(netting.model, netting.priced.times[date], terms_of(netting.priced, date), 0.0).ends)
        == 2
    )


@kernel
def _leave_weights(netting: NettingSet, paths: Paths, date: int, net: Vector, shares: Vector) -> None:
    """Overwrite the date's values with the loss that each unit of them causes.

    Collateral is shared among the swaps as their value was when it was called.
    """
    values, at_call = paths.values[date], paths.values[margin_row(netting, date)]
    for i in range(len(net)):
        weight = shares[i] / net[i] if shares[i] > 0.0 else 0.0
        held = collateral_held(netting, at_call[i])
        covered = held / at_call[i] if held != 0.0 else 0.0
        values[i] = at_call[i] = 0.0
        values[i] += weight
        at_call[i] -= weight * covered


@kernel
def _estimate(
    netting: NettingSet, paths: Paths, date: int, default: Default, masses: Matrix, out: Vector
) -> None:
    net, discounts, size = net_of_collateral(netting, paths, date), paths.discounts[date], netting.paths
    chance = default.probabilities[date + 1] - default.probabilities[date]
    losses, weights, plain = np.empty(len(net)), np.empty(len(net)), np.zeros(REPLICATES + 1)
    for i in range(len(net)):
        losses[i], weights[i] = (
            max(default.lgd * net[i] - default.barrier, 0.0),
            chance * discounts[i] / len(net),
        )
    for replicate in range(REPLICATES):
        plain[replicate] = REPLICATES * dot(losses[replicate * size :][:size], weights[replicate * size :])
        plain[LOSS] += plain[replicate] / REPLICATES
    joined = plain
    if default.copula.family != INDEPENDENCE:
        table = masses[date + 1].copy()
        for k in range(len(table)):
            table[k] -= masses[date, k]
        keys = paths.rates[date] if default.by_rate else paths.values[date]
        joined = simulated_loss(keys, default.by_rate, discounts, losses, table, weights)
    # Where the independent loss is known exactly, the paths only say how much dependence multiplies it.
    is_known = is_exact(netting, date, 1) and plain[LOSS] > 0.0
    ratio = joined[LOSS] / plain[LOSS] if is_known else 0.0
    out[INDEPENDENT] = out[INDEPENDENT] if is_exact(netting, date, 1) else plain[LOSS]
    for group in range(REPLICATES + 1):
        out[group] = joined[group] - ratio * (plain[group] - out[INDEPENDENT])
    for replicate in range(REPLICATES):
        out[replicate] -= out[LOSS]
    for i in range(len(net)):
        weights[i] *= losses[i]
    _leave_weights(netting, paths, date, net, weights)


@kernel
def _price_date(
    call: Call,
    date: int,
    netting: NettingSet,
    paths: Paths,
    default: Default,
    masses: Matrix,
    results: Matrix,
) -> None:
    out, low, time = results[date], default.barrier / default.lgd, netting.priced.times[date]
    interval = Interval(default.copula, default.probabilities[date], default.probabilities[date + 1])
    if is_exact(netting, date, 1):
        exposure = exact_layer(netting, date, 1.0, low, netting.threshold)
        out[INDEPENDENT] = default.lgd * (interval.end - interval.start) * exposure
    has_closed_form = _has_closed_form(netting, date, default)
    if paths.values.shape[1] > 0:
        _estimate(netting, paths, date, default, masses, out)
    if has_closed_form:
        for group in range(REPLICATES):
            out[group] = 0.0
        out[LOSS] = out[INDEPENDENT]
        if default.copula.family != INDEPENDENCE:
            profile = profile_of(netting.model, time, terms_of(netting.priced, date), 0.0)
            loss = exact_loss(profile, low, netting.threshold, interval, default.by_rate)
            out[LOSS] = default.lgd * factor(netting.model.discount, time) * loss


@kernel
def _fill_masses(call: Call, row: int, default: Default, masses: Matrix) -> None:
    fill_joint_masses(default.copula, default.probabilities[row], masses[row])


@kernel
def _contributions(call: Call, netting: NettingSet, weights: Paths, total: float) -> Vector:
    """Each swap's value where the set loses, scaled to the total, which may be more exact than the paths."""
    moments, priced, swaps = weighted_terms(call, netting, weights), netting.priced, netting.swaps
    parts, places, whole = np.zeros(len(swaps)), np.empty(len(swaps), np.int64), 0.0
    terms = np.empty((MOST_SLOPES + len(swaps), 4))
    for row in range(len(priced.times)):
        if stopped(call):
            break
        time, after, sums = priced.times[row], priced.afters[row], moments[priced.firsts[row] :]
        fill_terms(netting.model, swaps, time, after, terms, places)
        slopes = shared_slopes(netting.model, time, last_maturity(swaps))
        own = np.empty(len(slopes))
        for k in range(len(swaps)):
            running = swap_terms(netting.model, swaps[k], time, after, slopes, own)
            part = dot(own, sums) + (running.weight * sums[places[k]] if places[k] >= 0 else 0.0)
            parts[netting.order[k]] += part
            whole += part
    for k in range(len(parts)):
        parts[k] = parts[k] * (total / whole) if whole > 0.0 else 0.0 if total == 0.0 else math.nan
    return parts


@kernel
def _price(call: Call, request: Request, party: Party, barrier: float, by_swap: bool) -> Price:
    ends, dates = default_intervals(request)
    default, netting = default_of(call, party, ends, barrier), netting_set_of(call, request, dates)
    needs_paths, totals = by_swap, np.zeros(REPLICATES + 2)
    if stopped(call):
        return Price(totals, np.empty(0))
    for date in range(len(dates)):
        needs_paths = needs_paths or not _has_closed_form(netting, date, default)
    paths, results = (
        simulated(call, netting, needs_paths, default.by_rate),
        np.zeros((len(dates), len(totals))),
    )
    masses = np.empty((len(dates) + 1, len(RANKS)))
    if needs_paths and default.copula.family != INDEPENDENCE:
        parallel_for(call, _fill_masses, len(masses), (default, masses))
    parallel_for(call, _price_date, len(dates), (netting, paths, default, masses, results))
    for date in range(len(dates)):
        for column in range(len(totals)):
            totals[column] += results[date, column]
    return Price(totals, _contributions(call, netting, paths, totals[LOSS]) if by_swap else np.empty(0))


@kernel
def _scaled(request: Request, first: int, scale: float, collateral: Collateral) -> Request:
    swaps = request.swaps.copy()
    for k in range(first, len(swaps)):
        swaps[k, NOTIONAL] *= scale
    return Request(swaps, request.model, collateral, request.sampling)


@kernel
def netting_set_cva(
    call: Call, request: Request, party: Party, own: Party, barrier: NotNegative, by_swap: bool
) -> Adjustments:
    code, nan = obstacle_to(call, request), math.nan
    value = present_value(request.model, in_settled_order(request.swaps)[0]) if code == OK else nan
    if code != OK or not has_curve(call, request, party.hazard):
        return Adjustments(nan, nan, nan, nan, nan, value, np.empty(0), NO_CURVE if code == OK else code)
    totals, contributions = _price(call, request, party, barrier, by_swap)
    code, dva, dva_error = remark_on(request.swaps), nan, nan
    if has_curve(call, request, own.hazard):
        threshold, own_threshold, lag = request.collateral
        mirrored = _scaled(request, 0, -1.0, Collateral(own_threshold, threshold, lag))
        theirs = _price(call, mirrored, own, 0.0, False).totals
        dva, dva_error = theirs[LOSS], standard_error(theirs[:REPLICATES])
    elif own.hazard.curve.trade_date != MISSING:
        code = NO_OWN_CURVE
    error = standard_error(totals[:REPLICATES])
    return Adjustments(totals[LOSS], error, totals[INDEPENDENT], dva, dva_error, value, contributions, code)


@kernel
def incremental_cva(call: Call, request: Request, new_swaps: int, party: Party) -> Increment:
    """The new swaps come last. Before the trade they have no notional, so both prices share their paths."""
    code = obstacle_to(call, request)
    if code != OK or not has_curve(call, request, party.hazard):
        return Increment(math.nan, math.nan, math.nan, math.nan, NO_CURVE if code == OK else code)
    without = _scaled(request, max(len(request.swaps) - new_swaps, 0), 0.0, request.collateral)
    before, change = (
        _price(call, without, party, 0.0, False).totals,
        _price(call, request, party, 0.0, False).totals,
    )
    after = change[LOSS]
    for column in range(len(change)):
        change[column] -= before[column]
    return Increment(
        change[LOSS], standard_error(change[:REPLICATES]), before[LOSS], after, remark_on(request.swaps)
    )
