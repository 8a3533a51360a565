"""Discount and hazard curves, and the standard CDS."""

from duckcop.functions.entry import Entry
from duckcop.kernels.pricing import tenors
from duckcop.kernels.pricing.curves import cds, curve, discount, hazard

ENTRIES = (
    Entry("unreadable_tenor", tenors.unreadable_tenor, reported_as="tenor"),
    Entry("discount_curve", discount.discount_curve, heavy=True),
    Entry("hazard_curve", hazard.hazard_curve, heavy=True),
    Entry("flat_hazard_curve", hazard.flat_hazard_curve),
    Entry("discount_factor", curve.factor_until),
    Entry("survival_probability", curve.factor_until),
    Entry("cds_price", cds.cds_price, heavy=True),
    Entry("cds_upfront", cds.cds_upfront),
    Entry("cds_quoted_spread", cds.cds_quoted_spread),
    Entry("cds_cs01", cds.cds_cs01, heavy=True),
)
