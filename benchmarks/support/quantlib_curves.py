"""QuantLib's view of our curves."""

import datetime

import QuantLib as ql


def ql_date(date):
    return ql.Date(date.day, date.month, date.year)


def ql_nodes(curve, rates):
    """With a far knot, since QuantLib ends the default leg at the last one."""
    today = curve["trade_date"]
    dates = [today + datetime.timedelta(round(365 * time)) for time in [0, *curve["times"], 70]]
    return [ql_date(date) for date in dates], [curve[rates][0], *curve[rates], curve[rates][-1]]


def ql_discount(curve):
    ql.Settings.instance().evaluationDate = ql_date(curve["trade_date"])
    return ql.YieldTermStructureHandle(ql.ForwardCurve(*ql_nodes(curve, "forwards"), ql.Actual365Fixed()))
