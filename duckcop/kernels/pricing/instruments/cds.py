"""A standard CDS, on its entity's hazard curve as fitted in each scenario."""

from duckcop.kernels.pricing.curve_sets import CurveSet, discounts_at, hazards_at
from duckcop.kernels.pricing.instruments import terms as term
from duckcop.kernels.pricing.instruments.instrument import Contract, Leg, Verdict
from duckcop.kernels.pricing.instruments.terms import whole
from duckcop.kernels.pricing.instruments.verdicts import ODD_TERMS, curve_failure
from duckcop.kernels.pricing.revaluation.cds import cds_status, revalue_cds
from duckcop.kernels.pricing.scenarios import Scenarios
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Vector, status

UNFITTED_SPREADS = status(
    "failed: the entity of {series} has no CDS quotes by then, or none that a curve fits; "
    "hazard_curves() has the reason"
)
NEAREST_CURVE = status(
    "note: in some scenarios no curve fits the CDS spreads of {series}, as when they fall below zero, "
    "and the nearest is used"
)


@kernel
def check(leg: Leg, scenarios: Scenarios, curves: CurveSet) -> Verdict:
    maturity, hazards = (
        whole(leg.terms, term.MATURITY),
        hazards_at(curves, leg.terms[term.SECOND_CURVE], scenarios),
    )
    built = discounts_at(curves, leg.terms[term.CURVE], scenarios).outcome.status
    if cds_status(maturity, leg.terms[term.COUPON], int(scenarios.today)) != OK:
        return Verdict(ODD_TERMS, True)
    if maturity <= scenarios.today:
        return Verdict(OK, False)
    if built != OK:
        return curve_failure(built)
    if hazards.outcome.status != OK:
        return Verdict(UNFITTED_SPREADS, True)
    return Verdict(NEAREST_CURVE if hazards.adjusted else OK, False)


@kernel
def revalue(leg: Leg, scenarios: Scenarios, curves: CurveSet, pnl: Vector) -> float:
    discounts = discounts_at(curves, leg.terms[term.CURVE], scenarios)
    hazards = hazards_at(curves, leg.terms[term.SECOND_CURVE], scenarios)
    return revalue_cds(
        whole(leg.terms, term.MATURITY), leg.terms[term.COUPON], discounts, hazards, leg.units, pnl
    )


CDS = Contract(
    name="cds",
    meaning="notional of protection sold on `entity`",
    required=("entity", "maturity", "coupon"),
    optional=("start_date", "curve"),
    in_words=(
        "sold {quantity} of protection on {entity} at {coupon} to {maturity}",
        "bought {quantity} of protection on {entity} at {coupon} to {maturity}",
    ),
    revalue=revalue,
    check=check,
)
