"""Holdings of a price: so many shares, or so much money's worth."""

from duckcop.kernels.pricing.instruments.instrument import ON_A_PRICE, Instrument, Leg, revalue_linear
from duckcop.kernels.pricing.scenarios import Scenarios
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Vector, status

NO_VALUE = status(
    "failed: the level of {series} is at or below zero, so a value has no return; hold it as shares"
)


@kernel
def revalue_shares(leg: Leg, scenarios: Scenarios, pnl: Vector) -> float:
    revalue_linear(leg, scenarios, pnl)
    return float(leg.units * scenarios.levels[leg.factor])


@kernel
def revalue_value(leg: Leg, scenarios: Scenarios, pnl: Vector) -> float:
    return revalue_shares(Leg(leg.factor, leg.units / scenarios.levels[leg.factor]), scenarios, pnl)


@kernel
def check_value(leg: Leg, scenarios: Scenarios) -> int:
    return OK if scenarios.levels[leg.factor] > 0 else NO_VALUE


SHARES = Instrument(
    measure="shares",
    meaning="a number of shares or units",
    in_words=(1.0, "rises by 1"),
    rules=(ON_A_PRICE,),
    revalue=revalue_shares,
)
VALUE = Instrument(
    measure="value",
    meaning="a market value, which is the same on every day",
    in_words=(0.01, "rises 1%"),
    rules=(ON_A_PRICE,),
    revalue=revalue_value,
    check=check_value,
    needs_level=False,
)
