"""What an instrument declares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from duckcop.kernels.pricing.scenarios import Scenarios, moves_of
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Vector


class Leg(NamedTuple):
    factor: int
    units: float  # the amount times the instrument's scale


class Rule(NamedTuple):
    """A series fits if its `field` in market_series is among `names`, or with `is_among` false, is not."""

    field: Literal["kind", "unit"]
    names: tuple[str, ...]
    is_among: bool
    reason: str  # with {measure}, {kind} and {unit}


ON_A_PRICE = Rule(
    "unit",
    ("level",),
    True,
    "{measure} needs a price, and this is a {kind} in {unit}; use dv01 or cs01 for a rate or spread",
)


@kernel
def always_valued(leg: Leg, scenarios: Scenarios) -> int:
    return OK


@kernel
def revalue_linear(leg: Leg, scenarios: Scenarios, pnl: Vector) -> float:
    """A notional, which has no value of its own."""
    moves = moves_of(scenarios, leg.factor)
    for k in range(len(pnl)):
        pnl[k] += leg.units * moves[k]
    return 0.0


@dataclass(frozen=True, kw_only=True)
class Instrument:
    measure: str
    """Its name in the table positions."""
    meaning: str
    """What the amount is, for the reference."""
    in_words: tuple[float, str]
    """The gain for an amount of one, and the move of the series that brings it."""
    rules: tuple[Rule, ...]
    revalue: Callable[[Leg, Scenarios, Vector], float]
    """Add the leg's P&L in each scenario, and return its value today. Both are in its own currency."""
    check: Callable[[Leg, Scenarios], int] = always_valued
    """A failing status if today's levels allow no value."""
    scale: float = 1.0
    """Units for an amount of one, on a series whose unit is level."""
    decimal_scale: float = 1.0
    """The same on any other series, which market_values has as a decimal."""
    needs_level: bool = True
    """False if a series that was imported as returns will do."""
    risk_type: str | None = None
    """That of a series of the kind `other` which is held by this measure."""
    payoff: str | None = None
    """Its name in the ledger's digests, if not the measure. Equal payoffs and units give equal P&L."""
