"""The reference files' notation, and QuantLib's view of a CDS."""

import csv

import QuantLib as ql

from benchmarks.support.quantlib_book import cds_rule, standard_cds
from benchmarks.support.quantlib_curves import ql_date, ql_discount, ql_nodes


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def pairs(text):
    """'1Y:0.04 5Y:0.05' as its tenors and its numbers."""
    tenors, numbers = zip(*(item.split(":") for item in text.split()), strict=True)
    return list(tenors), [float(number) for number in numbers]


def ql_cds(hazard, discount, tenor, coupon):
    today = ql_date(discount["trade_date"])
    maturity = ql.cdsMaturity(today, ql.Period(tenor), cds_rule(today))
    swap = standard_cds(today, maturity, coupon, ql.Protection.Buyer)
    survival = ql.HazardRateCurve(*ql_nodes(hazard, "hazards"), ql.Actual365Fixed())
    handle = ql.DefaultProbabilityTermStructureHandle(survival)
    swap.setPricingEngine(ql.IsdaCdsEngine(handle, hazard["recovery"], ql_discount(discount)))
    return swap, maturity
