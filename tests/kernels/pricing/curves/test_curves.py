import datetime
import math

import duckdb
import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from benchmarks.support.quantlib_curves import ql_date, ql_discount
from duckcop.kernels.pricing.dates import first_of, month_of
from tests.support import one

FLAT = "(SELECT discount_curve(DATE '2024-05-15', ['1Y'], [0.04]) AS d)"


def test_the_calendar():
    days = np.arange(-700_000, 2_800_000, 97)
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    assert [month_of(int(day)) for day in days] == list(months.astype(int) + 1970 * 12)
    assert [first_of(month_of(int(day))) for day in days] == list(months.astype("datetime64[D]").astype(int))


def test_zero_rates_at_every_form_of_tenor(con):
    tenors, rates = ["2034-01-31", " 1m", "2.5", "1W", "1.5Y", "7Y"], [0.03, -0.01, 0.02, 0.01, 0.015, None]
    curve = one(con, "SELECT discount_curve(DATE '2024-01-31', ?, ?)", tenors, rates)
    assert curve["times"] == approx([7 / 365, 29 / 365, 547 / 365, 2.5, 3653 / 365])
    for until, expected in [
        ("2.5", 0.05),
        ("'1M'", -0.01 * 29 / 365),
        ("DATE '2034-01-31'", 0.03 * 3653 / 365),
        ("TIMESTAMP '2024-01-31 12:00'", 0),
        ("20", 0.05 + (0.03 * 3653 / 365 - 0.05) * 17.5 / (3653 / 365 - 2.5)),
    ]:
        assert one(con, f"SELECT discount_factor(?, {until})", curve) == approx(
            math.exp(-expected), rel=1e-14
        )


@pytest.mark.parametrize(
    ("months", "basis", "counter"),
    [
        (12, "ACT/360", ql.Actual360()),
        (6, "30/360", ql.Thirty360(ql.Thirty360.BondBasis)),
        (3, "act/365", ql.Actual365Fixed()),
    ],
)
def test_par_rates_price_quantlibs_bonds_at_par(con, months, basis, counter):
    random, calendar, tenors = np.random.default_rng(months), ql.WeekendsOnly(), ["6M", "2Y", "7Y", "30Y"]
    for day in (1, 27, 29, 30, 31):
        today = datetime.date(int(random.integers(2010, 2030)), int(random.choice([1, 5, 8])), day)
        rates = list(random.uniform(-0.008, 0.06) + random.uniform(0, 0.004, 4))
        curve = one(con, "SELECT discount_curve(?, ?, ?, 'par', ?, ?)", today, tenors, rates, months, basis)
        discount, spot = ql_discount(curve), calendar.advance(ql_date(today), 2, ql.Days)
        for tenor, rate in list(zip(tenors, rates, strict=True))[1:]:
            rule = ql.ModifiedFollowing
            end, period = spot + ql.Period(tenor), ql.Period(months, ql.Months)
            dates = list(
                ql.Schedule(spot, end, period, calendar, rule, rule, ql.DateGeneration.Forward, False)
            )
            periods = zip(dates, dates[1:], strict=False)
            annuity = sum(counter.yearFraction(a, b) * discount.discount(b) for a, b in periods)
            assert rate * annuity == approx(discount.discount(spot) - discount.discount(dates[-1]), abs=1e-13)


def test_one_names_impossible_quotes_do_not_stop_the_rest(con):
    query = f"""SELECT list(h.status ORDER BY k), list(survival_probability(h, 1) IS NULL ORDER BY k) FROM (
        SELECT k, hazard_curve(d, ['10Y', '1Y', '5Y'], quotes) AS h
        FROM {FLAT}, unnest(?) WITH ORDINALITY t(quotes, k))"""
    quotes = [
        [0.02, 0.01, None],
        [0.02, 0.2, 0.01],
        [0.9, 0.01, 0.02],
        [None] * 3,
        [1.4, 0.5, 1.2],
        [0, 0, 0],
    ]
    statuses, missing = con.execute(query, [quotes]).fetchone()
    starts = ["ok", "the quote at 5Y is too low", "the quote at 10Y is too high", "no quotes"]
    starts += ["the quote at 10Y looks like percent", "ok"]
    assert [text[: len(start)] for text, start in zip(statuses, starts, strict=True)] == starts
    assert missing == [text != "ok" for text in statuses]


