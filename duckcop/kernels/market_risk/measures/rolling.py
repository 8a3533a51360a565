"""Historical VaR and ES of a moving window, from a short sorted list of its lowest returns."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.market_risk.measures.sample import empirical_risk, fractional_risk, lowest, tail_size
from duckcop.kernels.numerics.moments import Series
from duckcop.kernels.numerics.sorting import in_order
from duckcop.kernels.numerics.tail_probability import Confidence, refuse_upper_level, tail_probability
from duckcop.kernels.numerics.time_order import Rolled, time_order, window_ends
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, OneOf, OpenProbability, Role, Size, Vector

HISTORICAL, FRACTIONAL = range(2)
MOST_WIDTH = 1_000_000


class Rows(NamedTuple):
    t: Vector
    tick: Vector
    place: Vector
    returns: Series


@kernel
def _remove(low: Vector, value: float) -> None:
    """Remove a value from a sorted list, which frees the last cell."""
    i, carried = len(low) - 1, low[len(low) - 1]
    while carried != value:
        i -= 1
        carried, low[i] = low[i], carried


@kernel
def _insert(low: Vector, value: float) -> None:
    """Into an increasing list whose last cell is free."""
    i = len(low) - 1
    while i > 0 and low[i - 1] > value:
        low[i] = low[i - 1]
        i -= 1
    low[i] = value


@kernel
def rolling_risk(
    call: Call,
    rows: Annotated[Rows, Role.ROWS],
    width: Annotated[int, Size(2, MOST_WIDTH)],
    alpha: OpenProbability,
    confidence: Confidence,
    method: Annotated[int, OneOf(("historical", "fractional"))],
    wants_es: bool,
) -> Rolled | None:
    alpha = tail_probability(call, alpha, confidence)
    refuse_upper_level(call, alpha)
    order = time_order(call, rows.t, rows.tick)
    if len(order) < width:
        return None
    r, out, tail = (
        in_order(rows.returns, order),
        window_ends(rows.place, order, width),
        tail_size(width, alpha),
    )
    # `low` starts with the `held` lowest returns of the window. The spare ones make a fresh selection rare.
    low, held = np.empty(min(tail + 8 + int(math.sqrt(width)), width)), 0
    equal_run, value = 0, math.nan
    for t in range(len(r)):
        if t % 64 == 0 and stopped(call):
            return None
        equal_run = equal_run + 1 if t > 0 and r[t] == r[t - 1] else 1
        if t < width - 1:
            continue
        has_changed = held == 0 or min(r[t - width], r[t]) <= low[tail - 1]
        if held > 0 and r[t - width] <= low[held - 1]:
            _remove(low[:held], r[t - width])
            held -= 1
        if held > 0 and r[t] <= low[held - 1]:
            held = min(held + 1, len(low))
            _insert(low[:held], r[t])
        if held < tail:
            low, held = lowest(r[t - width + 1 : t + 1], len(low)), len(low)
        if not wants_es:
            value = 0.0 - low[tail - 1]
        elif has_changed:
            value = (
                fractional_risk(low, width, alpha) if method == FRACTIONAL else empirical_risk(low, tail)
            ).es
        out.values[t - width + 1] = math.nan if equal_run >= width and method == HISTORICAL else value
    return out
