"""What must hold for any book of instruments, and the cases in which sensitivities fail."""

import datetime

import duckdb
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.stats import norm

from benchmarks.support.instrument_books import RATE_TENORS, market, random_book, store_book, store_market
from benchmarks.support.quantlib_book import QuantLibBook
from benchmarks.support.samples import add_series
from tests.books.support import headline, hold, risk
from tests.support import one

TODAY = datetime.date(2024, 5, 15)
MIXED = {"bond": 4, "swap": 3, "cds": 2, "option": 4, "fx_forward": 2}
BOND = {"kind": "bond", "currency": "USD", "maturity": datetime.date(2054, 5, 15), "coupon": 0.04}
BOND |= {"frequency": 2, "day_count": "ACT/ACT", "instrument": "bond", "quantity": 25e6}
CALL = {"kind": "option", "currency": "USD", "underlying": "stock 0", "option_type": "call", "strike": 100}
CALL |= {"maturity": datetime.date(2024, 11, 15), "volatility": "volatility", "multiplier": 100}
CALL |= {"dividend_yield": 0.0, "instrument": "call", "quantity": 1000}
CDS = {"kind": "cds", "currency": "USD", "entity": "name 0", "maturity": datetime.date(2029, 6, 20)}
CDS |= {"coupon": 0.01, "instrument": "cds", "quantity": 20e6}


@pytest.fixture
def levels(con):
    levels, about = market(300)
    store_market(con, levels, about)
    return levels


def values(con, book="b"):
    return dict(con.sql(f"SELECT position, value FROM book_values('{book}')").fetchall())


def stressed(con, moves, level="book"):
    shocks = [{"series": series, "move": move} for series, move in moves.items()]
    rows = con.sql(f"FROM book_stress('b', {shocks}, others := 'hold') WHERE level = '{level}'").df()
    assert all(status.startswith(("ok", "note")) for status in rows.status)
    return rows.expected_pnl[0] if level == "book" else rows.set_index("position").expected_pnl


def replayed_crisis(con, factors):
    """The market's first day becomes the eve of a crisis, in which each series is multiplied."""
    for pattern, factor in factors.items():
        query = "UPDATE market_data SET value = value / ? WHERE series LIKE ? AND date = '2023-03-23'"
        con.execute(query, [factor, pattern])
    query = "SELECT pnl, status FROM book_replay('b', '2023-03-23', '2023-03-24') WHERE level = 'book'"
    return con.sql(query).fetchall()[0]


def test_a_short_call_gains_in_a_crash_though_volatility_triples(con, levels):
    store_book(con, [CALL | {"quantity": -1000, "maturity": datetime.date(2024, 6, 14)}])
    pnl, status = replayed_crisis(con, {"stock 0": 0.72, "volatility": 2.7})
    assert status == "ok" and 0.5 * -values(con)["call"] < pnl < -values(con)["call"]


def test_sold_protection_loses_no_more_than_a_default_would_cost(con, levels):
    store_book(con, [CDS])
    con.execute("UPDATE market_data SET value = 0.46 WHERE series LIKE 'name 0%' AND date = '2023-03-24'")
    pnl, _ = replayed_crisis(con, {})
    linear = one(con, "SELECT sum(amount) FROM book_sensitivities('b') WHERE measure = 'cs01'") * 4300
    assert linear > 30e6 and -0.6 * 20e6 < pnl + values(con)["cds"] < -0.5 * 20e6


def test_a_long_bond_is_convex(con, levels):
    store_book(con, [BOND])
    rises = {f"USD {years}Y": 0.02 for years in RATE_TENORS}
    book, today = QuantLibBook([BOND], levels.iloc[-1], TODAY), levels.iloc[-1]
    (expected,) = book.values(today.add(pd.Series(rises), fill_value=0)) - book.values(today)
    linear = -200 * one(con, "SELECT sum(amount) FROM book_sensitivities('b')")
    assert stressed(con, rises) == approx(expected, rel=1e-9) and 0.75 < expected / linear < 0.85


def test_a_euro_bond_falls_with_the_euro(con, levels):
    store_book(con, [BOND | {"currency": "EUR"}])
    assert stressed(con, {"EURUSD": -0.1}) == approx(-0.1 * values(con)["bond"], rel=1e-12)


