"""Each factor's quotes by date, with no calendar."""

import math
from typing import NamedTuple

from duckcop.kernels.market_risk.scenarios.checks import LONGEST_STEP
from duckcop.kernels.market_risk.scenarios.keys import Index, count_below, first_rows, places_in
from duckcop.kernels.market_risk.scenarios.market import FactorColumns, QuoteColumns
from duckcop.kernels.numerics.sorting import in_order, pair_order
from duckcop.kernels.pricing.dates import weekdays_by
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Vector


class History(NamedTuple):
    """Quotes, sorted by factor and date."""

    factors: FactorColumns
    first: IntVector  # where each factor's quotes start, and where the last end
    dates: Vector
    values: Vector


@kernel
def history_of(call: Call, factors: FactorColumns, index: Index, quotes: QuoteColumns) -> History:
    places = places_in(call, index, quotes.factor, 0)
    order = pair_order(places, quotes.date)
    first = first_rows(in_order(places, order), len(factors.key))
    return History(factors, first, in_order(quotes.date, order), in_order(quotes.value, order))


@kernel
def latest_quote(history: History, factor: int, date: float) -> tuple[float, float]:
    """Its value and its date; NaN before the first."""
    first = history.first[factor]
    count = count_below(history.dates[first : history.first[factor + 1]], date + 1)
    return (
        (history.values[first + count - 1], history.dates[first + count - 1])
        if count
        else (math.nan, math.nan)
    )


@kernel
def is_stale(quoted_on: float, date: float) -> bool:
    return quoted_on < date and weekdays_by(int(date)) - weekdays_by(int(quoted_on)) > LONGEST_STEP
