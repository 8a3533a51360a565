"""A fixed-coupon bond. Its spread is the level of its spread series, plus what its mark adds."""

import math

import numpy as np

from duckcop.kernels.pricing.bonds.prices import WIDEST_SPREAD
from duckcop.kernels.pricing.bonds.terms import Bond, bond_status
from duckcop.kernels.pricing.curve_sets import CurveSet, discounts_at
from duckcop.kernels.pricing.dates import modified_following
from duckcop.kernels.pricing.instruments import terms as term
from duckcop.kernels.pricing.instruments.instrument import Contract, Leg, Verdict
from duckcop.kernels.pricing.instruments.terms import has_mark, whole
from duckcop.kernels.pricing.instruments.verdicts import ODD_TERMS, curve_failure, mark_date, mark_doubt
from duckcop.kernels.pricing.revaluation.bonds import revalue_bond, spread_of_mark
from duckcop.kernels.pricing.scenarios import Scenarios, moves_of
from duckcop.kernels.pricing.schedules import Schedule
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Vector, status

LOWEST_SPREAD = -0.1
DISTRESSED_SPREAD = 10 * WIDEST_SPREAD  # a bond that is about to default can pass any ordinary bound
RISKLESS_SPREAD = 0.0025

UNFITTED_MARK = status(
    "failed: no spread from -10% to 1,000% fits the mark of {series}; it must be a clean price per 100, "
    "on a date with quotes"
)
NO_SPREAD_RISK = status("warning: the spread risk of {series} is left out; give it a spread series")
SMALL_SPREAD = status("note: the spread risk of {series} is left out, as it has no spread series")
WIDE_SPREAD = status("warning: the mark of {series} is a spread of over 100%; it must be a price per 100")


@kernel
def _bond(terms: Vector) -> Bond:
    start, first, maturity = (
        whole(terms, term.START_DATE),
        whole(terms, term.FIRST_COUPON),
        whole(terms, term.MATURITY),
    )
    schedule = Schedule(start, first, maturity, whole(terms, term.FREQUENCY), True)
    return Bond(schedule, terms[term.COUPON], whole(terms, term.DAY_COUNT))


@kernel
def _series_spread(terms: Vector, scenarios: Scenarios) -> float:
    return float(scenarios.levels[int(terms[term.SPREAD])]) if terms[term.SPREAD] >= 0 else 0.0


@kernel
def _spread(leg: Leg, scenarios: Scenarios) -> float:
    return _series_spread(leg.terms, scenarios) + (leg.implied if has_mark(leg.terms) else 0.0)


@kernel
def implied(leg: Leg, scenarios: Scenarios, curves: CurveSet) -> float:
    discounts = discounts_at(curves, leg.terms[term.CURVE], scenarios)
    spread = spread_of_mark(_bond(leg.terms), discounts, leg.terms[term.MARK])
    return (
        spread - _series_spread(leg.terms, scenarios)
        if LOWEST_SPREAD <= spread <= DISTRESSED_SPREAD
        else math.nan
    )


@kernel
def check(leg: Leg, scenarios: Scenarios, curves: CurveSet) -> Verdict:
    bond, spread = _bond(leg.terms), _spread(leg, scenarios)
    built = discounts_at(curves, leg.terms[term.CURVE], scenarios).outcome.status
    if bond_status(bond, int(scenarios.today)) != OK:
        return Verdict(ODD_TERMS, True)
    if modified_following(bond.schedule.maturity) <= scenarios.today:
        return Verdict(OK, False)
    if built != OK:
        return curve_failure(built)
    if not abs(spread) < WIDEST_SPREAD:
        return Verdict(UNFITTED_MARK if math.isnan(spread) else WIDE_SPREAD, math.isnan(spread))
    if has_mark(leg.terms) and leg.terms[term.SPREAD] < 0:
        return Verdict(NO_SPREAD_RISK if spread > RISKLESS_SPREAD else SMALL_SPREAD, False)
    return mark_doubt(leg.terms, scenarios.today)


@kernel
def revalue(leg: Leg, scenarios: Scenarios, curves: CurveSet, pnl: Vector) -> float:
    discounts, series = discounts_at(curves, leg.terms[term.CURVE], scenarios), int(leg.terms[term.SPREAD])
    moves = moves_of(scenarios, series) if series >= 0 else np.empty(0)
    return revalue_bond(_bond(leg.terms), discounts, _spread(leg, scenarios), moves, leg.units, pnl)


BOND = Contract(
    name="bond",
    meaning="face value",
    required=("maturity", "coupon"),
    optional=("frequency", "day_count", "start_date", "first_coupon", "curve", "spread"),
    defaults=(2.0, "ACT/ACT"),
    in_words=(
        "long {quantity} face of a {coupon} bond to {maturity}",
        "short {quantity} face of a {coupon} bond to {maturity}",
    ),
    revalue=revalue,
    check=check,
    fixed_on=mark_date,
    implied=implied,
    risk_type="credit",
)
