"""A bond's price from its spread over a curve, and the reverse. Prices are per 100 of face value."""

import math
from typing import Annotated, NamedTuple, TypeAlias

from duckcop.kernels.pricing.bonds.terms import Bond, bond_status, remaining
from duckcop.kernels.pricing.bonds.yields import continuous_rate, discounted, moments, spread_for
from duckcop.kernels.pricing.curves.cds import MATURED, NO_CURVE
from duckcop.kernels.pricing.curves.curve import Curve, is_usable
from duckcop.kernels.pricing.day_counts import DayCount
from duckcop.kernels.pricing.schedules import Schedule
from duckcop.kernels.pricing.tenors import Tenor, TradeDay, day_of, parts_of
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Call, Positive, Role, Status, Within, problem, status

FACE = 100.0
WIDEST_SPREAD = 1.0

SPREAD_IN_PERCENT = problem("spread is {value}; it must be a decimal in (-1, 1), so pass 120 bp as 0.012")
EARLY_SETTLEMENT = problem("settlement must not be before the curve's trade date")

NO_YIELD = status("no yield gives this price")

OptionalDay: TypeAlias = Annotated[TradeDay, Role.NULLABLE]


class Terms(NamedTuple):
    """As SQL gives them."""

    maturity: Tenor
    coupon: float
    frequency: Annotated[int, Within(0, 12)]
    day_count: DayCount
    start_date: OptionalDay
    first_coupon: OptionalDay
    end_of_month: bool
    settlement: OptionalDay


class Price(NamedTuple):
    clean: float
    dirty: float
    accrued: float
    to_maturity: float  # the yield, which is a keyword in Python
    duration: float
    convexity: float
    status: Status


@kernel
def _read(call: Call, terms: Terms, today: int) -> tuple[Bond, int]:
    """The bond and its settlement day, which is MISSING if the maturity is NULL or a term is refused."""
    maturity = day_of(today, terms.maturity)
    schedule = Schedule(terms.start_date, terms.first_coupon, maturity, terms.frequency, terms.end_of_month)
    bond = Bond(schedule, terms.coupon, terms.day_count)
    if math.isnan(parts_of(terms.maturity)[1]):
        return bond, MISSING
    settlement = today if terms.settlement == MISSING else terms.settlement
    code = EARLY_SETTLEMENT if settlement < today else bond_status(bond, today)
    if code != OK:
        refuse(call, code, 0.0)
    return bond, settlement if code == OK else MISSING


@kernel
def bond_price(call: Call, discount: Curve, terms: Terms, spread: float) -> Price | None:
    if not abs(spread) < WIDEST_SPREAD:
        refuse(call, SPREAD_IN_PERCENT, spread)
        return None
    bond, settlement = _read(call, terms, discount.trade_date)
    if settlement == MISSING:
        return None
    left, nan = remaining(bond, settlement), math.nan
    if len(left.years) == 0:
        return Price(0.0, 0.0, 0.0, nan, nan, nan, MATURED)
    if not is_usable(call, discount):
        return Price(nan, nan, FACE * left.accrued, nan, nan, nan, NO_CURVE)
    years, values = discounted(left.flows, discount, settlement)
    dirty = moments(years, values, spread)[0]
    rate = continuous_rate(left.years, left.flows.amounts, dirty)
    _, mean_time, mean_square = moments(left.years, left.flows.amounts, rate)
    period = 1.0 / max(terms.frequency, 1)
    period_discount = math.exp(-rate * period)
    return Price(
        FACE * (dirty - left.accrued),
        FACE * dirty,
        FACE * left.accrued,
        math.expm1(rate * period) / period,
        mean_time * period_discount,
        (mean_square + period * mean_time) * period_discount * period_discount,
        NO_YIELD if math.isnan(rate) else OK,
    )


@kernel
def bond_spread(call: Call, discount: Curve, clean: Positive, terms: Terms) -> float:
    bond, settlement = _read(call, terms, discount.trade_date)
    if settlement == MISSING or not is_usable(call, discount):
        return math.nan
    left = remaining(bond, settlement)
    spread = spread_for(left.flows, discount, settlement, clean / FACE + left.accrued)
    return spread if abs(spread) < WIDEST_SPREAD else math.nan
