"""Figures worked out by hand, and on real data where that is at hand."""

import json

import pytest

import duckcop
from tests.books.support import headline, hold, risk
from tests.support import duckcop_command, load_market_file, one

HISTORICAL = "model := 'historical', window_days := 500"
HEADLINE = """
    SELECT min(var) FILTER (alpha = 0.01) AS var, min(es) FILTER (alpha = 0.025) AS es
    FROM book_risk('{}', {}) WHERE level = 'book'
"""
AWKWARD_MARKET = """
    INSERT INTO market_series (series, kind, unit) SELECT unnest(['A', 'B', 'CASH', 'OIL']), 'stock', 'level';
    INSERT INTO market_data BY NAME UNPIVOT (
        SELECT DATE '2020-01-06' + (i // 5 * 7 + i % 5)::INT AS date,
               if(i % 50 = 10, 97e0, 100) AS A, if(i % 50 = 35, 97e0, 100) AS B,
               100 * 1.0001 ^ i AS CASH, if(i = 400, -35e0, 20 + i % 2) AS OIL
        FROM range(501) t(i)
    ) ON COLUMNS(* EXCLUDE date) INTO NAME series VALUE value
"""
STOCKS = "AIG ALL CAT DD DIS HD IBM MCD MET PFE WFC WMT".split()
RATE, CREDIT = ("DGS10", "dv01", 9000), ("CAIG1U5", "cs01", 4500)
REAL_BOOKS = [
    ([RATE], "2012-12-31", 144_000.00, 141_381.82),
    ([("DGS3MO", "dv01", 2500)], "2012-12-31", 7_500.00, 7_363.64),
    ([CREDIT], "2012-04-27", 191_161.80, 190_336.07),
    ([("IBM", "shares", 5000), ("PFE", "shares", 40_000)], "2012-12-31", 54_799.91, 53_818.27),
    ([("AIG", "value", -1e6)], "2009-08-31", 331_999.67, 344_249.27),
    (
        [*((stock, "value", 1e6) for stock in STOCKS), ("SP500", "value", -8e6), RATE, CREDIT],
        "2012-04-27",
        261_271.87,
        245_141.93,
    ),
]


def cents(value):
    return pytest.approx(value, abs=0.005)


@pytest.fixture
def awkward(con):
    con.execute(AWKWARD_MARKET)
    return con


@pytest.fixture
def real(con, shared):
    folder = shared / "data" / "market"
    load_market_file(con, folder / "stocks_daily_2004_2012.csv", "stock", "level")
    load_market_file(con, folder / "sp500_daily.csv", "equity_index", "level")
    load_market_file(con, folder / "treasury_cmt_daily.csv", "treasury_yield", "percent", ["DGS10", "DGS3MO"])
    load_market_file(con, folder / "cds_5y_daily_2006_2012.csv", "cds", "bp", ["CAIG1U5"])
    return con


@pytest.mark.parametrize("order", ["AB", "BA"])
def test_ties_at_the_quantile_share_the_contributions(awkward, order):
    for series in order:
        hold(awkward, series, "value", 1e6)
    assert headline(awkward, HISTORICAL) == (cents(30_000), cents(30_000), "ok")
    rows = risk(awkward, HISTORICAL).query("level == 'position'").set_index(["alpha", "position"])
    assert list(rows["var"][0.01]) == cents([30_000] * 2) and list(rows.es[0.025]) == cents([24_000] * 2)
    assert list(rows.var_contribution[0.01]) + list(rows.es_contribution[0.025]) == cents([15_000] * 4)


@pytest.mark.parametrize("model", ["filtered", "house", "copula_t"])
def test_stale_series_keep_a_sane_var(awkward, model):
    for series in "AB":
        hold(awkward, series, "value", 1e6)
    assert 20_000 < headline(awkward, f"model := '{model}'")[0] < 45_000


