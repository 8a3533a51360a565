"""Values: from legs and scenarios to P&L in the book's currency, for forecasts, daily P&L and replays."""

import math
from typing import Annotated, NamedTuple, TypeAlias

import numpy as np

from duckcop.kernels.market_risk.scenarios.keys import INCONSISTENT, NONE, Index, first_rows, places_in
from duckcop.kernels.numerics.sorting import in_order, pair_order
from duckcop.kernels.pricing.instruments.instrument import Leg
from duckcop.kernels.pricing.instruments.instruments import (
    INSTRUMENT_COUNT,
    instrument_check,
    instrument_revalue,
)
from duckcop.kernels.pricing.scenarios import Scenarios, moves_of
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Role, Vector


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


LegRows: TypeAlias = Annotated[LegColumns, Role.ROWS]


class Legs(NamedTuple):
    """Sorted by request and number, with places for the keys of factors."""

    first: IntVector  # where each request's legs start, and where the last end
    holding: Vector
    instrument: Vector
    factor: Vector
    units: Vector
    fx: Vector
    inverts_fx: Vector


@kernel
def legs_of(call: Call, rows: LegColumns, requests: Index, factors: Index) -> Legs:
    """The result is of no use if the call has stopped."""
    for instrument in rows.instrument:
        if not 0 <= instrument < INSTRUMENT_COUNT:
            refuse(call, INCONSISTENT, math.nan)
    owners = places_in(call, requests, rows.request, 0)
    order = pair_order(owners, rows.number)
    return Legs(
        first_rows(in_order(owners, order), len(requests.keys)),
        in_order(rows.holding, order),
        in_order(rows.instrument, order),
        places_in(call, factors, in_order(rows.factor, order), 0),
        in_order(rows.units, order),
        places_in(call, factors, in_order(rows.fx, order), NONE),
        in_order(rows.inverts_fx, order),
    )


@kernel
def end_of_holding(holdings: Vector, leg: int, end: int) -> int:
    last = leg
    while last + 1 < end and holdings[last + 1] == holdings[leg]:
        last += 1
    return last + 1


@kernel
def count_holdings(holdings: Vector, start: int, end: int) -> int:
    count = 0
    while start < end:
        start, count = end_of_holding(holdings, start, end), count + 1
    return count


@kernel
def leg_status(legs: Legs, leg: int, scenarios: Scenarios) -> int:
    """A failure if today's levels allow the leg no value."""
    held = Leg(int(legs.factor[leg]), legs.units[leg])
    return int(instrument_check(int(legs.instrument[leg]), held, scenarios))


@kernel
def add_leg(legs: Legs, leg: int, scenarios: Scenarios, pnl: Vector) -> None:
    held, fx = Leg(int(legs.factor[leg]), legs.units[leg]), int(legs.fx[leg])
    own = pnl if fx == NONE else np.zeros(len(pnl))
    value = instrument_revalue(int(legs.instrument[leg]), held, scenarios, own)
    if fx == NONE:
        return
    quote, moves, inverts = scenarios.levels[fx], moves_of(scenarios, fx), legs.inverts_fx[leg] != 0
    rate_today = 1 / quote if inverts else quote
    for k in range(len(pnl)):
        rate = 1 / (quote + moves[k]) if inverts else quote + moves[k]
        pnl[k] += own[k] * rate + value * (rate - rate_today)


@kernel
def value_legs(call: Call, legs: Legs, start: int, end: int, scenarios: Scenarios, pnl: Vector) -> None:
    """Overwrite `pnl` with that of these legs together."""
    pnl.fill(0.0)
    for leg in range(start, end):
        if stopped(call):
            return
        add_leg(legs, leg, scenarios, pnl)
