"""A book of instrument_books.py in QuantLib, which builds its own curves from the quotes."""

import numpy as np
import QuantLib as ql

from benchmarks.support.instrument_books import CDS_TENORS, RATE_TENORS
from benchmarks.support.quantlib_curves import ql_date

CALENDAR, ACT_360, ACT_365 = ql.WeekendsOnly(), ql.Actual360(), ql.Actual365Fixed()
COUNTERS = {
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "ACT/360": ACT_360,
    "ACT/365": ACT_365,
}


def _schedule(start, maturity, frequency):
    period, unadjusted = ql.Period(12 // frequency, ql.Months), ql.Unadjusted
    backward = ql.DateGeneration.Backward
    return ql.Schedule(start, maturity, period, ql.NullCalendar(), unadjusted, unadjusted, backward, True)


def _index(months, lag, currency, curve=None):
    terms = (
        ql.Period(months, ql.Months),
        lag,
        ql.USDCurrency(),
        CALENDAR,
        ql.ModifiedFollowing,
        False,
        ACT_360,
    )
    return ql.IborIndex(currency, *terms, curve or ql.YieldTermStructureHandle())


def cds_rule(today):
    return ql.DateGeneration.CDS2015 if today >= ql.Date(20, 12, 2015) else ql.DateGeneration.CDS


def standard_cds(today, maturity, coupon, side=ql.Protection.Seller):
    """On a notional of 1. Its NPV is net of the accrued coupon."""
    # QuantLib starts from the last coupon date on or before the day that it is given.
    rule, quarter = cds_rule(today), ql.Period("3M")
    schedule = ql.Schedule(today + 1, maturity, quarter, CALENDAR, ql.Following, ql.Unadjusted, rule, False)
    return ql.CreditDefaultSwap(
        side, 1.0, 0.0, coupon, schedule, ql.Following, ACT_360, True, True, today + 1,
        CALENDAR.advance(today, 3, ql.Days), ql.FaceValueClaim(), ql.Actual360(True), True, today,
    )  # fmt: skip


class QuantLibBook:
    def __init__(self, rows, levels, today):
        ql.IndexManager.instance().clearHistories()
        self.today = ql.Settings.instance().evaluationDate = ql_date(today)
        self.quotes = {series: ql.SimpleQuote(level) for series, level in levels.items()}
        self.decimal_volatility = ql.SimpleQuote(0.0)
        self.curves = {currency: self._curve(currency) for currency in ("USD", "EUR")}
        self.hazards = {name: self._hazards(name) for name in {row.get("entity") for row in rows} - {None}}
        self.prices = [getattr(self, f"_{row['kind']}")(row) for row in rows]
        self.quantities = np.array([row["quantity"] for row in rows])
        self.is_in_euros = np.array([row["currency"] == "EUR" for row in rows])

    def values(self, levels, date=None):
        """Of each position, in dollars."""
        self._move(levels, date)
        rates = np.where(self.is_in_euros, levels["EURUSD"], 1)
        return self.quantities * rates * [price() for price in self.prices]

    def _move(self, levels, date):
        if ql.Settings.instance().evaluationDate != (day := ql_date(date) if date else self.today):
            ql.Settings.instance().evaluationDate = day
        for series, level in levels.items():
            self.quotes[series].setValue(level)
        self.decimal_volatility.setValue(levels["volatility"] / 100)

    def _handle(self, series):
        return ql.QuoteHandle(self.quotes[series])

    def _curve(self, currency):
        rolled, (first, *others) = ql.ModifiedFollowing, RATE_TENORS
        helpers = [ql.DepositRateHelper(self._handle(f"{currency} {first}Y"), _index(12 * first, 2, "par"))]
        for years in others:
            quote, tenor = self._handle(f"{currency} {years}Y"), ql.Period(years, ql.Years)
            helpers.append(
                ql.SwapRateHelper(quote, tenor, CALENDAR, ql.Annual, rolled, ACT_360, _index(12, 2, "par"))
            )
        curve = ql.PiecewiseFlatForward(0, ql.NullCalendar(), helpers, ACT_365)
        curve.enableExtrapolation()
        return ql.YieldTermStructureHandle(curve)

    def _hazards(self, name):
        terms = (1, CALENDAR, ql.Quarterly, ql.Following, ql.DateGeneration.CDS2015, ACT_360, 0.4)
        standard = (True, True, ql.Date(), ql.Actual360(True), True, ql.CreditDefaultSwap.ISDA)
        helpers = [
            ql.SpreadCdsHelper(
                self._handle(f"{name} {years}Y"),
                ql.Period(years, ql.Years),
                *terms,
                self.curves["USD"],
                *standard,
            )
            for years in CDS_TENORS
        ]
        return ql.DefaultProbabilityTermStructureHandle(
            ql.PiecewiseFlatHazardRate(0, ql.NullCalendar(), helpers, ACT_365)
        )

    def _bond(self, row):
        curve = self.curves[row["currency"]]
        if row.get("spread"):
            curve = ql.YieldTermStructureHandle(
                ql.ZeroSpreadedTermStructure(curve, self._handle(row["spread"]))
            )
        schedule = _schedule(self.today - 800, ql_date(row["maturity"]), row["frequency"])
        bond = ql.FixedRateBond(
            0, 1.0, schedule, [row["coupon"]], COUNTERS[row["day_count"]], ql.ModifiedFollowing,
            paymentCalendar=CALENDAR,
        )  # fmt: skip
        bond.setPricingEngine(ql.DiscountingBondEngine(curve))
        return bond.NPV

    def _swap(self, row):
        def rolled(frequency):
            dates = _schedule(ql_date(row["start_date"]), ql_date(row["maturity"]), frequency)
            return sorted({CALENDAR.adjust(date, ql.ModifiedFollowing) for date in dates})

        curve, fixed, floating = (
            self.curves[row["currency"]],
            rolled(row["frequency"]),
            rolled(row["floating_frequency"]),
        )
        index = _index(12 // row["floating_frequency"], 0, row["instrument"], curve)
        if resets := [date for date in floating if date <= self.today]:
            index.addFixing(resets[-1], row["fixing"])
        swap = ql.VanillaSwap(
            ql.Swap.Receiver, 1.0, ql.Schedule(fixed), row["coupon"], COUNTERS[row["day_count"]],
            ql.Schedule(floating), index, 0.0, ACT_360,
        )  # fmt: skip
        swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
        return swap.NPV

    def _cds(self, row):
        swap = standard_cds(self.today, ql_date(row["maturity"]), row["coupon"])
        swap.setPricingEngine(ql.IsdaCdsEngine(self.hazards[row["entity"]], 0.4, self.curves["USD"]))
        return lambda: swap.couponLegNPV() + swap.defaultLegNPV()

    def _option(self, row):
        dividends = ql.YieldTermStructureHandle(
            ql.FlatForward(0, ql.NullCalendar(), row["dividend_yield"], ACT_365)
        )
        volatility = ql.BlackConstantVol(
            0, ql.NullCalendar(), ql.QuoteHandle(self.decimal_volatility), ACT_365
        )
        process = ql.BlackScholesMertonProcess(
            self._handle(row["underlying"]),
            dividends,
            self.curves["USD"],
            ql.BlackVolTermStructureHandle(volatility),
        )
        payoff = ql.PlainVanillaPayoff(
            ql.Option.Call if row["option_type"] == "call" else ql.Option.Put, row["strike"]
        )
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(ql_date(row["maturity"])))
        option.setPricingEngine(ql.AnalyticEuropeanEngine(process))
        return lambda: row["multiplier"] * option.NPV()

    def _fx_forward(self, row):
        day, euros, dollars = ql_date(row["maturity"]), self.curves["EUR"], self.curves["USD"]
        return lambda: (
            self.quotes["EURUSD"].value() * euros.discount(day) - row["strike"] * dollars.discount(day)
        )


def moved(levels, start, end):
    """The last day's levels, had they changed as they did between two rows: rates by differences."""
    today, before, after = levels.iloc[-1], levels.iloc[start], levels.iloc[end]
    return (today + after - before).where(levels.abs().max() < 0.5, today * after / before)
