"""An option on a price or a future. Its volatility is its series' level times a scale, which a mark fixes."""

import math

import numpy as np

from duckcop.kernels.pricing.curve_sets import CurveSet, discounts_at
from duckcop.kernels.pricing.curves.curve import Outcome
from duckcop.kernels.pricing.instruments import terms as term
from duckcop.kernels.pricing.instruments.instrument import Contract, Leg, Verdict
from duckcop.kernels.pricing.instruments.terms import has_mark, whole
from duckcop.kernels.pricing.instruments.verdicts import ODD_TERMS, curve_failure, mark_date, mark_doubt
from duckcop.kernels.pricing.options.prices import HIGHEST_VOLATILITY
from duckcop.kernels.pricing.revaluation.curves import Curves
from duckcop.kernels.pricing.revaluation.discounts import Discounts
from duckcop.kernels.pricing.revaluation.options import (
    Option,
    option_status,
    revalue_option,
    volatility_of_mark,
)
from duckcop.kernels.pricing.scenarios import Scenarios, moves_of
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Vector, status

LOWEST_VOLATILITY = 0.005  # of a series; a lower one is a decimal that was taken for points

UNFITTED_MARK = status(
    "failed: no volatility fits the mark of {series}; it must be the premium for one unit of the underlying, "
    "above its intrinsic value, on a date with quotes"
)
NO_VOLATILITY = status("failed: {series} has no mark by then; give it one, or a volatility series")
ODD_VOLATILITY = status(
    "failed: the volatility series of {series} is not between 0.5 and 500 points; "
    "check its unit with `duckcop series`"
)
NO_SPOT = status("failed: the underlying of {series} is at or below zero, where its model has no price")
NO_VOLATILITY_RISK = status(
    "warning: the volatility risk of {series} is left out; give it a volatility series"
)


@kernel
def _option(terms: Vector) -> Option:
    styles = terms[term.IS_CALL] != 0, terms[term.IS_AMERICAN] != 0, terms[term.IS_ON_FUTURE] != 0
    maturity, multiplier = whole(terms, term.MATURITY), terms[term.MULTIPLIER]
    return Option(
        styles[0], styles[1], styles[2], terms[term.STRIKE], maturity, multiplier, terms[term.DIVIDEND_YIELD]
    )


@kernel
def _discounts(terms: Vector, scenarios: Scenarios, curves: CurveSet) -> Discounts:
    """A given `rate` is a flat curve that no scenario moves."""
    if math.isnan(terms[term.RATE]):
        return discounts_at(curves, terms[term.CURVE], scenarios)
    knot, rates = np.full(1, 1.0), np.full((1, scenarios.moves.shape[1]), terms[term.RATE])
    today = Curves(int(scenarios.today), knot, np.full((1, 1), terms[term.RATE]))
    return Discounts(today, Curves(int(scenarios.date), knot, rates), Outcome(OK, MISSING))


@kernel
def _series_level(terms: Vector, scenarios: Scenarios) -> float:
    return float(scenarios.levels[int(terms[term.VOLATILITY])]) if terms[term.VOLATILITY] >= 0 else 1.0


@kernel
def _volatility(leg: Leg, scenarios: Scenarios) -> float:
    scale = leg.implied if has_mark(leg.terms) else leg.terms[term.VOLATILITY_SCALE]
    return float(scale * _series_level(leg.terms, scenarios))


@kernel
def implied(leg: Leg, scenarios: Scenarios, curves: CurveSet) -> float:
    discounts, spot = _discounts(leg.terms, scenarios, curves), scenarios.levels[leg.factor]
    volatility = volatility_of_mark(_option(leg.terms), discounts, spot, leg.terms[term.MARK])
    return volatility / _series_level(leg.terms, scenarios)


@kernel
def check(leg: Leg, scenarios: Scenarios, curves: CurveSet) -> Verdict:
    option, volatility = _option(leg.terms), _volatility(leg, scenarios)
    built, has_series = (
        _discounts(leg.terms, scenarios, curves).outcome.status,
        leg.terms[term.VOLATILITY] >= 0,
    )
    if option_status(option, int(scenarios.today)) != OK:
        return Verdict(ODD_TERMS, True)
    if option.maturity <= scenarios.today:
        return Verdict(OK, False)
    if built != OK:
        return curve_failure(built)
    if not scenarios.levels[leg.factor] > 0:
        return Verdict(NO_SPOT, True)
    if has_mark(leg.terms):
        if not 0 <= volatility < math.inf:
            return Verdict(UNFITTED_MARK if math.isnan(volatility) else ODD_VOLATILITY, True)
    elif not (has_series and LOWEST_VOLATILITY <= volatility <= HIGHEST_VOLATILITY):
        return Verdict(ODD_VOLATILITY if has_series else NO_VOLATILITY, True)
    return mark_doubt(leg.terms, scenarios.today) if has_series else Verdict(NO_VOLATILITY_RISK, False)


@kernel
def revalue(leg: Leg, scenarios: Scenarios, curves: CurveSet, pnl: Vector) -> float:
    series, level = int(leg.terms[term.VOLATILITY]), _series_level(leg.terms, scenarios)
    ratios = moves_of(scenarios, series).copy() if series >= 0 else np.empty(0)
    for k in range(len(ratios)):
        ratios[k] = 0.0 if ratios[k] < -level else 1 + ratios[k] / level
    option, discounts = _option(leg.terms), _discounts(leg.terms, scenarios, curves)
    spot, moves = scenarios.levels[leg.factor], moves_of(scenarios, leg.factor)
    return revalue_option(option, discounts, spot, moves, _volatility(leg, scenarios), ratios, leg.units, pnl)


OPTION = Contract(
    name="option",
    meaning="long contracts, each on `multiplier` of `underlying`",
    required=("underlying", "option_type", "strike", "maturity"),
    optional=("exercise", "multiplier", "dividend_yield", "volatility", "curve", "rate"),
    is_on_a_price=True,
    in_words=(
        "long {quantity} {option_type}s on {multiplier} {underlying} at {strike} to {maturity}",
        "short {quantity} {option_type}s on {multiplier} {underlying} at {strike} to {maturity}",
    ),
    revalue=revalue,
    check=check,
    fixed_on=mark_date,
    implied=implied,
    risk_type="volatility",
)
