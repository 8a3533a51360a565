import datetime

import duckdb
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from benchmarks.support.quantlib_curves import ql_date
from tests.kernels.pricing.curves.support import pairs, ql_cds, rows_of
from tests.support import REFERENCE, one

ISDA = rows_of(REFERENCE / "cds_isda.csv")
TENORS = ["3M", "6M", "9M", "1Y", "3Y", "5Y", "7Y", "10Y"]
FLAT = "(SELECT discount_curve(DATE '2024-05-15', ['1Y'], [0.04]) AS d)"


@pytest.mark.parametrize("case", ISDA, ids=lambda case: case["case"])
def test_the_standard_model(con, case):
    query = """SELECT h, p, survival_probability(h, p.maturity), cds_cs01(d, $4, $5, $7, $8, $6),
                      cds_upfront(d, $7, p.quoted_spread, $8, $6), cds_quoted_spread(d, $7, p.upfront, $8, $6)
               FROM (SELECT *, cds_price(h, d, $7, $8) AS p
                     FROM (SELECT d, hazard_curve(d, $4, $5, $6) AS h
                           FROM (SELECT discount_curve($1, $2, $3) AS d)))"""
    terms = float(case["recovery"]), case["contract"], float(case["coupon"])
    arguments = case["trade_date"], *pairs(case["zero_rates"]), *pairs(case["par_spreads"]), *terms
    curve, price, survival, cs01, upfront, quoted = con.execute(query, arguments).fetchone()
    for name in ("maturity", "accrual_start", "cash_settle", "accrued_days"):
        assert str(price[name]) == case[name]
    for name in ("protection_pv", "clean_annuity", "par_spread", "upfront", "dirty_pv", "quoted_spread"):
        assert price[name] == approx(float(case[name]), abs=1e-9)
    assert curve["hazards"] == approx([float(hazard) for hazard in case["hazards"].split()], abs=1e-9)
    found = {"survival": survival, "cs01": cs01["total"], "upfront": upfront, "quoted_spread": quoted}
    assert found == approx({name: float(case[name]) for name in found}, abs=1e-9)
    assert sum(cs01["by_tenor"]) == approx(cs01["total"], rel=5e-3)


def test_markits_figures(con, shared):
    folder, curves = shared / "data" / "credit", {}
    for name, rows in pd.read_csv(folder / "discount_curves.csv").groupby("curve"):
        first = rows.iloc[0]
        quotes = first.trade_date, list(rows.tenor), list(rows.par_rate)
        leg = int(first.fixed_months), first.fixed_basis
        curves[name] = one(con, "SELECT discount_curve(?, ?, ?, 'par', ?, ?)", *quotes, *leg)
        query = "SELECT list(discount_factor(?, day::DATE)) FROM unnest(?) t(day)"
        assert one(con, query, curves[name], list(rows.date)) == approx(list(rows.discount), abs=1e-10)
    for row in pd.read_csv(folder / "cds_markit.csv").itertuples():
        terms = curves[row.curve], row.maturity, row.quoted_spread, row.coupon, row.recovery
        money = row.notional * one(con, "SELECT cds_upfront(?, ?, ?, ?, ?)", *terms)
        if row.quantity == "upfront":
            assert money == approx(row.published, abs=0.001)
        else:
            settled = one(con, "SELECT discount_factor(?, DATE '2021-07-29')", curves[row.curve])
            assert money * settled == approx(row.published, abs=0.05)


@pytest.fixture
def random_curves(con):
    """Rates from -1% to 8%, and names from 10 bp to distress, whose quotes come from a known curve."""
    random = np.random.default_rng(1)
    rows = [
        {
            "today": datetime.date(2012, 1, 2) + datetime.timedelta(int(7 * random.integers(750) + i % 5)),
            "rates": random.uniform(-0.01, 0.08) + random.uniform(-0.003, 0.003, 3),
            "rates_of_default": 10 ** random.uniform(-2.8, 0.1) * random.uniform(0.7, 1.4, 3),
            "recovery": random.uniform(0.3, 0.7),
        }
        for i in range(80)
    ]
    con.from_df(pd.DataFrame(rows)).create("drawn")
    con.execute(
        """CREATE TABLE curves AS
           SELECT *, hazard_curve(d, $1, spreads, recovery) AS h FROM (
               SELECT d, recovery, list(p.par_spread ORDER BY k) AS spreads FROM (
                   SELECT *, cds_price({'trade_date': today, 'times': [1, 4, 9], 'hazards': rates_of_default,
                                        'recovery': recovery}, d, tenor, 0.01) AS p
                   FROM (SELECT *, discount_curve(today, ['6M', '4Y', '12Y'], rates) AS d FROM drawn),
                        unnest($1) WITH ORDINALITY t(tenor, k))
               GROUP BY ALL)""",
        [TENORS],
    )
    assert one(con, "SELECT count(*) FROM curves WHERE h.status = 'ok'") == len(rows)


