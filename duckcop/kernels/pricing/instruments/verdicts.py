"""What can be wrong with any contract. SQL puts the instruments' names for {series}."""

from duckcop.kernels.pricing.curves.curve import NO_QUOTES
from duckcop.kernels.pricing.instruments.instrument import Verdict
from duckcop.kernels.pricing.instruments.terms import MARK_DATE, NEXT_MARK_DATE, has_mark
from duckcop.kernels.pricing.revaluation.discounts import NO_SCENARIO_FORWARD
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OK, Vector, status

OLDEST_MARK = 7  # in days

ODD_TERMS = status(
    "failed: the terms of {series} allow no price; it must mature within 100 years, and any first_coupon "
    "lie whole periods before that"
)
NO_CURVE = status("failed: the curve of {series} has no quotes by then; import them")
UNFITTED_CURVE = status(
    "failed: no curve fits the rates of {series}; market_discount_curves has the reason, such as a wrong unit"
)
UNFITTED_SCENARIO = status(
    "failed: in some scenario no curve fits the rates of {series}; see `duckcop quality`"
)
OLD_MARK = status("note: the mark of {series} is over a week old, and has been moved with the market")
LATER_MARK = status("warning: every mark of {series} is later than this day, so it is valued without one")


@kernel
def curve_failure(code: int) -> Verdict:
    return Verdict(
        NO_CURVE
        if code == NO_QUOTES
        else UNFITTED_SCENARIO
        if code == NO_SCENARIO_FORWARD
        else UNFITTED_CURVE,
        True,
    )


@kernel
def mark_doubt(terms: Vector, today: float) -> Verdict:
    if not has_mark(terms) and terms[NEXT_MARK_DATE] > today:
        return Verdict(LATER_MARK, False)
    return Verdict(OLD_MARK if today - terms[MARK_DATE] > OLDEST_MARK else OK, False)


@kernel
def mark_date(terms: Vector, today: float) -> float:
    return float(terms[MARK_DATE])
