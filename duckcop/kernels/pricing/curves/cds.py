"""Marks a standard CDS, converts its quotes, and measures its sensitivity to them."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.pricing.curves.contract import Contract, contract_of, maturity_of
from duckcop.kernels.pricing.curves.curve import Credit, Curve, Outcome, are_usable, is_usable
from duckcop.kernels.pricing.curves.hazard import HIGHEST_SPREAD, PAR, accepts_terms, converted, hazard_curve
from duckcop.kernels.pricing.curves.legs import clean_annuity, legs_of, par_spread_of, schedule_of, upfront_of
from duckcop.kernels.pricing.tenors import MOST_YEARS, Tenor, parts_of
from duckcop.runtime.calls import refuse, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Call, Matrix, OneOf, Status, Vector, Within, problem, status

BUYER, SELLER = range(2)
BASIS_POINT = 1e-4
Side = Annotated[int, OneOf(("buyer", "seller"))]

ODD_MATURITY = problem(f"maturity must be a date or whole quarters, within {MOST_YEARS} years")
SPREAD_IN_PERCENT = problem(
    f"quoted_spread is {{value}}; it must be a decimal in [0, {HIGHEST_SPREAD:g}], so pass 120 bp as 0.012"
)
UPFRONT_IN_POINTS = problem("upfront is {value}; it must be a decimal in [-1, 1], so pass 5 points as 0.05")

MATURED = status("matured")
NO_CURVE = status("no curve")


class Price(NamedTuple):
    maturity: int
    accrual_start: int
    cash_settle: int
    accrued_days: int
    protection_pv: float
    clean_annuity: float
    par_spread: float
    upfront: float
    dirty_pv: float
    quoted_spread: float
    jump_to_default: float
    accrued: float
    side: Side
    status: Status


class Sensitivity(NamedTuple):
    total: float
    by_tenor: Vector
    outcome: Outcome


@kernel
def _contract(call: Call, today: int, maturity: Tenor) -> Contract:
    """The contract with these terms; a matured one if the maturity is NULL or refused."""
    day = maturity_of(today, maturity)
    if day == MISSING and not math.isnan(parts_of(maturity)[1]):
        refuse(call, ODD_MATURITY, 0.0)
    return contract_of(today, today if day == MISSING else day)


@kernel
def _unpriced(contract: Contract, worth: float, side: int, code: int) -> Price:
    day, none, nan = contract.maturity, MISSING, math.nan
    return Price(day, none, none, none, worth, worth, nan, worth, worth, nan, worth, worth, side, code)


@kernel
def cds_price(
    call: Call,
    hazard: Credit,
    discount: Curve,
    maturity: Tenor,
    coupon: float,
    side: Side,
    notional: Annotated[float, Within(0, math.inf, "[)")],
) -> Price | None:
    contract, recovery = _contract(call, discount.trade_date, maturity), hazard.recovery
    if math.isnan(parts_of(maturity)[1]) or not accepts_terms(call, coupon, recovery):
        return None
    if contract.maturity <= contract.trade_date:
        return _unpriced(contract, 0.0, side, MATURED)
    if not are_usable(call, hazard.curve, discount):
        return _unpriced(contract, math.nan, side, NO_CURVE)
    schedule = schedule_of(contract, discount, hazard.curve.times)
    legs, size = legs_of(schedule, hazard.curve.rates), notional if side == BUYER else -notional
    protection, upfront = (1.0 - recovery) * legs.default, upfront_of(schedule, legs, coupon, recovery)
    dirty, accrued = protection - coupon * legs.annuity, coupon * schedule.accrued
    return Price(
        contract.maturity,
        contract.accrual_start,
        contract.cash_settle,
        contract.accrued_days,
        size * protection,
        clean_annuity(schedule, legs),
        par_spread_of(schedule, legs, recovery),
        size * upfront,
        size * dirty,
        converted(contract, discount, upfront, coupon, recovery, False)[0],
        size * (1.0 - recovery - accrued - dirty),
        size * accrued,
        side,
        OK,
    )


@kernel
def _convert(
    call: Call,
    discount: Curve,
    maturity: Tenor,
    quote: float,
    coupon: float,
    recovery: float,
    to_upfront: bool,
) -> float:
    contract = _contract(call, discount.trade_date, maturity)
    is_accepted = accepts_terms(call, coupon, recovery) and is_usable(call, discount)
    if not is_accepted or contract.maturity <= contract.trade_date:
        return math.nan
    return converted(contract, discount, quote, coupon, recovery, to_upfront)[0]


@kernel
def cds_upfront(
    call: Call, discount: Curve, maturity: Tenor, quoted_spread: float, coupon: float, recovery: float
) -> float:
    if not 0.0 <= quoted_spread <= HIGHEST_SPREAD:
        refuse(call, SPREAD_IN_PERCENT, quoted_spread)
        return math.nan
    return _convert(call, discount, maturity, quoted_spread, coupon, recovery, True)


@kernel
def cds_quoted_spread(
    call: Call, discount: Curve, maturity: Tenor, upfront: float, coupon: float, recovery: float
) -> float:
    if abs(upfront) > 1.0:
        refuse(call, UPFRONT_IN_POINTS, upfront)
    return _convert(call, discount, maturity, upfront, coupon, recovery, False)


@kernel
def _dirty_pv(contract: Contract, hazard: Curve, discount: Curve, coupon: float, recovery: float) -> float:
    if len(hazard.times) == 0:
        return math.nan
    if contract.maturity <= contract.trade_date:
        return 0.0
    legs = legs_of(schedule_of(contract, discount, hazard.times), hazard.rates)
    return (1.0 - recovery) * legs.default - coupon * legs.annuity


@kernel
def cds_cs01(
    call: Call,
    discount: Curve,
    tenors: Matrix,
    quotes: Vector,
    maturity: Tenor,
    coupon: float,
    recovery: float,
    strict: bool,
) -> Sensitivity | None:
    contract = _contract(call, discount.trade_date, maturity)
    if math.isnan(parts_of(maturity)[1]) or not accepts_terms(call, coupon, recovery):
        return None
    base = hazard_curve(call, discount, tenors, quotes, recovery, PAR, 0.0, strict)
    count, outcome = len(quotes), base.outcome
    changes, bumped = np.full(count + 1, math.nan), np.empty(count)  # the last is of all quotes together
    value = _dirty_pv(contract, base.curve, discount, coupon, recovery)
    for moved in range(count + 1 if outcome.status == OK else 0):
        if stopped(call):
            break
        for i in range(count):
            bumped[i] = quotes[i] + (BASIS_POINT if moved == i or moved == count else 0.0)
        fit = hazard_curve(call, discount, tenors, bumped, recovery, PAR, 0.0, False)
        changes[moved] = _dirty_pv(contract, fit.curve, discount, coupon, recovery) - value
        if fit.outcome.status != OK:
            outcome = fit.outcome
    return Sensitivity(changes[count], changes[:count], outcome)
