import duckdb
import numpy as np
import pandas as pd
import pytest
import QuantLib as ql
from pytest import approx

from tests.support import one

ORDINARY = {"volatility": (0.05, 0.8), "rate": (0, 0.1), "dividends": (0, 0.08)}
NEGATIVE = {"volatility": (0.03, 0.6), "rate": (-0.03, 0), "dividends": (-0.03, 0.01)}
ANY = {"years": (0.01, 10), "volatility": (0.01, 1.5), "rate": (-0.05, 0.2), "dividends": (-0.05, 0.2)}


def random_options(count, **ranges):
    """With a strike of 100."""
    random = np.random.default_rng(count)
    options = pd.DataFrame({name: random.uniform(*limits, count) for name, limits in ranges.items()})
    sign = random.choice([1, -1], count)
    spot = 100 * np.exp(random.uniform(-0.5, 0.5, count))
    return options.assign(sign=sign, option_type=np.where(sign > 0, "call", "put"), spot=spot)


def priced(con, options, exercise="european"):
    call = f"option_price(option_type, spot, 100, years, volatility, rate, dividends, '{exercise}')"
    return con.from_df(options).select(f"unnest({call})").df()


def intrinsic(options):
    return np.maximum(options.sign * (options.spot - 100), 0)


def ql_calculator(option, forward):
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if option.sign > 0 else ql.Option.Put, 100)
    deviation, discount = option.volatility * option.years**0.5, np.exp(-option.rate * option.years)
    return ql.BlackCalculator(payoff, forward, deviation, discount)


def test_european_prices_and_greeks_are_quantlibs(con):
    options = random_options(500, **ANY)
    for option, found in zip(options.itertuples(), priced(con, options).to_numpy(), strict=True):
        spot, years = option.spot, option.years
        black = ql_calculator(option, spot * np.exp((option.rate - option.dividends) * years))
        expected = [black.value(), black.delta(spot), black.gamma(spot), black.vega(years)]
        assert found == approx([*expected, black.theta(spot, years), black.rho(years)], abs=1e-10)


def test_an_option_on_a_future_is_blacks(con):
    options = random_options(50, **ANY)
    call = "option_price(option_type, spot, 100, years, volatility, rate, underlying := 'future')"
    for option, (found,) in zip(
        options.itertuples(), con.from_df(options).select(call).fetchall(), strict=True
    ):
        black = ql_calculator(option, option.spot)
        expected = [black.value(), black.deltaForward(), black.gammaForward(), -option.years * black.value()]
        assert [found[name] for name in ("price", "delta", "gamma", "rho")] == approx(expected, abs=1e-10)


def test_put_call_parity(con):
    options = random_options(2000, **ANY)
    calls, puts = (priced(con, options.assign(option_type=kind)).price for kind in ("call", "put"))
    asset, cash = np.exp(-options.dividends * options.years), np.exp(-options.rate * options.years)
    assert list(calls - puts) == approx(list(options.spot * asset - 100 * cash), abs=1e-12)


def tree_prices(options, steps):
    """American and European values on one binomial tree, so that their difference has little of its error."""
    sign, spot, years, volatility, rate, dividends = (
        options[name].to_numpy() for name in ("sign", "spot", "years", "volatility", "rate", "dividends")
    )
    step = years / steps
    jump, growth, discount = (
        volatility * np.sqrt(step),
        np.exp((rate - dividends) * step),
        np.exp(-rate * step),
    )
    up = 1 / (1 + np.exp(jump))
    spots = spot * growth**steps * np.exp(jump * np.arange(-steps, steps + 1, 2)[:, None])
    values = np.stack([np.maximum(sign * (spots - 100), 0)] * 2)
    for _ in range(steps):
        spots = spots[:-1] * (np.exp(jump) / growth)
        values = discount * up * values[:, 1:] + discount * (1 - up) * values[:, :-1]
        values[0] = np.maximum(values[0], sign * (spots - 100))
    return values[:, 0]


@pytest.mark.parametrize(
    ("years", "ranges", "typical", "worst"),
    [
        ((0.01, 1), ORDINARY, 0.025, 0.12),
        ((1, 3), ORDINARY, 0.06, 0.25),
        ((3, 10), ORDINARY, 0.22, 0.9),
        ((0.01, 3), NEGATIVE, 0.03, 0.3),
    ],
)
def test_american_prices_are_near_a_fine_trees(con, years, ranges, typical, worst):
    options = random_options(150, years=years, **ranges)
    american, european = tree_prices(options, 600)
    expected = np.maximum(priced(con, options).price + american - european, intrinsic(options))
    errors = priced(con, options, "american").price - expected
    assert np.sqrt(np.mean(errors**2)) < typical and errors.abs().max() < worst