def test_put_call_parity_holds_in_every_scenario(con, levels):
    put = CALL | {"instrument": "put", "option_type": "put", "quantity": -1000}
    zero = BOND | {"maturity": CALL["maturity"], "coupon": 0, "frequency": 0, "quantity": 1e7}
    store_book(con, [CALL, put, zero])
    hold(con, "stock 0", "quantity", -1e5)
    assert sum(values(con).values()) == approx(0, abs=1e-6)
    assert headline(con, "horizon := 10") == (approx(0, abs=1e-6), approx(0, abs=1e-6), "ok")


def test_a_par_swap_is_worth_nothing(con, levels):
    terms = {"kind": "swap", "start_date": datetime.date(2024, 5, 17), "quantity": 1e8}
    rows = [
        terms
        | {"instrument": series, "currency": series[:3], "coupon": levels[series].iloc[-1]}
        | {"maturity": datetime.date(2024 + years, 5, 17)}
        for years in RATE_TENORS
        for series in (f"USD {years}Y", f"EUR {years}Y")
    ]
    store_book(con, [row | {"instrument": f"{row['instrument']} swap"} for row in rows])
    assert list(values(con).values()) == approx([0] * 10, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_nothing_loses_more_than_it_can(con, levels, seed):
    rows = random_book({"bond": 10, "cds": 6, "option": 20}, TODAY, seed=seed)
    styles = [
        {"exercise": "american"} if row["kind"] == "option" and i % 2 else {} for i, row in enumerate(rows)
    ]
    store_book(con, [row | style | {"quantity": 1.0} for row, style in zip(rows, styles, strict=True)])
    random = np.random.default_rng(seed)
    rates, spreads = random.uniform(0, 0.1), random.uniform(0, 0.5)
    moves = {name: rates if name[:3] in ("USD", "EUR") else spreads for name in levels if name[-1] in "YB"}
    moves |= {name: random.uniform(-0.95, 2) for name in ("stock 0", "stock 1", "volatility", "EURUSD")}
    after = stressed(con, moves, "position") + pd.Series(values(con))
    assert all(value >= (-0.6 if name.startswith("cds") else -1e-12) for name, value in after.items())


def test_a_book_and_its_negative_cancel(con, levels):
    store_book(con, random_book(MIXED, TODAY))
    con.execute("INSERT INTO positions SELECT * REPLACE (-amount AS amount, 'hedge' AS desk) FROM positions")
    assert headline(con, "horizon := 5") == (approx(0, abs=1e-6), approx(0, abs=1e-6), "ok")
    assert one(con, "SELECT sum(pnl) FROM book_pnl('b', '2024-05-01')") == approx(0, abs=1e-6)


def test_the_causes_add_up_and_little_is_left_over(con, levels):
    store_book(con, random_book(MIXED, TODAY))
    hold(con, "USD 5Y", "dv01", 500, position="linear")
    causes = con.sql("FROM book_pnl_explain('b', '2024-01-01')").df()
    pnl = con.sql("FROM book_pnl('b', '2024-01-01')").df().groupby(["date", "position"]).pnl.sum()
    assert causes.groupby(["date", "position"]).pnl.sum().to_numpy() == approx(pnl.to_numpy(), abs=1e-7)
    sizes = causes.pnl.abs().groupby(causes.cause).sum()
    assert set(sizes.index) == {"time", "equity", "rates", "credit", "fx", "volatility", "cross"}
    assert sizes.min() > 0 and sizes["cross"] < 0.02 * sizes.sum()


def test_small_moves_agree_with_the_sensitivities(con, levels):
    store_book(con, random_book(MIXED, TODAY))
    bumps, today = con.sql("FROM book_sensitivities('b')").df(), levels.iloc[-1]
    random = np.random.default_rng(1)
    moves = pd.Series({name: random.normal() * (1e-7 if abs(today[name]) < 0.5 else 1e-5) for name in levels})
    move, change = moves[bumps.series].to_numpy(), (moves * today)[bumps.series].to_numpy()
    per_unit = {
        "delta": change,
        "gamma": change**2 / 2,
        "vega": change,
        "dv01": -1e4 * move,
        "cs01": -1e4 * move,
    }
    linear = bumps.amount * np.select([bumps.measure == name for name in per_unit], list(per_unit.values()))
    expected = linear.groupby(bumps.position).sum()
    assert stressed(con, moves, "position")[expected.index].to_numpy() == approx(
        expected.to_numpy(), rel=1e-3
    )


def test_an_options_greeks_and_one_on_a_future(con, levels):
    future = {
        "instrument": "future",
        "kind": "future",
        "underlying": "stock 0",
        "multiplier": 50,
        "quantity": 2,
    }
    store_book(con, [future, CALL | {"underlying": "future", "rate": 0.03}])
    years = (CALL["maturity"] - TODAY).days / 365
    size, deviation = 1e5 * np.exp(-0.03 * years), 0.22 * np.sqrt(years)
    assert values(con) == {
        "future": 0,
        "call": approx(size * 100 * (2 * norm.cdf(deviation / 2) - 1), rel=1e-12),
    }
    query = "SELECT position || ' ' || measure, amount FROM book_sensitivities('b')"
    density = size * norm.pdf(deviation / 2)
    assert dict(con.sql(query).fetchall()) == approx(
        {"future delta": 100, "call delta": size * norm.cdf(deviation / 2)}
        | {"call gamma": density / (100 * deviation), "call vega": density * np.sqrt(years)},
        rel=1e-5,
    )


def test_marks_are_reproduced_and_never_read_ahead(con, levels):
    store_book(con, [BOND | {"spread": "BBB"}, CALL])
    con.execute("INSERT INTO instrument_prices VALUES ('bond', $1, 80), ('call', $1, 8)", ["2024-05-10"])
    earlier = con.sql("FROM book_values('b', '2024-05-14')").fetchall()
    con.execute("INSERT INTO instrument_prices VALUES ('bond', $1, 81.5), ('call', $1, 9.25)", [TODAY])
    assert values(con) == approx({"bond": 0.815 * 25e6, "call": 9.25e5}, rel=1e-10)  # on a coupon day
    assert con.sql("FROM book_values('b', '2024-05-14')").fetchall() == earlier
    pnl = one(con, "SELECT sum(pnl) FROM book_pnl('b', '2024-05-15')")
    assert pnl == approx(sum(values(con).values()) + 0.02 * 25e6 - sum(row[2] for row in earlier), rel=1e-10)


def test_a_mark_that_is_too_late_to_be_used_is_named(con, levels):
    store_book(con, [BOND])
    con.execute("INSERT INTO instrument_prices VALUES ('bond', '2024-05-16', 70)")
    assert headline(con)[2].startswith("warning: every mark of bond is later than this day")


def test_risk_that_is_left_out_is_named(con, levels):
    store_book(con, [BOND, CALL | {"volatility": None}])
    con.execute("INSERT INTO instrument_prices VALUES ('bond', $1, 70), ('call', $1, 9)", [TODAY])
    status = headline(con)[2]
    assert (
        status.startswith("warning")
        and "spread risk of bond" in status
        and "volatility risk of call" in status
    )


def test_a_matured_instrument_is_worth_nothing(con, levels):
    over = {"maturity": datetime.date(2024, 3, 20)}
    store_book(con, [BOND | over, CALL | over, CDS | over])
    hold(con, "stock 0", "quantity", 1000)
    hold(con, "stock 0", "shares", 1000, book="plain")
    assert values(con) == {"bond": 0, "call": 0, "cds": 0, "stock 0": approx(1e5)}
    assert headline(con, "model := 'historical'") == approx(headline(con, "model := 'historical'", "plain"))


def test_an_option_that_expires_within_the_horizon_pays_off(con, levels):
    store_book(con, [CALL | {"maturity": datetime.date(2024, 5, 17)}])
    assert headline(con, "horizon := 10")[0] == approx(values(con)["call"])


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        (BOND | {"coupon": 4.5}, "bond: its coupon is 4.5, which looks like a percent"),
        (BOND | {"currency": "GBP"}, "GBP"),
        (BOND | {"kind": "swaption"}, "the kind 'swaption' is not supported"),
        (CALL | {"strike": None}, "call: it has no strike"),
        (CALL | {"volatility": None}, "call has no mark"),
        (CDS | {"entity": "nobody"}, "no series of kind cds has the entity 'nobody'"),
    ],
)
def test_no_position_drops_out_in_silence(con, levels, terms, words):
    store_book(con, [terms])
    hold(con, "stock 1", "quantity", 1000)
    for query in (
        "SELECT var, status FROM book_risk('b') WHERE level = 'book'",
        "SELECT pnl, status FROM book_replay('b', '2024-01-02', '2024-03-01') WHERE level = 'book'",
        "SELECT expected_pnl, status FROM book_stress('b', [{series: 'BBB', move: 0.01}], others := 'hold')",
        "SELECT value, status FROM book_values('b') WHERE desk IS NOT NULL",
        "SELECT amount, status FROM book_sensitivities('b') WHERE desk IS NOT NULL",
        "SELECT pnl, status FROM book_pnl('b', '2024-05-15') WHERE desk IS NOT NULL",
    ):
        try:
            figure, status = con.sql(query).fetchall()[0]
        except duckdb.InvalidInputException as refusal:
            figure, status = None, f"failed: {refusal}"
        assert figure is None and status.startswith("failed") and words in status, query


