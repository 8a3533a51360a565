"""The IPI as positions in swaptions, default protection and bonds."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.rotated import simplest
from duckcop.kernels.dependence.copulas.unit import Unit
from duckcop.kernels.dependence.copulas.value import Copula, CopulaValue, checked
from duckcop.kernels.numerics.normal import norm_cdf, norm_quantile
from duckcop.kernels.papers.ipi.integral import integrated_value
from duckcop.kernels.papers.ipi.pricing import bound_weight, can_price, is_mixture, is_wrong_way
from duckcop.kernels.papers.ipi.swap import (
    Contract,
    Period,
    can_pay,
    count_periods,
    default_chance,
    default_score,
    period_at,
    rate_at,
    score_of,
    swaption_value,
)
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, OneOf, Vector

INSTRUMENTS = ("receiver_swaption", "payer_swaption", "cds", "zero_coupon_bond")
RECEIVER_SWAPTION, PAYER_SWAPTION, CDS, BOND = range(4)
STRIP_STRIKES = 8
MOST_PER_PERIOD = 8


class Positions(NamedTuple):
    period: IntVector
    expiry: Vector
    instrument: Annotated[IntVector, OneOf(INSTRUMENTS)]
    strike: Vector
    protection_end: Vector
    quantity: Vector
    unit_price: Vector


class Hedge(NamedTuple):
    """The positions so far, and the period that is being added."""

    positions: Positions
    filled: IntVector  # one cell
    contract: Contract
    number: int
    period: Period


@kernel
def hold(hedge: Hedge, instrument: int, strike: float, until: float, quantity: float, price: float) -> None:
    """Add a position, whose price is given at the period's end."""
    if quantity == 0.0 or price == 0.0:
        return
    rows, i = hedge.positions, hedge.filled[0]
    rows.period[i], rows.expiry[i], rows.instrument[i] = hedge.number, hedge.period.end, instrument
    rows.strike[i], rows.protection_end[i] = strike, until
    rows.quantity[i], rows.unit_price[i] = hedge.contract.notional * quantity, hedge.period.discount * price
    hedge.filled[0] += 1


@kernel
def hold_swaption(hedge: Hedge, strike: float, weight: float) -> None:
    period = hedge.period
    instrument = RECEIVER_SWAPTION if period.side > 0.0 else PAYER_SWAPTION
    price = period.annuity * swaption_value(period, strike)
    hold(hedge, instrument, strike, math.nan, hedge.contract.lgd * weight, price)


@kernel
def bound_strike(period: Period, defaulted: Unit, wrong_way: bool) -> float:
    """The rate that a Frechet bound ties to this time of default, or the barrier's if that pays nothing."""
    x = default_score(defaulted) if wrong_way else -default_score(defaulted)
    return rate_at(period, x) if x < score_of(period, period.strike) else period.strike


@kernel
def hold_mixture(hedge: Hedge, c: Copula) -> None:
    """Equations 5.15 and 5.17, and their mirror images for the payer and for right-way risk."""
    period, lgd = hedge.period, hedge.contract.lgd
    weight, wrong_way = bound_weight(c), is_wrong_way(c, period)
    at_barrier, bonds = (1.0 - weight) * default_chance(period), 0.0
    for until, defaulted, sign in (
        (period.start, period.defaulted_by_start, -1.0),
        (period.end, period.defaulted_by_end, 1.0),
    ):
        strike = bound_strike(period, defaulted, wrong_way)
        swaptions = sign * weight if wrong_way else -sign * weight
        if strike == period.strike:
            at_barrier += swaptions
        elif weight > 0.0 and (defaulted.p if wrong_way else defaulted.q) > 0.0:
            protection = sign * weight * period.annuity * abs(period.strike - strike)
            hold_swaption(hedge, strike, swaptions)
            hold(hedge, CDS, math.nan, until, protection, lgd * defaulted.p)
            # Right-way losses come to survivors: a bond less the protection.
            bonds -= 0.0 if wrong_way else lgd * protection
    hold_swaption(hedge, period.strike, at_barrier)
    hold(hedge, BOND, math.nan, math.nan, bonds, 1.0)


@kernel
def hold_strip(hedge: Hedge, c: Copula) -> None:
    """Swaption spreads on equally likely bands of the rate, each worth as much as its layer of the loss."""
    period = hedge.period
    in_the_money = norm_cdf(score_of(period, period.strike))
    strike, held = period.strike, 0.0
    insured = integrated_value(c, period, strike)
    for band in range(1, STRIP_STRIKES + 1):
        further = rate_at(period, norm_quantile(in_the_money * (1.0 - band / STRIP_STRIKES)))
        insured_further = integrated_value(c, period, further)
        spread = swaption_value(period, strike) - swaption_value(period, further)
        if spread > 0.0:
            weight = (insured - insured_further) / spread
            hold_swaption(hedge, strike, weight - held)
            strike, held, insured = further, weight, insured_further


@kernel
def ipi_replication(call: Call, copula: CopulaValue, contract: Contract) -> Positions | None:
    c = simplest(checked(call, copula))
    if not can_price(call, c, contract):
        return None
    room = MOST_PER_PERIOD * count_periods(contract)
    rows = Positions(
        np.empty(room, np.int64),
        np.empty(room),
        np.empty(room, np.int64),
        np.empty(room),
        np.empty(room),
        np.empty(room),
        np.empty(room),
    )
    count = np.zeros(1, np.int64)
    for index in range(count_periods(contract)):
        hedge = Hedge(rows, count, contract, index + 1, period_at(contract, index))
        if stopped(call) or not can_pay(hedge.period):
            continue
        if is_mixture(c):
            hold_mixture(hedge, c)
        else:
            hold_strip(hedge, c)
    n = count[0]
    return Positions(
        rows.period[:n],
        rows.expiry[:n],
        rows.instrument[:n],
        rows.strike[:n],
        rows.protection_end[:n],
        rows.quantity[:n],
        rows.unit_price[:n],
    )