def test_american_greeks_are_near_quantlibs_finite_differences(con):
    today = ql.Settings.instance().evaluationDate = ql.Date(15, 5, 2024)
    days = ql.Actual365Fixed()

    def theirs(volatility=0.25, rate=0.05, life=365):
        rates, dividends = (ql.YieldTermStructureHandle(ql.FlatForward(today, r, days)) for r in (rate, 0.01))
        surface = ql.BlackVolTermStructureHandle(
            ql.BlackConstantVol(today, ql.NullCalendar(), volatility, days)
        )
        process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(95)), dividends, rates, surface)
        option = ql.VanillaOption(
            ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.AmericanExercise(today, today + life)
        )
        option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, 400, 400))
        return option

    expected = {
        "price": theirs().NPV(),
        "delta": theirs().delta(),
        "gamma": theirs().gamma(),
        "vega": (theirs(volatility=0.26).NPV() - theirs(volatility=0.24).NPV()) / 0.02,
        "theta": (theirs(life=360).NPV() - theirs(life=370).NPV()) * 36.5,
        "rho": (theirs(rate=0.051).NPV() - theirs(rate=0.049).NPV()) / 0.002,
    }
    assert one(con, "SELECT option_price('put', 95, 100, 1, 0.25, 0.05, 0.01, 'american')") == approx(
        expected, rel=0.02
    )


def test_an_american_option_keeps_its_bounds(con):
    options = random_options(5000, **ANY)
    options.loc[::5, "volatility"] = 10 ** np.linspace(-12, 0.69, 1000)
    options.loc[::7, "rate"] = options.loc[::11, "dividends"] = 0.0
    options.loc[::13, "years"] = 1e-6
    american, european = priced(con, options, "american"), priced(con, options).price
    assert np.isfinite(american.to_numpy()).all()
    assert (american.price >= np.maximum(european, intrinsic(options))).all()
    # The most that early exercise can earn is the interest on what it receives, and on what it gives up.
    interest = 100 * abs(np.expm1(-options.rate * options.years))
    dividends = options.spot * abs(np.expm1(-options.dividends * options.years))
    assert (american.price <= european + interest + dividends + 1e-12).all()


@pytest.mark.parametrize("exercise", ["european", "american"])
def test_the_volatility_of_a_price_is_the_one_that_made_it(con, exercise):
    options = random_options(400, **ANY)
    greeks = priced(con, options, exercise)
    options = options.assign(price=greeks.price)[greeks.vega > 1e-3]
    call = f"implied_volatility(option_type, price, spot, 100, years, rate, dividends, '{exercise}')"
    assert len(options) > 300
    assert [found for (found,) in con.from_df(options).select(call).fetchall()] == approx(
        list(options.volatility), abs=1e-9
    )


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("'call', 110, 100, 0, 0.2", {"price": 10, "delta": 1, "gamma": 0, "vega": 0}),
        ("'put', 90, 100, 0, 0.2, 0.05, 0, 'american'", {"price": 10, "delta": -1, "theta": 0}),
        ("'call', 100, 100, 0, 0.2", {"price": 0, "gamma": None}),
        ("'call', 100, 100, 2, 0, 0.05", {"price": 100 - 100 * np.exp(-0.1), "delta": 1, "gamma": 0}),
        ("'put', 50, 100, 2, 0.2, 0.05, 0, 'american'", {"price": 50, "delta": -1, "vega": 0, "theta": 0}),
        # Best exercised after log(2) / 0.1 years.
        ("'put', 100, 100, 10, 0, 0.1, 0.2, 'american'", {"price": 25}),
    ],
)
def test_certain_payoffs(con, arguments, expected):
    found = one(con, f"SELECT option_price({arguments})")
    assert {name: found[name] for name in expected} == approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    "arguments",
    [
        "'call', 9, 110, 100, 1",
        "'call', 111, 110, 100, 1",
        "'call', 0, 50, 100, 1",
        "'call', 1, 100, 100, 0",
        "'put', 50, 50, 100, 1, 0.05, 0, 'american'",
    ],
)
def test_a_price_that_fixes_no_volatility_gives_null(con, arguments):
    assert one(con, f"SELECT implied_volatility({arguments})") is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("'call', 100, 100, 1, 20", "volatility is 20"),
        ("'call', 100, 100, 1, 0.2, 4", "rate is 4"),
        ("'call', 100, 100, 1, 0.2, 0.04, 2", "dividend_yield is 2"),
        ("'call', 100, 100, 1, 0.2, 0.04, 0.02, underlying := 'future'", "a future has none"),
        ("'call', 100, 100, -1, 0.2", "years must be"),
        ("'call', 0, 100, 1, 0.2", "spot must be"),
        ("'straddle', 100, 100, 1, 0.2", "option_type must be"),
        ("'call', 100, 100, 1, 0.2, exercise := 'bermudan'", "exercise must be"),
    ],
)
def test_a_wrong_argument_is_named(con, arguments, message):
    with pytest.raises(duckdb.InvalidInputException, match=f"option_price: .*{message}"):
        con.execute(f"SELECT option_price({arguments})")