def test_rates_are_inverted_and_crossed(con, levels):
    add_series(con, 1.5 * levels[["stock 1"]].set_axis(["USDJPY"], axis=1), "other")
    cash = [
        {"instrument": code, "kind": "cash", "currency": code, "quantity": 1e6}
        for code in ("EUR", "USD", "JPY")
    ]
    store_book(con, cash, currency="EUR")
    hold(con, "stock 0", "quantity", 11)
    assert values(con) == approx({"EUR": 1e6, "USD": 1e6 / 1.1, "JPY": 1e6 / 150 / 1.1, "stock 0": 1000})
    assert stressed(con, {"EURUSD": 0.25, "USDJPY": 1.0}, "position").to_dict() == approx(
        {"EUR": 0, "USD": -0.2e6 / 1.1, "JPY": -0.6e6 / 150 / 1.1, "stock 0": -200}
    )


def test_an_fx_series_that_is_the_wrong_way_up_is_refused(con, levels):
    store_book(con, [BOND | {"currency": "EUR"}])
    con.execute("UPDATE positions SET fx_series = '1/EURUSD'")
    with pytest.raises(duckdb.Error, match="wrong way up.*Write EURUSD"):
        risk(con)


def test_a_trade_in_an_instrument_is_converted_too(con, levels):
    store_book(con, [BOND | {"currency": "EUR"}])
    trades = [{"series": "bond", "measure": "quantity", "amount": -20e6}]
    query = f"SELECT var_before, var_after FROM book_what_if('b', {trades})"
    before, after = con.sql(query).fetchall()[0]
    assert before == approx(headline(con)[0]) and after == approx(before / 5)


