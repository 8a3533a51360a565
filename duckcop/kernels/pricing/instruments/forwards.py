"""Cash, futures and FX forwards: contracts that are linear in a price or an exchange rate."""

from duckcop.kernels.pricing.curve_sets import CurveSet, discounts_at
from duckcop.kernels.pricing.instruments import terms as term
from duckcop.kernels.pricing.instruments.instrument import Contract, Leg, Verdict, revalue_linear
from duckcop.kernels.pricing.instruments.terms import whole
from duckcop.kernels.pricing.instruments.verdicts import curve_failure
from duckcop.kernels.pricing.revaluation.forwards import revalue_fx_forward
from duckcop.kernels.pricing.scenarios import Route, Scenarios, exchange_rates
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Vector, status

STRIKE_REACH = 5.0  # times the spot rate, or that share of it

ODD_STRIKE = status(
    "warning: the strike of {series} is far from the spot rate; it must be the price of one unit of its "
    "underlying in its currency"
)


@kernel
def revalue_cash(leg: Leg, scenarios: Scenarios, curves: CurveSet, pnl: Vector) -> float:
    return leg.units


@kernel
def revalue_future(leg: Leg, scenarios: Scenarios, curves: CurveSet, pnl: Vector) -> float:
    if leg.terms[term.MATURITY] <= scenarios.today:
        return 0.0
    points = Leg(leg.factor, leg.units * leg.terms[term.MULTIPLIER], leg.terms, leg.implied)
    return revalue_linear(points, scenarios, curves, pnl)


@kernel
def _spots(terms: Vector, scenarios: Scenarios) -> tuple[float, Vector]:
    route = Route(
        terms[term.SPOT], terms[term.INVERTS_SPOT], terms[term.CROSS_SPOT], terms[term.INVERTS_CROSS_SPOT]
    )
    return exchange_rates(scenarios, route)


@kernel
def check_forward(leg: Leg, scenarios: Scenarios, curves: CurveSet) -> Verdict:
    if leg.terms[term.MATURITY] <= scenarios.today:
        return Verdict(OK, False)
    for column in term.CURVE_TERMS:
        built = discounts_at(curves, leg.terms[column], scenarios).outcome.status
        if built != OK:
            return curve_failure(built)
    moneyness = leg.terms[term.STRIKE] / _spots(leg.terms, scenarios)[0]
    return Verdict(OK if 1 / STRIKE_REACH < moneyness < STRIKE_REACH else ODD_STRIKE, False)


@kernel
def revalue_forward(leg: Leg, scenarios: Scenarios, curves: CurveSet, pnl: Vector) -> float:
    domestic = discounts_at(curves, leg.terms[term.CURVE], scenarios)
    foreign = discounts_at(curves, leg.terms[term.SECOND_CURVE], scenarios)
    maturity, (spot, spots) = whole(leg.terms, term.MATURITY), _spots(leg.terms, scenarios)
    return revalue_fx_forward(
        maturity, leg.terms[term.STRIKE], domestic, foreign, spot, spots, leg.units, pnl
    )


CASH = Contract(
    name="cash",
    meaning="an amount of `currency`",
    required=(),
    in_words=("holds {quantity} {currency}", "owes {quantity} {currency}"),
    revalue=revalue_cash,
)
FUTURE = Contract(
    name="future",
    meaning="long contracts, each on `multiplier` of `underlying`",
    required=("underlying",),
    optional=("multiplier", "maturity"),
    is_on_a_price=True,
    in_words=(
        "long {quantity} futures on {multiplier} {underlying}",
        "short {quantity} futures on {multiplier} {underlying}",
    ),
    revalue=revalue_future,
)
FX_FORWARD = Contract(
    name="fx_forward",
    meaning="an amount of the currency `underlying`, bought at `strike` in `currency`",
    required=("underlying", "strike", "maturity"),
    optional=("curve", "foreign_curve"),
    in_words=(
        "buys {quantity} {underlying} at {strike} {currency} on {maturity}",
        "sells {quantity} {underlying} at {strike} {currency} on {maturity}",
    ),
    revalue=revalue_forward,
    check=check_forward,
)
