import datetime

import duckdb
import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from pytest import approx

from benchmarks.support.quantlib_book import COUNTERS
from tests.kernels.pricing.curves.support import ql_date, ql_discount
from tests.support import one

FLAT = "discount_curve(DATE '2024-05-15', ['1Y'], [0.04])"
TERMS = """maturity, coupon, frequency, day_count, start_date := start_date::DATE,
           first_coupon := first_coupon::DATE, end_of_month := end_of_month, settlement := settlement"""


def ql_schedule(bond):
    maturity, period = ql_date(bond.maturity), ql.Period(12 // max(bond.frequency, 1), ql.Months)
    start = ql_date(bond.start_date or bond.today - datetime.timedelta(800))
    first = ql_date(bond.first_coupon) if bond.first_coupon else ql.Date()
    unadjusted, rule = ql.Unadjusted, ql.DateGeneration.Backward
    return ql.Schedule(
        start, maturity, period, ql.NullCalendar(), unadjusted, unadjusted, rule, bond.end_of_month, first
    )


def random_bond(random):
    def days(low, high):
        return datetime.timedelta(int(random.integers(low, high)))

    today = datetime.date(2010, 1, 1) + days(0, 7000)
    maturity = today + days(10, random.choice([400, 11_000]))
    if random.random() < 0.4:
        maturity = (maturity + days(31, 32)).replace(day=1) - days(1, 3)
        maturity = max(maturity, today + days(10, 11))
    frequency, day_count = int(random.choice([0, 1, 2, 2, 3, 4, 6, 12])), str(random.choice(list(COUNTERS)))
    bond = pd.Series({
        "today": today, "maturity": maturity, "frequency": frequency, "day_count": day_count,
        "coupon": random.uniform(0, 0.12) * (frequency > 0), "start_date": None, "first_coupon": None,
        "end_of_month": bool(random.random() < 0.7), "settlement": today + days(0, 3),
        "spread": random.uniform(-0.005, 0.05),
        "rates": list(random.uniform(-0.015, 0.06) + random.uniform(0, 0.01, 3)),
    })  # fmt: skip
    # QuantLib counts a stub's reference period back from the stub's end, which a short month may have cut.
    is_cut = maturity.day > 28 and not (bond.end_of_month and (maturity + days(1, 2)).day == 1)
    if (
        frequency
        and random.random() < 0.6
        and not (day_count == "ACT/ACT" and (is_cut or maturity.day == 28))
    ):
        bond.start_date = today - days(0, 400 // frequency)
        dates = list(ql_schedule(bond))
        if len(dates) > 3 and random.random() < 0.4:
            bond.first_coupon = dates[2].to_date()
    return bond


@pytest.fixture(scope="module")
def priced(reused_connection):
    random = np.random.default_rng(1)
    bonds = pd.DataFrame([random_bond(random) for _ in range(500)])
    rows = reused_connection.from_df(bonds).query(
        "bonds",
        f"""SELECT discount_curve(today, ['1Y', '5Y', '20Y'], rates) AS d,
                   bond_price(d, {TERMS}, spread := spread) AS p,
                   bond_spread(d, p['clean'], {TERMS}) FROM bonds""",
    )
    return [(bond, *row) for bond, row in zip(bonds.itertuples(), rows.fetchall(), strict=True)]


def ql_bond(bond, payment_rule):
    return ql.FixedRateBond(
        0, 100.0, ql_schedule(bond), [bond.coupon], COUNTERS[bond.day_count], payment_rule,
        paymentCalendar=ql.WeekendsOnly(),
    )  # fmt: skip


def test_prices_and_accrued_interest_are_quantlibs(priced):
    for bond, curve, price, _ in priced:
        spread, settlement = ql.QuoteHandle(ql.SimpleQuote(bond.spread)), ql_date(bond.settlement)
        theirs = ql_bond(bond, ql.ModifiedFollowing)
        clean = ql.BondFunctions.cleanPrice(
            theirs, ql.ZeroSpreadedTermStructure(ql_discount(curve), spread), settlement
        )
        accrued = theirs.accruedAmount(settlement)
        found = [price["clean"], price["accrued"], price["dirty"]]
        assert found == approx([clean, accrued, clean + accrued], abs=1e-9), bond
        assert price["status"] == "ok"


def test_yields_durations_and_convexities_are_quantlibs(priced):
    """A street yield ignores weekends, so this bond pays on unadjusted dates."""
    compared = 0
    for bond, _, price, _ in priced:
        theirs, settlement = ql_bond(bond, ql.Unadjusted), ql_date(bond.settlement)
        unpaid = [flow for flow in theirs.cashflows() if flow.date() > settlement]
        paid_later = [
            flow for flow in ql_bond(bond, ql.ModifiedFollowing).cashflows() if flow.date() > settlement
        ]
        # QuantLib would add up a zero's 30/360 years, which month ends make differ from the whole.
        if len(unpaid) != len(paid_later) or (bond.frequency == 0 and bond.day_count == "30/360"):
            continue
        rate = ql.InterestRate(
            price["yield"], COUNTERS[bond.day_count], ql.Compounded, max(bond.frequency, 1)
        )
        expected = [
            ql.CashFlows.npv(theirs.cashflows(), rate, False, settlement, settlement),
            ql.BondFunctions.duration(theirs, rate, ql.Duration.Modified, settlement),
            ql.BondFunctions.convexity(theirs, rate, settlement),
        ]
        assert [price["dirty"], price["duration"], price["convexity"]] == approx(expected, abs=1e-9), bond
        compared += 1
    assert compared > 450 and any(price["yield"] < 0 for _, _, price, _ in priced)


def test_the_spread_of_a_price_is_the_one_that_made_it(priced):
    assert [spread for *_, spread in priced] == approx([bond.spread for bond, *_ in priced], abs=1e-12)


def test_a_bond_at_par_on_a_coupon_date_yields_its_coupon(con):
    spread = one(con, f"SELECT bond_spread({FLAT}, 100, '10Y', 0.05)")
    price = one(con, f"SELECT bond_price({FLAT}, DATE '2034-05-15', 0.05, spread := ?)", spread)
    assert (price["clean"], price["accrued"], price["yield"]) == approx((100, 0, 0.05), abs=1e-12)


def test_a_bond_accrues_nothing_before_it_starts(con):
    price = one(con, f"SELECT bond_price({FLAT}, DATE '2025-06-16', 0.05, 1, start_date := '2024-06-16')")
    assert (price["accrued"], price["dirty"]) == approx((0, 105 * np.exp(-0.04 * 397 / 365)))


def test_what_has_no_price_or_no_spread(con):
    matured = one(con, f"SELECT bond_price({FLAT}, DATE '2024-05-15', 0.05)")
    assert (matured["dirty"], matured["yield"], matured["status"]) == (0, None, "matured")
    failed = "discount_curve(DATE '2024-05-15', ['1Y'], [4], strict := false)"
    unpriced = one(con, f"SELECT bond_price({failed}, '5Y', 0.05)")
    assert (unpriced["clean"], unpriced["status"]) == (None, "no curve")
    for call in [
        f"bond_price({FLAT}, NULL, 0.05)",
        f"bond_spread({FLAT}, 0.98, '5Y', 0.05)",
        f"bond_spread({FLAT}, 99, DATE '2020-01-01', 0.05)",
        f"bond_spread({failed}, 99, '5Y', 0.05)",
    ]:
        assert one(con, f"SELECT {call}") is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("'5Y', 4.5", "coupon must be a decimal"),
        ("'5Y', 0.04, 0", "so coupon must be 0"),
        ("'5Y', 0.04, 5", "frequency must be 1, 2"),
        ("'5Y', 0.04, 2, 'BUS/252'", "day_count must be one of"),
        ("'5Y', 0.04, spread := 120", "spread is 120"),
        ("2030, 0.04", "maturity must be a date"),
        ("DATE '2300-01-01', 0.04", "maturity must be a date"),
        ("'5Y', 0.04, start_date := '2030-01-01'", "start_date must be before"),
        ("'5Y', 0.04, first_coupon := '2024-11-15'", "first_coupon must come after"),
        ("'5Y', 0.04, start_date := '2024-01-01', first_coupon := '2024-11-14'", "first_coupon must"),
        ("'5Y', 0.04, settlement := '2024-05-14'", "settlement must not"),
    ],
)
def test_a_wrong_argument_is_named(con, arguments, message):
    with pytest.raises(duckdb.InvalidInputException, match=f"bond_price: .*{message}"):
        con.execute(f"SELECT bond_price({FLAT}, {arguments})")
