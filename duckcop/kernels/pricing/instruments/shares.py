"""Holdings of a price: so many shares, or so much money's worth."""

from dataclasses import replace

from duckcop.kernels.pricing.curve_sets import CurveSet
from duckcop.kernels.pricing.instruments.instrument import ON_A_PRICE, Leg, Measure, Verdict, revalue_linear
from duckcop.kernels.pricing.scenarios import Scenarios
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Vector, status

NO_VALUE = status(
    "failed: the level of {series} is at or below zero, so a value has no return; hold it as shares"
)


@kernel
def revalue_shares(leg: Leg, scenarios: Scenarios, curves: CurveSet, pnl: Vector) -> float:
    revalue_linear(leg, scenarios, curves, pnl)
    return float(leg.units * scenarios.levels[leg.factor])


@kernel
def revalue_value(leg: Leg, scenarios: Scenarios, curves: CurveSet, pnl: Vector) -> float:
    return revalue_shares(
        Leg(leg.factor, leg.units / scenarios.levels[leg.factor], leg.terms, leg.implied),
        scenarios,
        curves,
        pnl,
    )


@kernel
def check_value(leg: Leg, scenarios: Scenarios, curves: CurveSet) -> Verdict:
    return Verdict(OK, False) if scenarios.levels[leg.factor] > 0 else Verdict(NO_VALUE, True)


SHARES = Measure(
    name="shares",
    meaning="a number of shares or units",
    in_words=(1.0, "rises by 1"),
    rules=(ON_A_PRICE,),
    revalue=revalue_shares,
)
QUANTITY = replace(
    SHARES, name="quantity", meaning="so many of an instrument, or of a price series", payoff="shares"
)
VALUE = Measure(
    name="value",
    meaning="a market value, which is the same on every day",
    in_words=(0.01, "rises 1%"),
    rules=(ON_A_PRICE,),
    revalue=revalue_value,
    check=check_value,
    needs_level=False,
)