@pytest.mark.parametrize("model", ["historical", "house"])
def test_a_sure_gain_is_a_negative_loss(awkward, model):
    hold(awkward, "CASH", "value", 1e6)
    rows = risk(awkward, f"model := '{model}'")[["var", "es", "var_contribution", "es_contribution"]]
    assert list(rows.to_numpy().ravel()) == cents([-100] * 24)


def test_a_price_below_zero_needs_absolute_changes(awkward):
    hold(awkward, "OIL", "shares", 1000)
    assert one(awkward, "SELECT list(pnl ORDER BY date) FROM book_pnl('b') WHERE abs(pnl) > 1000") == [
        -56e3,
        56e3,
    ]
    rows = risk(awkward, HISTORICAL)
    assert rows["var"].isna().all() and rows.status.str.match("failed: .*OIL.*absolute in risk_factors").all()
    awkward.execute("INSERT INTO risk_factors (series, change) VALUES ('OIL', 'absolute')")
    assert headline(awkward, HISTORICAL)[:2] == cents((1000, 5400))


def test_real_books(real):
    for number, (legs, as_of, var, es) in enumerate(REAL_BOOKS):
        for leg in legs:
            hold(real, *leg, book=str(number))
        arguments = f"'{as_of}', model := 'historical', window_days := 550"
        assert headline(real, arguments, str(number))[:2] == cents((var, es))


def test_aig_in_september_2008(real):
    hold(real, "AIG", "value", 1e6)
    hold(real, "AIG", "value", -1e6, book="short")
    assert one(real, "SELECT pnl FROM book_pnl('b', '2008-09-15', '2008-09-15')") == cents(-607_908.06)
    for model in ("historical", "filtered", "house", "copula_t"):
        for horizon in (1, 10):
            assert 0 < headline(real, f"'2008-09-15', horizon := {horizon}, model := '{model}'")[1] < 1e6
    for model in ("house", "copula_t"):
        arguments = f"'2008-09-19', horizon := 10, model := '{model}'"
        shortfalls = [headline(real, f"{arguments}, seed := {seed}", "short")[1] for seed in range(5)]
        assert max(shortfalls) < 1.5 * min(shortfalls)


def in_the_stock_shell(con, folder, query):
    """Runs on a copy of this database's series and positions, with the extension."""
    path = folder / "books.duckdb"
    with duckcop.connect(path) as copy:
        for table in ("market_series", "market_data", "positions", "risk_factors"):
            copy.from_arrow(con.table(table).to_arrow_table()).insert_into(table)
    return json.loads(duckcop_command("shell", path, "-json", "-c", query).stdout)


def test_the_stock_shell_gives_the_same_cents(awkward, binding, tmp_path):
    if binding == "arrow":
        pytest.skip("the shell runs the extension")
    for series, book in (("A", "ties"), ("B", "ties"), ("CASH", "cash")):
        hold(awkward, series, "value", 1e6, book=book)
    hold(awkward, "OIL", "shares", 1000, book="oil")
    awkward.execute("INSERT INTO risk_factors (series, change) VALUES ('OIL', 'absolute')")
    query = " UNION ALL ".join(HEADLINE.format(book, HISTORICAL) for book in ("ties", "cash", "oil"))
    found = [(row["var"], row["es"]) for row in in_the_stock_shell(awkward, tmp_path, query)]
    assert found == [cents((30_000, 30_000)), cents((-100, -100)), cents((1000, 5400))]


def test_real_books_in_the_stock_shell(real, binding, tmp_path):
    if binding == "arrow":
        pytest.skip("the shell runs the extension")
    queries = []
    for number, (legs, as_of, _, _) in enumerate(REAL_BOOKS):
        for leg in legs:
            hold(real, *leg, book=str(number))
        queries.append(HEADLINE.format(number, f"'{as_of}', model := 'historical', window_days := 550"))
    found = [
        (row["var"], row["es"]) for row in in_the_stock_shell(real, tmp_path, " UNION ALL ".join(queries))
    ]
    assert found == [cents(book[2:]) for book in REAL_BOOKS]
