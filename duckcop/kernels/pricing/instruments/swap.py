"""An interest rate swap. Its running rate is the stored fixing, or else from the reset day's curve."""

import math

from duckcop.kernels.pricing.curve_sets import CurveSet, discounts_at
from duckcop.kernels.pricing.dates import modified_following
from duckcop.kernels.pricing.day_counts import ACT_360
from duckcop.kernels.pricing.instruments import terms as term
from duckcop.kernels.pricing.instruments.instrument import Contract, Leg, Verdict
from duckcop.kernels.pricing.instruments.terms import whole
from duckcop.kernels.pricing.instruments.verdicts import ODD_TERMS, curve_failure
from duckcop.kernels.pricing.revaluation.swaps import (
    Swap,
    fixing_today,
    revalue_swap,
    running_period_start,
    swap_status,
)
from duckcop.kernels.pricing.scenarios import Scenarios
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Vector, status

GUESSED_FIXING = status(
    "warning: the curve of {series} has no quotes by its last reset, so today's rate stands in; "
    "give its fixing"
)


@kernel
def _swap(terms: Vector) -> Swap:
    start, maturity, day_count = (
        whole(terms, term.START_DATE),
        whole(terms, term.MATURITY),
        whole(terms, term.DAY_COUNT),
    )
    fixed, floating = whole(terms, term.FREQUENCY), whole(terms, term.FLOATING_FREQUENCY)
    return Swap(start, maturity, terms[term.COUPON], fixed, day_count, floating, ACT_360, True)


@kernel
def fixed_on(terms: Vector, today: float) -> float:
    """The last reset, unless the stored fixing is of the period that it began."""
    swap = _swap(terms)
    reset, stored_on = running_period_start(swap, int(today)), whole(terms, term.FIXING_DATE)
    is_stored = not math.isnan(terms[term.FIXING]) and (
        stored_on == MISSING or running_period_start(swap, stored_on) == reset
    )
    return math.nan if reset == MISSING or is_stored else float(reset)


@kernel
def implied(leg: Leg, scenarios: Scenarios, curves: CurveSet) -> float:
    return fixing_today(_swap(leg.terms), discounts_at(curves, leg.terms[term.CURVE], scenarios))


@kernel
def _fixing(leg: Leg, today: float) -> float:
    return float(leg.terms[term.FIXING]) if math.isnan(fixed_on(leg.terms, today)) else leg.implied


@kernel
def check(leg: Leg, scenarios: Scenarios, curves: CurveSet) -> Verdict:
    swap, built = _swap(leg.terms), discounts_at(curves, leg.terms[term.CURVE], scenarios).outcome.status
    if swap_status(swap, int(scenarios.today)) != OK:
        return Verdict(ODD_TERMS, True)
    if built != OK and modified_following(swap.maturity) > scenarios.today:
        return curve_failure(built)
    is_guessed = math.isnan(leg.implied) and not math.isnan(fixed_on(leg.terms, scenarios.today))
    return Verdict(GUESSED_FIXING if is_guessed else OK, False)


@kernel
def revalue(leg: Leg, scenarios: Scenarios, curves: CurveSet, pnl: Vector) -> float:
    discounts = discounts_at(curves, leg.terms[term.CURVE], scenarios)
    return revalue_swap(_swap(leg.terms), discounts, _fixing(leg, scenarios.today), leg.units, pnl)


SWAP = Contract(
    name="swap",
    meaning="notional that receives the fixed `coupon`",
    required=("maturity", "coupon"),
    optional=("frequency", "day_count", "start_date", "floating_frequency", "fixing", "fixing_date", "curve"),
    defaults=(1.0, "ACT/360"),
    in_words=(
        "receives {coupon} fixed on {quantity} to {maturity}",
        "pays {coupon} fixed on {quantity} to {maturity}",
    ),
    revalue=revalue,
    check=check,
    fixed_on=fixed_on,
    implied=implied,
)