def test_a_lenient_call_gives_mistakes_as_statuses(con):
    query = f"SELECT hazard_curve(d, ['5Y', '60M'], [0.01, 0.02], strict := false).status FROM {FLAT}"
    assert one(con, query) == "the tenor 60M is repeated"
    query = (
        "SELECT hazard_curve(discount_curve('2024-05-15', [1], [4.5], strict := false), [5], [0.01]).status"
    )
    assert one(con, query) == "no discount curve"


def test_an_unreadable_tenor_is_named(con):
    with pytest.raises(duckdb.Error, match="tenor: cannot read '5 yrs'; write it as 6M"):
        one(con, f"SELECT hazard_curve(d, ['1Y', '5 yrs'], [0.01, 0.02]) FROM {FLAT}")


def test_a_curve_can_be_used_by_its_alias(con):
    query = """SELECT discount_curve(DATE '2024-05-15', ['1Y'], [0.04]) AS d,
                      hazard_curve(d, [5], [0.01]) AS h, cds_price(h, d, '5Y', 0.01) AS p, p['par_spread']"""
    assert con.execute(query).fetchone()[3] == approx(0.01)


def test_nulls_and_subqueries(con):
    assert one(con, "SELECT discount_curve(NULL, ['1Y'], [0.04])") is None
    assert one(con, "SELECT hazard_curve(NULL, ['1Y'], [0.04])") is None
    assert one(con, f"SELECT discount_factor(d, NULL) FROM {FLAT}") is None
    query = f"""SELECT survival_probability(
        hazard_curve({FLAT}, (SELECT ['5Y']), (SELECT [0.01]), (SELECT 0.4)), (SELECT DATE '2029-06-20'))"""
    assert one(con, query) == approx(0.917813018946, abs=1e-11)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("discount_curve('2024-05-15', ['1Y', '2Y'], [0.04, 4.5])", "the rate at '2Y' looks like percent"),
        ("discount_curve('2024-05-15', ['1Y', '12M'], [0.04, 0.04])", "the tenor '1Y' is repeated"),
        (
            "discount_curve('2024-05-15', ['2020-01-01'], [0.04])",
            "'2020-01-01' must end after the trade date",
        ),
        ("discount_curve('2024-05-15', [NULL], [0.04])", "the tenor NULL"),
        ("discount_curve('2024-05-15', [1.3], [0.04], 'par')", "the tenor 1.3 must be whole"),
        ("discount_curve('2024-05-15', ['1Y'], [0.04, 0.05])", "one quote for each tenor"),
        ("hazard_curve(d, ['1Y', '5Y'], [50, 120])", "the quote at '1Y' looks like percent or basis points"),
        ("hazard_curve(d, ['1M'], [0.01])", "the tenor '1M' must be a date or whole quarters"),
        ("hazard_curve(d, ['5Y'], [0.01], 40)", "recovery is 40"),
        ("hazard_curve(d, ['5Y'], [0.01], kind := 'quoted')", "need their coupon"),
        ("hazard_curve(d, ['5Y'], [12], kind := 'upfront', coupon := 0.05)", "looks like points"),
        ("discount_factor(d, DATE '2020-01-01')", "not before the trade date"),
        ("discount_factor(struct_update(d, times := [1, 2]), 1)", "one finite rate for each"),
    ],
)
def test_mistakes(con, call, words):
    with pytest.raises(duckdb.Error, match=f"{call.partition('(')[0]}: .*{words}"):
        one(con, f"SELECT {call} FROM {FLAT}")
