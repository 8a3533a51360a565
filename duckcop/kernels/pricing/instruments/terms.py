"""The columns of a contract's terms. SQL sends them as a list, in the order of NAMES."""

import math

from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, Vector

# Dates are days since 1970, and NULL is NaN. Series and curves are keys, and once read, places.
NAMES = (
    "starts_on", "first_coupon", "maturity", "coupon", "frequency", "day_count", "floating_frequency",
    "fixing", "fixing_date", "strike", "is_call", "is_american", "is_on_future", "multiplier",
    "dividend_yield", "rate", "volatility_scale", "inverts_spot", "inverts_cross_spot",
    "spread", "volatility", "spot", "cross_spot", "curve", "second_curve",
)  # fmt: skip
(
    START_DATE, FIRST_COUPON, MATURITY, COUPON, FREQUENCY, DAY_COUNT, FLOATING_FREQUENCY,
    FIXING, FIXING_DATE, STRIKE, IS_CALL, IS_AMERICAN, IS_ON_FUTURE, MULTIPLIER,
    DIVIDEND_YIELD, RATE, VOLATILITY_SCALE, INVERTS_SPOT, INVERTS_CROSS_SPOT,
    SPREAD, VOLATILITY, SPOT, CROSS_SPOT, CURVE, SECOND_CURVE,
) = range(len(NAMES))  # fmt: skip
FACTOR_TERMS = (SPREAD, VOLATILITY, SPOT, CROSS_SPOT)
CURVE_TERMS = (CURVE, SECOND_CURVE)

# What follows the terms in a leg's row: its latest mark, that of the next day, and whose row it is.
MARK, MARK_DATE, NEXT_MARK, NEXT_MARK_DATE, REQUEST, NUMBER, WIDTH = range(len(NAMES), len(NAMES) + 7)

LARGEST_WHOLE = 3_000_000  # above any day that is a date


@kernel
def whole(terms: Vector, column: int) -> int:
    """A date or a count; MISSING if it is NULL or absurd."""
    return int(terms[column]) if abs(terms[column]) < LARGEST_WHOLE else MISSING


@kernel
def has_mark(terms: Vector) -> bool:
    return not math.isnan(terms[MARK])
