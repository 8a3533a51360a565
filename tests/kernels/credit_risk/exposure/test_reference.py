import numpy as np
import pytest
import QuantLib as ql
from pytest import approx

from benchmarks.support.quantlib_curves import ql_discount
from tests.kernels.pricing.curves.support import pairs, rows_of
from tests.support import REFERENCE, one

ROWS = rows_of(REFERENCE / "swap_exposure.csv")
COPULAS = {
    "gaussian": "copula('gaussian', {})",
    "t4": "copula('t', {}, 4)",
    "clayton": "copula('clayton', {})",
}


def found_for(con, row):
    tenors, rates = pairs(row["zero_rates"])
    curve = f"discount_curve(DATE '2024-05-15', {tenors}, {rates})"
    swaps = [text.split() for text in row["swaps"].split("; ")]
    listed = ", ".join(f"swap('{side}', {', '.join(terms)})" for side, *terms in swaps)
    given = dict(item.split("=") for item in row["terms"].split("; ") if item)
    terms = f"{row['a']}, {row['sigma']}, threshold := '{given.get('threshold', 'inf')}', "
    terms += f"margin_period := {given.get('margin_period', 0)}"
    terms += ", paths := 262144" * ("margin_period" in given)
    if row["time"]:
        query = f"SELECT {row['quantity']} FROM exposure_profile([{listed}], {curve}, {terms}, times := [?])"
        return one(con, query, float(row["time"]))
    times = np.arange(0.5, max(float(swap[-1]) for swap in swaps) + 0.1, 0.5).tolist()
    copula = COPULAS.get(given.get("copula"), "NULL").format(given.get("parameter"))
    hazard = f"flat_hazard_curve(d, {given['hazard']}, 1 - {given['lgd']})"
    call = f"netting_set_cva([{listed}], d, {hazard}, {terms}, c := {copula}, times := ?)"
    price = one(con, f"SELECT {call} FROM (SELECT {curve} AS d)", times)
    assert price["std_error"] == 0
    return price["cva"]


@pytest.mark.parametrize("row", [r for r in ROWS if r["swaps"]], ids=lambda r: f"{r['case']}-{r['quantity']}")
def test_exposure_and_cva(con, row):
    tolerance = {"rel": 1e-3} if "margin_period" in row["terms"] else {"abs": 1e-8}
    assert found_for(con, row) == approx(float(row["value"]), **tolerance)


def test_bounds(con):
    i, k = np.arange(1, 21)[:, None], np.arange(1, 6)
    losses = np.maximum(np.cumsum((7 * i * k + k * k) % 11 - 5, axis=1), 0).tolist()
    for row in (row for row in ROWS if not row["swaps"]):
        field, _, theta = row["quantity"].partition("_theta_")
        bounds = one(
            con, "SELECT coupling_bounds(?, [0.02, 0.03, 0.05, 0.07, 0.08], ?)", losses, theta or None
        )
        assert bounds[field] == approx(float(row["value"]), abs=1e-8)


def quantlib_swaption(discount, a, sigma, side, strike, expiry, end):
    """Whole years of 365 days, so that its times are ours."""
    curve = ql_discount(discount)
    dates = [curve.referenceDate() + 365 * year for year in range(expiry, end + 1)]
    calendar, counter = ql.NullCalendar(), ql.Actual365Fixed()
    index = ql.IborIndex(
        "", ql.Period("365D"), 0, ql.USDCurrency(), calendar, ql.Unadjusted, False, counter, curve
    )
    schedule, kind = ql.Schedule(dates), ql.Swap.Payer if side == "payer" else ql.Swap.Receiver
    swap = ql.VanillaSwap(kind, 1.0, schedule, strike, counter, schedule, index, 0.0, counter)
    swap.setPricingEngine(ql.DiscountingSwapEngine(curve))
    swaption = ql.Swaption(swap, ql.EuropeanExercise(dates[0]))
    swaption.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, a, sigma), curve))
    return swaption


def test_a_single_swap_agrees_with_quantlibs_swaptions(con):
    random = np.random.default_rng(1)
    for _ in range(30):
        rates = list(random.uniform(-0.005, 0.06) + random.uniform(0, 0.01, 3))
        discount = one(con, "SELECT discount_curve(DATE '2024-05-15', ['6M', '54M', '246M'], ?)", rates)
        a, sigma, strike = (
            random.uniform(0.005, 0.2),
            random.uniform(0.002, 0.02),
            random.uniform(0.001, 0.06),
        )
        expiry = int(random.integers(1, 15))
        end = expiry + int(random.integers(1, 20))
        query = """SELECT [discounted_ee, discounted_ene]
                   FROM exposure_profile([swap('payer', 1, ?, 0, ?, 1)], ?, ?, ?, times := [?])"""
        theirs = [
            quantlib_swaption(discount, a, sigma, side, strike, expiry, end).NPV()
            for side in ("payer", "receiver")
        ]
        assert one(con, query, strike, end, discount, a, sigma, expiry) == approx(theirs, abs=3e-8)


@pytest.mark.parametrize(
    ("kind", "volatility", "engine"),
    [("normal", 0.0095, ql.BachelierSwaptionEngine), ("lognormal", 0.3, ql.BlackSwaptionEngine)],
)
def test_sigma_reprices_its_swaption(con, kind, volatility, engine):
    discount = one(con, "SELECT discount_curve(DATE '2024-05-15', ['6M', '246M'], [0.02, 0.035])")
    sigma = one(con, "SELECT sigma_from_swaption(?, 5, 10, ?, 0.03, ?, 1)", discount, volatility, kind)
    at_the_money = quantlib_swaption(discount, 0.03, sigma, "payer", 0.03, 5, 15).underlying().fairRate()
    swaption = quantlib_swaption(discount, 0.03, sigma, "payer", at_the_money, 5, 15)
    in_model = swaption.NPV()
    swaption.setPricingEngine(engine(ql_discount(discount), ql.QuoteHandle(ql.SimpleQuote(volatility))))
    assert in_model == approx(swaption.NPV(), abs=3e-8)


def test_sigma_from_a_simulated_history(con):
    """The ten-year rate moves by B(10) / 10 of the short rate. Weekends and a long gap are skipped."""
    days = np.arange(40_000)
    rates = 0.3 + np.cumsum(np.random.default_rng(1).normal(0, 0.008 / 365**0.5, len(days))) * -np.expm1(-1)
    kept = (days % 7 < 5) & ((days < 1000) | (days > 9000))
    query = """SELECT sigma_from_history(DATE '1900-01-01' + day::INTEGER, rate, 10, 0.1)
               FROM (SELECT unnest(?) AS day, unnest(?) AS rate)"""
    assert one(con, query, days[kept].tolist(), rates[kept].tolist()) == approx(0.008, rel=0.015)
