"""Instruments, marks, currencies and relative limits, from files to what `duckcop risk` prints."""

import json
import shutil

import pytest
from pytest import approx

import duckcop
from benchmarks.support.instrument_books import market, store_market
from duckcop.cli import main
from tests.importer.support import write
from tests.support import one

HEADER = "instrument,kind,quantity,currency,coupon,maturity,spread,price,underlying,strike,volatility,entity"
FUND = f"""{HEADER},sector
Acme 2034,Corporate bond,5000000,usd,5.5%,2034-05-15,BBB,97.25,,,,,Industry
Bund,bond,2000000,EUR,1%,2031-02-15,,,,,,,Government
Payer,IRS,-3000000,USD,410bp,2031-06-17,,,,,,,
Sold,cds,1000000,USD,1%,2029-06-20,,,,,,name 0,Industry
Puts,put,500,USD,,2024-12-20,,4.5,stock 0,95,volatility,,Industry
stock 0,stock,1000,USD,,,,,,,,,Industry
Euros,cash,1000000,EUR,,,,,,,,,
"""
TABLES = ("instruments", "instrument_prices", "positions", "books", "series_currencies", "position_tags")


@pytest.fixture(scope="module")
def template(templates, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fund")
    with duckcop.connect(shutil.copy(templates / "empty.duckdb", folder / "fund.duckdb")) as con:
        store_market(con, *market(300))
        duckcop.import_positions(con, "fund", write(folder, FUND), currency="USD")
        duckcop.import_positions(con, "index", write(folder, "series,quantity\nstock 1,10\n"), currency="USD")
        con.execute("UPDATE duckcop_settings SET value = '3' WHERE name = 'book_backfill_days'")
    return folder / "fund.duckdb"


@pytest.fixture
def path(template, tmp_path):
    return str(shutil.copy(template, tmp_path / "fund.duckdb"))


@pytest.fixture(scope="module")
def fund(template, tmp_path_factory):
    """For tests that store nothing."""
    with duckcop.connect(shutil.copy(template, tmp_path_factory.mktemp("refusals"))) as con:
        yield con


def printed(capsys, *arguments, code=0):
    capsys.readouterr()
    assert main(list(map(str, arguments))) == code, capsys.readouterr()
    return capsys.readouterr().out


def test_one_file_holds_terms_marks_and_tags(fund):
    query = "SELECT instrument, kind, currency, coupon, option_type FROM instruments ORDER BY instrument"
    assert fund.sql(query).fetchall() == [
        ("Acme 2034", "bond", "USD", approx(0.055), None),
        ("Bund", "bond", "EUR", 0.01, None),
        ("Euros", "cash", "EUR", None, None),
        ("Payer", "swap", "USD", approx(0.041), None),
        ("Puts", "option", "USD", None, "put"),
        ("Sold", "cds", "USD", 0.01, None),
    ]
    values = dict(fund.sql("SELECT position, value FROM book_values('fund') WHERE status = 'ok'").fetchall())
    expected = {"Acme 2034": 4_862_500, "Puts": 2250, "stock 0": 100_000, "Euros": 1_100_000}
    assert len(values) == 7 and {name: values[name] for name in expected} == approx(expected)
    assert one(fund, "SELECT count(*) FROM position_tags WHERE tag = 'sector'") == 5


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("X,bond,1,USD,5%,,,,,,,", "X: it has no maturity"),
        ("X,bond,1,USD,550%,2034-05-15,,,,,,", "X: its coupon is 5.5, which looks like a percent"),
        ("X,bond,1,USD,5%,2034-05-15,,97250,,,,", "no spread .* fits the mark of X"),
        ("X,call,1,USD,,2024-12-20,,3,stock 0,80,volatility,", "no volatility fits the mark of X"),
        ("X,bond,1,GBP,5%,2034-05-15,,,,,,", "X: there is no set of rates in GBP; import"),
        ("X,cash,1,GBP,,,,,,,,", "no stored series gives the price of GBP in USD"),
        ("X,swaption,1,USD,4%,2034-05-15,,,,,,", "X: the kind 'swaption' is not supported"),
        ("X,bond,1,USD,5%,2034-05-15,,,,100,,", "X: a bond has no strike"),
        ("X,bond,1,USD,5%,2034-05-15,0.012,,,,,", "X: its spread '0.012' must name a stored series"),
        ("X,future,1,USD,,,,,BBB,,,", "X: its underlying 'BBB' must be a stored series of prices"),
        ("stock 1,future,1,USD,,,,,stock 1,,,", "'stock 1' is a series"),
        ("stock 1,stock,1,EUR,,,,,,,,", "it is in EUR, but 'stock 1' is in USD"),
        ("Bund,bond,1,EUR,3%,2031-02-15,,,,,,", "Bund has other terms on an earlier row"),
    ],
)
def test_a_refusal_names_the_instrument_and_stores_nothing(fund, tmp_path, row, words):
    before = [fund.sql(f"FROM {table} ORDER BY ALL").fetchall() for table in TABLES]
    text = f"{HEADER}\nBund,bond,1,EUR,2%,2031-02-15,,99,,,,\n{row}\n"
    with pytest.raises(duckcop.DuckcopError, match=f"row 3.*{words}"):
        duckcop.import_positions(fund, "fund", write(tmp_path, text))
    assert [fund.sql(f"FROM {table} ORDER BY ALL").fetchall() for table in TABLES] == before


