"""The reference files' notation, and QuantLib's view of a CDS."""

import csv

import QuantLib as ql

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
    rule = ql.DateGeneration.CDS2015 if today >= ql.Date(20, 12, 2015) else ql.DateGeneration.CDS
    maturity = ql.cdsMaturity(today, ql.Period(tenor), rule)
    calendar = ql.WeekendsOnly()
    # QuantLib starts from the last coupon date on or before the day that it is given.
    schedule = ql.Schedule(
        today + 1, maturity, ql.Period("3M"), calendar, ql.Following, ql.Unadjusted, rule, False
    )
    swap = ql.CreditDefaultSwap(
        ql.Protection.Buyer, 1.0, 0.0, coupon, schedule, ql.Following, ql.Actual360(), True, True, today + 1,
        calendar.advance(today, 3, ql.Days), ql.FaceValueClaim(), ql.Actual360(True), True, today,
    )  # fmt: skip
    survival = ql.HazardRateCurve(*ql_nodes(hazard, "hazards"), ql.Actual365Fixed())
    handle = ql.DefaultProbabilityTermStructureHandle(survival)
    swap.setPricingEngine(ql.IsdaCdsEngine(handle, hazard["recovery"], ql_discount(discount)))
    return swap, maturity
