"""A day's P&L: one scenario, in which every factor takes its level of the next day."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.market_risk.books import values
from duckcop.kernels.market_risk.scenarios.history import step_scenario
from duckcop.kernels.market_risk.scenarios.keys import NONE, index_of
from duckcop.kernels.pricing.tenors import TradeDay
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Call, IntVector, Role, Vector, status

NO_QUOTE = status("failed: there is no quote of {series} by {date}")
UNUSABLE_QUOTE = status("failed: there is no usable quote of {series} by {date}")


class LevelColumns(NamedTuple):
    """Infinity stands for no quote, since a NULL would drop the row."""

    key: Vector
    level: Vector
    next_level: Vector


class Step(NamedTuple):
    """Parallel lists, with a cell for each leg in the order of their numbers."""

    pnl: Vector
    status: Annotated[IntVector, Role.STATUS]
    is_about_fx: IntVector


@kernel
def book_step(
    call: Call,
    date: TradeDay,
    next_date: TradeDay,
    levels: Annotated[LevelColumns, Role.ROWS],
    rows: values.LegRows,
) -> Step | None:
    legs = values.legs_of(call, rows, index_of(call, rows.request[:1]), index_of(call, levels.key))
    if stopped(call):
        return None
    scenario, count = step_scenario(levels.level, levels.next_level, date, next_date), len(legs.holding)
    step = Step(np.zeros(count), np.empty(count, np.int64), np.zeros(count, np.int64))
    for leg in range(count):
        is_quoted = math.isfinite(levels.level[int(legs.factor[leg])])
        step.status[leg] = values.leg_status(legs, leg, scenario) if is_quoted else NO_QUOTE
        if step.status[leg] == OK:
            values.add_leg(legs, leg, scenario, step.pnl[leg : leg + 1])
        if not math.isfinite(step.pnl[leg]):
            step.status[leg], step.is_about_fx[leg] = UNUSABLE_QUOTE, legs.fx[leg] != NONE
        if step.status[leg] != OK:
            step.pnl[leg] = math.nan
    return step