def test_an_undated_mark_or_fixing_is_of_its_curves_last_day(path, tmp_path):
    text = "instrument,kind,currency,coupon,maturity,price,fixing\nB,bond,USD,4%,2030-01-15,99,\n"
    with duckcop.connect(path) as con:
        con.execute("INSERT INTO market_data (series, date, value) VALUES ('EURUSD', '2024-11-01', 1.1)")
        duckcop.import_instruments(con, write(tmp_path, f"{text}S,swap,USD,4%,2030-01-15,,5%\n"))
        query = """SELECT [(SELECT date FROM instrument_prices WHERE instrument = 'B'),
                           (SELECT fixing_date FROM instruments WHERE instrument = 'S')]::VARCHAR[]"""
        assert one(con, query) == ["2024-05-15"] * 2


def test_a_callable_bond_is_not_priced_as_a_plain_one(fund, tmp_path):
    text = "instrument,kind,currency,coupon,maturity,Call date\nX,bond,USD,5%,2034-05-15,2027-05-15\n"
    with pytest.raises(
        duckcop.DuckcopError, match="X: 'Call date' says '2027-05-15', which is not supported"
    ):
        duckcop.import_instruments(fund, write(tmp_path, text))


def test_terms_and_marks_in_files_of_their_own(path, tmp_path, capsys):
    terms = "instrument,kind,currency,Coupon (%),Maturity date,frequency\nNote,bond,USD,4,2027-05-15,annual\n"
    assert "1 instrument and 0 marks" in printed(
        capsys, "instruments", path, "--file", write(tmp_path, terms)
    )
    marks = "instrument,date,price\nnote,2024-05-14,100.5\nNote,2024-05-15,100.75\n"
    assert "2 marks" in printed(capsys, "instruments", path, "--file", write(tmp_path, marks))
    said = printed(
        capsys, "book", path, "notes", "--file", write(tmp_path, "instrument,quantity\nNote,1e6\n")
    )
    assert "long 1,000,000 face of a 4% bond to 2027-05-15" in said
    assert json.loads(printed(capsys, "risk", path, "notes", "--json"))["books"][0]["value"] == approx(
        1_007_500
    )
    assert "100.75" in printed(capsys, "instruments", path)
    printed(capsys, "instruments", path, "Note", "--delete", code=1)
    (
        printed(capsys, "book", path, "notes", "--delete"),
        printed(capsys, "instruments", path, "Note", "--delete"),
    )
    assert "Note" not in printed(capsys, "instruments", path)


def test_risk_prints_the_value_the_causes_and_the_sensitivities(template, fund, capsys):
    held = ["--shock", "stock 1=-10%", "--shock", "EURUSD=-10%", "--others", "hold"]
    text = printed(capsys, "risk", template, "fund", "--explain", "--sensitivities", "--top", 0, *held)
    value = one(fund, "SELECT sum(value) FROM book_values('fund')")
    var = one(fund, "SELECT var FROM book_risk('fund', alphas := 0.01) WHERE level = 'book'")
    pnl = one(fund, "SELECT sum(pnl) FROM book_pnl('fund', '2024-05-15')")
    lines = [line.split()[:4] for line in text.splitlines()]
    assert ["Value", f"{value:,.0f}"] in lines and ["Total", f"{pnl:,.0f}"] in lines
    assert ["Whole", "book", f"{var:,.0f}", f"{var / value:.2%}"] in lines
    euros = one(fund, "SELECT sum(value) FROM book_values('fund') WHERE position IN ('Bund', 'Euros')")
    assert ["Whole", "book", f"{-0.1 * euros:,.0f}"] in lines
    assert ["delta", "EURUSD"] in [line[:2] for line in lines]


def test_a_ucits_funds_limits(path, tmp_path, capsys):
    limits = write(tmp_path, "amount,horizon,benchmark\n20%,20,\n0.1x,20,index\n")
    assert "20% of its value" in printed(capsys, "book", path, "fund", "--limits", limits)
    ours, theirs = json.loads(printed(capsys, "risk", path, "--horizon", 20, "--json"))["books"]
    their_var = next(row["var"] for row in theirs["risk"] if (row["level"], row["alpha"]) == ("book", 0.01))
    expected = approx([0.1 * their_var * ours["value"] / 1000, 0.2 * ours["value"]])
    assert [limit["limit"] for limit in ours["limits"]] == expected
    assert [limit["breached"] for limit in ours["limits"]] == [True, False]
    assert "LIMIT BREACHED" in printed(capsys, "run", path, "book", "--strict", code=6)
    with duckcop.connect(path) as con:
        assert one(con, 'SELECT list("limit" ORDER BY multiple) FROM result_book_limits') == expected
        assert one(con, "SELECT count(*) FROM risk_affected") == 0
    printed(capsys, "report", path, "-o", tmp_path / "report.html")
    assert "Acme 2034" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with duckcop.connect(path) as con:
        con.execute("UPDATE instruments SET coupon = 0.02 WHERE instrument = 'Bund'")
        assert one(con, "SELECT list(DISTINCT book) FROM risk_affected WHERE positions_changed") == ["fund"]


def test_a_share_of_no_value_is_never_a_limit_that_holds(path, tmp_path, capsys):
    printed(capsys, "book", path, "short", "--file", write(tmp_path, "series,quantity\nstock 1,-10\n"))
    printed(capsys, "book", path, "short", "--limits", write(tmp_path, "amount\n20%\n"))
    assert "Limit not checked" in printed(capsys, "risk", path, "short", code=3)
    assert "limit of the book: failed" in printed(capsys, "run", path, "book", code=3)
    printed(capsys, "report", path, "-o", tmp_path / "report.html")
    assert "needs a value above zero" in (tmp_path / "report.html").read_text(encoding="utf-8")
