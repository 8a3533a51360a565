"""Books of instruments against QuantLib, which rebuilds its curves from the quotes of each scenario."""

import datetime

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from pytest import approx
from scipy.optimize import brentq

from benchmarks.support.instrument_books import CDS_TENORS, market, random_book, store_book, store_market
from benchmarks.support.quantlib_book import QuantLibBook, moved, standard_cds
from benchmarks.support.quantlib_curves import ql_date
from tests.books.support import headline, var_and_es

TODAY = datetime.date(2024, 5, 15)
MIXED = {"bond": 6, "swap": 5, "cds": 3, "option": 6, "fx_forward": 2}
TOLERANCES = {"bond": 1e-8, "swap": 1e-8, "fx_forward": 1e-8, "option": 100 * 1e-8, "cds": 2e-7}


class IsdaBook(QuantLibBook):
    """QuantLib's own bootstrap puts a hazard curve's knots up to 3 days after those of the ISDA model."""

    def _hazards(self, name):
        return ql.RelinkableDefaultProbabilityTermStructureHandle()

    def _move(self, levels, date):
        super()._move(levels, date)
        today = ql.Settings.instance().evaluationDate
        for name, handle in self.hazards.items():
            dates, hazards = [], []
            for years in CDS_TENORS:
                dates.append(ql.cdsMaturity(today, ql.Period(years, ql.Years), ql.DateGeneration.CDS2015))
                swap = standard_cds(today, dates[-1], levels[f"{name} {years}Y"])
                swap.setPricingEngine(ql.IsdaCdsEngine(handle, 0.4, self.curves["USD"]))

                def value(last, dates=dates, known=hazards, swap=swap, handle=handle):
                    rates = [*known, last]
                    nodes = [today, *dates, today + 20_000], [rates[0], *rates, last]
                    handle.linkTo(ql.HazardRateCurve(*nodes, ql.Actual365Fixed()))
                    return swap.NPV()

                hazards.append(brentq(value, 1e-6, 2, xtol=1e-13))


def stored(con, counts, days=2, today=TODAY, seed=1):
    levels, about = market(days, end=today)
    rows = random_book(counts, today, seed=seed)
    store_market(con, levels, about)
    store_book(con, rows)
    return levels, rows, IsdaBook(rows, levels.iloc[-1], today)


def assert_agree(con, query, rows, expected):
    """The query gives a position, a figure and a status."""
    found = {position: (figure, status) for position, figure, status in con.sql(query).fetchall()}
    for row, wanted in zip(rows, expected, strict=True):
        tolerance = TOLERANCES[row["kind"]] * abs(row["quantity"])
        assert found[row["instrument"]] == (approx(wanted, abs=tolerance, rel=0), "ok"), row


@pytest.mark.parametrize("today", [TODAY, datetime.date(2020, 2, 28), datetime.date(2021, 8, 30)], ids=str)
def test_values(con, today):
    counts = {"bond": 80, "swap": 150, "cds": 30, "option": 30, "fx_forward": 10}
    levels, rows, book = stored(con, counts, today=today, seed=today.year)
    assert_agree(
        con, "SELECT position, value, status FROM book_values('b')", rows, book.values(levels.iloc[-1])
    )


def test_historical_var(con):
    levels, _, book = stored(con, MIXED, days=251)
    today, tomorrow = book.values(levels.iloc[-1]).sum(), TODAY + datetime.timedelta(1)
    pnl = [book.values(moved(levels, day, day + 1), tomorrow).sum() - today for day in range(250)]
    *figures, status = headline(con, "model := 'historical', window_days := 250")
    assert status == "ok" and figures == approx(var_and_es(pnl), rel=1e-6)


def test_a_replay_happens_at_once(con):
    levels, rows, book = stored(con, MIXED, days=400)
    expected = book.values(moved(levels, 10, 390)) - book.values(levels.iloc[-1])
    dates = ", ".join(f"'{day:%F}'" for day in levels.index[[10, 390]])
    query = f"SELECT position, pnl, status FROM book_replay('b', {dates}) WHERE level = 'position'"
    assert_agree(con, query, rows, expected)


def test_a_stress_with_the_others_held(con):
    levels, rows, book = stored(con, MIXED)
    rises = {"USD 5Y": 0.02, "USD 10Y": 0.02, "USD 30Y": 0.015, "EUR 2Y": -0.005, "BBB": 0.04}
    rises |= {f"name 0 {years}Y": 0.03 for years in (1, 3, 5, 10)}
    returns = {"stock 0": -0.35, "stock 1": 0.2, "volatility": 2.0, "EURUSD": -0.15}
    today = levels.iloc[-1]
    after = today.add(pd.Series(rises), fill_value=0).mul(1 + pd.Series(returns), fill_value=1)
    shocks = [{"series": series, "move": move} for series, move in (rises | returns).items()]
    query = f"""SELECT position, expected_pnl, status FROM book_stress('b', {shocks}, others := 'hold')
                WHERE level = 'position'"""
    assert_agree(con, query, rows, book.values(after) - book.values(today))


def test_daily_pnl_adds_up_to_the_change_in_value_and_the_coupons(con):
    levels, about = market(300)
    store_market(con, levels, about)
    terms = {"kind": "bond", "currency": "USD", "frequency": 2, "day_count": "30/360", "coupon": 0.05}
    rows = [
        terms | {"instrument": "long", "maturity": datetime.date(2040, 1, 15), "quantity": 1e6},
        terms | {"instrument": "repaid", "maturity": datetime.date(2023, 9, 15), "quantity": 2e6},
    ]
    store_book(con, rows)
    first = levels.index[0].date()  # in March 2023, after that month's coupon
    before = QuantLibBook(rows, levels.iloc[0], first).values(levels.iloc[0])
    (after,) = QuantLibBook(rows[:1], levels.iloc[-1], TODAY).values(levels.iloc[-1])
    query = "SELECT position, sum(pnl), max(status) FROM book_pnl('b') GROUP BY position"
    assert_agree(con, query, rows, np.array([after + 2 * 25_000, 2_050_000]) - before)


def test_a_swaps_fixing_comes_from_the_curve_of_its_reset(con):
    levels, about = market(100)
    store_market(con, levels, about)
    reset, next_reset = datetime.date(2024, 3, 12), datetime.date(2024, 6, 12)
    row = {
        "instrument": "s",
        "kind": "swap",
        "currency": "USD",
        "coupon": 0.04,
        "quantity": 1e6,
        "frequency": 1,
    }
    row |= {"start_date": datetime.date(2022, 9, 12), "maturity": datetime.date(2030, 9, 12)}
    row |= {"day_count": "ACT/360", "floating_frequency": 4}
    store_book(con, [row])
    then = QuantLibBook([], levels.loc[str(reset)], reset)
    fixing = (1 / then.curves["USD"].discount(ql_date(next_reset)) - 1) * 360 / (next_reset - reset).days
    expected = QuantLibBook([row | {"fixing": fixing}], levels.iloc[-1], TODAY).values(levels.iloc[-1])
    assert_agree(con, "SELECT position, value, status FROM book_values('b')", [row], expected)
