"""What an instrument declares."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from duckcop.kernels.pricing.curve_sets import CurveSet
from duckcop.kernels.pricing.scenarios import Scenarios, moves_of
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Vector


class Leg(NamedTuple):
    factor: int  # its series, or its underlying; below 0 if it has neither
    units: float  # the amount times the instrument's scale
    terms: Vector  # a contract's, by the columns of terms.py
    implied: float  # what `implied` gave; NaN if there was nothing to fit


class Verdict(NamedTuple):
    status: int
    fails: bool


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
def always_valued(leg: Leg, scenarios: Scenarios, curves: CurveSet) -> Verdict:
    return Verdict(OK, False)


@kernel
def never_fixed(terms: Vector, today: float) -> float:
    return math.nan


@kernel
def nothing_implied(leg: Leg, scenarios: Scenarios, curves: CurveSet) -> float:
    return math.nan


@kernel
def revalue_nothing(leg: Leg, scenarios: Scenarios, curves: CurveSet, pnl: Vector) -> float:
    return 0.0


@kernel
def revalue_linear(leg: Leg, scenarios: Scenarios, curves: CurveSet, pnl: Vector) -> float:
    """A notional, which has no value of its own."""
    moves = moves_of(scenarios, leg.factor)
    for k in range(len(pnl)):
        pnl[k] += leg.units * moves[k]
    return 0.0


@dataclass(frozen=True, kw_only=True)
class Instrument:
    name: str
    meaning: str
    """What a positive amount is, for the reference."""
    revalue: Callable[[Leg, Scenarios, CurveSet, Vector], float]
    """Add the leg's P&L in each scenario, and return its value today. Both are in its own currency."""
    check: Callable[[Leg, Scenarios, CurveSet], Verdict] = always_valued
    """Why the leg has no value in these scenarios, or what is doubtful in it."""
    fixed_on: Callable[[Vector, float], float] = never_fixed
    """(terms, today): the date whose market `implied` needs, such as that of a mark; NaN for none."""
    implied: Callable[[Leg, Scenarios, CurveSet], float] = nothing_implied
    """What that date's market fixes for later days: a spread, a volatility or a floating rate."""
    risk_type: str | None = None
    """That of what it implies, or of a series of the kind `other` that it holds."""


@dataclass(frozen=True, kw_only=True)
class Measure(Instrument):
    """Held by an amount of one series. Its name is a value of positions.measure."""

    in_words: tuple[float, str]
    """The gain for an amount of one, and the move of the series that brings it."""
    rules: tuple[Rule, ...]
    scale: float = 1.0
    """Units for an amount of one, on a series whose unit is level."""
    decimal_scale: float = 1.0
    """The same on any other series, which market_values has as a decimal."""
    needs_level: bool = True
    """False if a series that was imported as returns will do."""
    payoff: str | None = None
    """Its name in the ledger's digests, if not its own. Equal payoffs and units give equal P&L."""


@dataclass(frozen=True, kw_only=True)
class Contract(Instrument):
    """A row of the table instruments, held by quantity. Its name is a value of instruments.kind."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    """The columns of instruments that it reads, besides `currency`. One that takes `curve` needs a curve."""
    is_on_a_price: bool = False
    """Whether its `underlying` is a series, which is then the leg's factor."""
    defaults: tuple[float, str] = (0.0, "ACT/ACT")
    """Its frequency and day count, where they are not given."""
    in_words: tuple[str, str]
    """A long and a short position, with {quantity} and its terms in braces."""


MATURED = Instrument(name="matured", meaning="any contract after its last payment", revalue=revalue_nothing)