def test_risk_against_a_benchmark_is_that_of_the_difference(con, levels):
    store_book(con, [BOND])
    hold(con, "stock 0", "quantity", 1e5)
    hold(con, "stock 0", "quantity", 7, book="index")
    total = sum(values(con).values())
    relative = risk(con, "model := 'historical', benchmark := 'index'").query("level == 'book'")
    hold(con, "stock 0", "quantity", -total / 100, position="short")
    expected = risk(con, "model := 'historical'").query("level == 'book'")
    assert list(relative.es) == approx(list(expected.es)) and list(relative.book_value) == approx([total] * 2)


def test_a_benchmark_needs_a_value_and_must_exist(con, levels):
    store_book(con, [BOND])
    hold(con, "USD 5Y", "dv01", 100, book="index")
    var, _, status = headline(con, "benchmark := 'index'")
    assert np.isnan(var) and status.startswith("failed") and "value" in status
    with pytest.raises(duckdb.Error, match="nobody"):
        risk(con, "benchmark := 'nobody'")


def test_the_backtest_forecasts_what_book_risk_does(con, levels):
    store_book(con, random_book(MIXED, TODAY))
    asked = "model := 'historical', window_days := 250"
    history = con.sql(f"FROM book_backtest('b', 1, {asked}) WHERE alpha = 0.01").df()
    assert history["var"].tolist() == approx([headline(con, f"as_of := '2024-05-14', {asked}")[0]])
    assert history.pnl.tolist() == approx([one(con, "SELECT sum(pnl) FROM book_pnl('b', '2024-05-15')")])
