"""Positions given by what they gain for a move. They have no value, so a currency only converts their P&L."""

from dataclasses import replace

from duckcop.kernels.pricing.curve_sets import CurveSet
from duckcop.kernels.pricing.instruments.instrument import ON_A_PRICE, Leg, Measure, Rule, revalue_linear
from duckcop.kernels.pricing.scenarios import Scenarios, moves_of
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector

_NO_RATE = "{measure} needs a rate or spread, and this is a {kind} in {unit}; use shares or value for a price"


@kernel
def revalue_gamma(leg: Leg, scenarios: Scenarios, curves: CurveSet, pnl: Vector) -> float:
    moves = moves_of(scenarios, leg.factor)
    for k in range(len(pnl)):
        pnl[k] += 0.5 * leg.units * moves[k] * moves[k]
    return 0.0


FUTURES = Measure(
    name="futures",
    meaning="the gain for a rise of one point: contracts times their multiplier",
    in_words=(1.0, "rises 1 point"),
    rules=(ON_A_PRICE,),
    revalue=revalue_linear,
    payoff="linear",
)
GAMMA = Measure(
    name="gamma",
    meaning="the change in delta for a rise of one point",
    in_words=(0.5, "moves 1 point either way"),
    rules=(ON_A_PRICE,),
    revalue=revalue_gamma,
)
VEGA = Measure(
    name="vega",
    meaning="the gain for a rise of one volatility point",
    in_words=(1.0, "rises 1 volatility point"),
    rules=(
        Rule(
            "kind",
            ("volatility_index", "other"),
            True,
            "vega needs an implied volatility, of kind volatility_index, and this is a {kind}",
        ),
    ),
    revalue=revalue_linear,
    decimal_scale=100.0,
    risk_type="volatility",
    payoff="linear",
)
DV01 = Measure(
    name="dv01",
    meaning="the loss for a rise of one basis point in a rate",
    in_words=(-1.0, "rises 1 bp"),
    rules=(Rule("unit", ("level",), False, _NO_RATE), Rule("kind", ("volatility_index",), False, _NO_RATE)),
    revalue=revalue_linear,
    scale=-10_000.0,
    decimal_scale=-10_000.0,
    risk_type="rates",
    payoff="linear",
)
CS01 = replace(
    DV01,
    name="cs01",
    meaning="the loss for a rise of one basis point in a credit spread",
    risk_type="credit",
    rules=(
        *DV01.rules,
        Rule(
            "kind",
            ("treasury_yield", "swap_rate"),
            False,
            "cs01 needs a credit spread, and this is a {kind}; use dv01",
        ),
    ),
)