def test_quantlib_agrees_and_each_curve_reprices_its_quotes(con, random_curves):
    query = """SELECT h, d, tenor, spreads[k], cds_price(h, d, tenor, 0.05)
               FROM curves, unnest(?) WITH ORDINALITY t(tenor, k)"""
    compared = 0
    for hazard, discount, tenor, quote, price in con.execute(query, [TENORS]).fetchall():
        assert price["par_spread"] == approx(quote, rel=1e-12)
        swap, maturity = ql_cds(hazard, discount, tenor, 0.05)
        assert ql_date(price["maturity"]) == maturity
        if len(swap.coupons()) > 1:  # QuantLib drops the last day of a single period
            assert price["upfront"] == approx(swap.fairUpfront(), abs=2e-7)
            assert price["protection_pv"] == approx(swap.defaultLegNPV(), abs=2e-7)
            compared += 1
    assert compared > 550


@pytest.mark.parametrize(("kind", "field"), [("quoted", "quoted_spread"), ("upfront", "upfront")])
def test_each_kind_of_quote_gives_the_same_curve(con, random_curves, kind, field):
    query = f"""SELECT h.hazards,
                       hazard_curve(d, list(tenor), list(p.{field}), h.recovery, '{kind}', 0.05).hazards
                FROM (SELECT h, d, tenor, cds_price(h, d, tenor, 0.05) AS p FROM curves, unnest(?) t(tenor))
                GROUP BY h, d"""
    for expected, found in con.execute(query, [TENORS]).fetchall():
        assert found == approx(expected, rel=1e-7)


def test_sides_notional_and_jump_to_default(con):
    query = f"SELECT cds_price(flat_hazard_curve(d, ?, 0.3), d, '5Y', 0.05, ?, 1e6) FROM {FLAT}"
    buyer, seller = one(con, query, 0.02, "buyer"), one(con, query, 0.02, "Seller")
    for name in ("protection_pv", "upfront", "dirty_pv", "jump_to_default", "accrued"):
        assert seller[name] == -buyer[name] != 0
    assert (seller["side"], seller["par_spread"]) == ("seller", buyer["par_spread"])
    assert buyer["accrued"] == approx(1e6 * 0.05 * 57 / 360)
    at_default = one(con, query, 1e4, "buyer")["dirty_pv"]
    assert buyer["jump_to_default"] == approx(at_default - buyer["dirty_pv"], abs=100)  # the model's half day


def test_cs01_by_tenor_follows_the_order_given(con):
    query = f"SELECT cds_cs01(d, ['10Y', '1Y', '5Y'], [0.02, 0.005, 0.01], '5Y', 0.01) FROM {FLAT}"
    risk = one(con, query)
    assert risk["by_tenor"] == approx([0, 0, risk["total"]], abs=1e-7)


def test_matured_and_missing_trades(con):
    query = f"SELECT cds_price(hazard_curve(d, ['5Y'], [?]), d, ?::DATE, 0.01) FROM {FLAT}"
    matured, no_curve = one(con, query, 0.01, "2024-03-20"), one(con, query, -0.01, "2029-06-20")
    assert (matured["status"], matured["dirty_pv"]) == ("matured", 0)
    assert (no_curve["status"], no_curve["dirty_pv"]) == ("no curve", None)
    assert one(con, query, 0.01, None) is None
    assert one(con, query, 0.01, "2024-05-16")["status"] == "ok"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("cds_upfront(d, '5Y', 120, 0.01)", "pass 120 bp as 0.012"),
        ("cds_upfront(d, '5Y', 0.01, 100)", "coupon is 100"),
        ("cds_upfront(d, '5Y', 0.01, 0.01, 40)", "recovery is 40"),
        ("cds_upfront(d, '4M', 0.01, 0.01)", "whole quarters"),
        ("cds_quoted_spread(d, '5Y', 12, 0.01)", "pass 5 points as 0.05"),
        ("cds_price(flat_hazard_curve(d, 0.01), d, 5, 0.01, 'long')", "buyer, seller"),
        ("cds_price(flat_hazard_curve(d, 0.01), discount_curve('2024-05-16', [1], [0]), 5, 0)", "trade date"),
        ("cds_cs01(d, ['5Y', 5::VARCHAR], [0.01, 0.01], 5, 0.01)", "the tenor 5 is repeated"),
    ],
)
def test_mistakes(con, call, words):
    with pytest.raises(duckdb.Error, match=f"{call.partition('(')[0]}: .*{words}"):
        one(con, f"SELECT {call} FROM {FLAT}")
