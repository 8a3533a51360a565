import datetime

import openpyxl
import pandas as pd
import pytest

import duckcop
from duckcop import DuckcopError
from duckcop.importer import definitions
from duckcop.importer.books import controls
from duckcop.importer.descriptions import Description
from duckcop.importer.reading.model import ReadOptions
from tests.importer.support import write

HEADER = "series,measure,amount"
PLAIN = f"{HEADER}\nIBM,shares,5000\nDGS10,dv01,-1250.5\n"


@pytest.fixture(scope="module")
def _market():
    with duckcop.connect() as con:
        con.execute(
            """INSERT INTO market_series (series, kind, unit) VALUES ('IBM', 'stock', 'level'),
            ('DGS10', 'treasury_yield', 'percent'), ('USDJPY', 'other', 'level'),
            ('VIX', 'volatility_index', 'level')"""
        )
        yield con


@pytest.fixture
def db(_market):
    _market.execute(
        "DELETE FROM positions; DELETE FROM books; DELETE FROM risk_factors; "
        "DELETE FROM actual_pnl; DELETE FROM risk_limits"
    )
    return _market


@pytest.fixture
def load(db, tmp_path):
    return lambda text, book="main", **options: duckcop.import_positions(
        db, book, write(tmp_path, text), **options
    )


def held(db, columns="series, measure, amount"):
    return db.execute(f"SELECT {columns} FROM positions ORDER BY ALL").fetchall()


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        f'{HEADER}\nIBM,shares,"5,000"\nDGS10,dv01,"($1,250.50)"\n',
        "Ticker;Measure;Amount\nibm;Shares;5.000\nDGS10;DV01;1.250,5-\n",
        "series;measure;amount\nIBM;shares;5,000.0\nDGS10;dv01;-1,250.5\n",
        "Title\n\nAmount (USD)\tISIN\tMeasure\tSeries\n5K\tX\tshares\tIBM\n−1 250,5\tY\tdv01\tDGS10\n",
        f"{PLAIN}Total,,3749.5\nSource: our back office\n",
        f",{HEADER},side\n0,IBM,shares,5000,long\n1,DGS10,dv01,-1250.5,short\n",
    ],
)
def test_spellings_of_one_book(db, load, text):
    load(text)
    assert held(db) == [("DGS10", "dv01", -1250.5), ("IBM", "shares", 5000)]


@pytest.mark.parametrize(
    ("rows", "amounts", "reason"),
    [
        ("IBM;shares;5.125;12,5", [5125], "another column has decimal commas"),
        ("IBM;shares;5.120;\nIBM;gamma;8;", [8, 5120], "small amounts have no decimals"),
        ("IBM;shares;5.000;\nDGS10;dv01;-2.000;", [-2000, 5000], "they are round"),
        ("IBM;shares;5.000;\nIBM;futures;1.500;", [1500, 5000], "they are round"),
    ],
)
def test_points_group_thousands_where_the_file_shows_it(db, load, rows, amounts, reason):
    text = f"series;measure;amount;price\n{rows}\n"
    assert f"group thousands, since {reason}" in load(text).text()
    assert held(db, "amount") == [(amount,) for amount in amounts]
    load(text, decimal=".")
    assert (amounts[-1] / 1000,) in held(db, "amount")


def test_a_stored_desk_tells_the_encoding(db, load):
    content = f"{HEADER},desk\nIBM,shares,5,СБЕР\n".encode("cp1251")
    load(content, encoding="cp1251")
    load(content.replace(b"5", b"6"))
    assert held(db, "desk, amount") == [("СБЕР", 6)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{HEADER}\nIMB,shares,1\n", "row 2: There is no series 'IMB'. Did you mean 'IBM'"),
        (f"{HEADER}\nIBM,notional,1\n", "no measure 'notional'"),
        (f"{PLAIN}IBM,dv01,1\n", "row 4: 'IBM': dv01 needs a rate"),
        (f"{HEADER}\nDGS10,shares,1\n", "shares needs a price"),
        (f"{HEADER}\nIBM,shares,5.000\n", "ambiguous.*--decimal"),
        ("series;measure;amount\nIBM;shares;5.000\nIBM;futures;-2.000\n", "ambiguous.*--decimal"),
        ("series;measure;amount\nIBM;shares;5.000\nIBM;value;2.125\n", "ambiguous.*--decimal"),
        ("series;measure;amount\nIBM;shares;5.100\nIBM;value;2125\n", "ambiguous.*--decimal"),
        ("series;measure;amount;price\nIBM;value;5.000;12.5\n", "ambiguous.*--decimal"),
        (f'{HEADER},lots\nIBM,shares,5.000,"1,2"\n', "ambiguous.*--decimal"),
        (f"{HEADER}\nIBM,shares,5.000\nIBM,gamma,8\n", "ambiguous.*--decimal"),
        (f'{HEADER}\nIBM,shares,"1,234"\n', "ambiguous.*--decimal"),
        ("series;measure;amount\nIBM;shares;5,000\n", "ambiguous.*--decimal"),
        (f"{HEADER}\nIBM,shares,5,000\n", "need quotes"),
        (f"{HEADER}\nIBM,value,5%\n", "plain number"),
        (f"{HEADER}\nIBM,value,1.5 m\n", "row 2"),
        (f"{PLAIN}IBM,shares,\n", "row 4: the amount is empty"),
        (f"{PLAIN}IBM\n", "row 4: it has no measure"),
        (f"{HEADER}\n", "no rows"),
        (f"USD thousands\n{PLAIN}", "scales the numbers"),
        (f"{HEADER},Side\nIBM,shares,5,Sell\n", "only its sign counts"),
        (f"{HEADER},multiplier\nIBM,futures,5,50\n", "not applied"),
        (f"{HEADER},as_of\nIBM,shares,5,2024-01-02\nIBM,shares,6,2024-01-03\n", "--from"),
        (f"{HEADER},ccy\nIBM,value,5,USD\nIBM,value,6,JPY\n", "row 3: it is in JPY.*fx_series"),
        (f"{HEADER}\nIBM,value,$5\nIBM,value,€6\n", "row 3: it is in €"),
        (f"{HEADER},fx_serie\nIBM,shares,5,USDJPY\n", "nearly 'fx_series'"),
        (f"{HEADER},fx_series\nIBM,shares,5,1/EURUSD\n", "no series 'EURUSD'"),
        (f"{HEADER},fx_series\nIBM,shares,5,DGS10\n", "no exchange rate"),
        (f"{HEADER},valid_to\nIBM,shares,5,01/02/2024\n", "--date-format"),
        (f"{HEADER},valid_to\nIBM,shares,5,2024-02\n", "not a day"),
        (f"{HEADER},valid_from,valid_to\nIBM,shares,5,2024-02-02,2024-02-01\n", "after its end"),
        (f"{HEADER},book\nIBM,shares,5,other\n", "but not 'main'"),
    ],
)
def test_a_refusal_leaves_the_book_as_it_was(db, load, text, message):
    load(PLAIN)
    with pytest.raises(DuckcopError, match=message):
        load(text)
    assert len(held(db)) == 2


def test_every_column_and_several_books(db, load):
    load(
        "Book,Desk,Position,Series,Measure,Amount,FX series,Valid from,Valid to\n"
        "a,Rates,,DGS10,dv01,9000,,01/02/24,31/12/35\nb,Eq,Tokyo,IBM,value,1e6,1 / usdjpy,,\n"
        "b,EQ,,IBM,shares,2,,,\n",
        book=None,
        date_format="dmy",
    )
    assert held(db, "*") == [
        (
            "a",
            "DGS10",
            "Rates",
            "DGS10",
            "dv01",
            9000,
            None,
            datetime.date(2024, 2, 1),
            datetime.date(2035, 12, 31),
        ),
        ("b", "IBM", "Eq", "IBM", "shares", 2, None, None, None),
        ("b", "Tokyo", "Eq", "IBM", "value", 1e6, "1/USDJPY", None, None),
    ]


def test_sheets_and_frames_keep_typed_amounts(db, tmp_path):
    rows = [
        ["series", "measure", "amount", "valid_from"],
        ["IBM", "shares", 1.125, datetime.date(2024, 2, 1)],
    ]
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Positions")
    for row in rows:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    for source in (tmp_path / "book.xlsx", pd.DataFrame(rows[1:], columns=rows[0])):
        duckcop.import_positions(db, "main", source)
        assert held(db, "amount, valid_from") == [(1.125, datetime.date(2024, 2, 1))]


def test_positions_in_words(load):
    text = str(load(f"{HEADER}\nDGS10,dv01,9000\nIBM,value,-1000000\nIBM,gamma,-30\nVIX,vega,1500.5\n"))
    for words in (
        "loses 9,000 when DGS10 rises 1 bp",
        "loses 10,000 when IBM rises 1%",
        "loses 15 when IBM moves 1 point either way",
        "gains 1,500.50 when VIX rises 1 volatility point",
    ):
        assert words in text
    assert "and 960 more rows" in str(load(HEADER + "".join(f"\nIBM,shares,{n}" for n in range(1000))))


def test_nightly_files_keep_history(db, load):
    def night(shares, date, **options):
        load(f"{HEADER}\nIBM,shares,{shares}\n", from_date=date, **options)
        return held(db, "amount, valid_from::VARCHAR, valid_to::VARCHAR")

    night(1, None)
    night(9, "2024-03-01")
    night(2, "2024-03-01")
    history = [(1, None, "2024-02-29"), (2, "2024-03-01", "2024-03-03"), (3, "2024-03-04", None)]
    assert night(3, datetime.date(2024, 3, 4)) == history
    with pytest.raises(DuckcopError, match="--replace"):
        night(4, "2024-03-01")
    assert night(4, "2024-03-01", replace=True) == [history[0], (4, "2024-03-01", None)]


def test_a_series_in_use_is_renamed_everywhere_and_not_deleted(db, load):
    load(f"{HEADER},fx_series\nIBM,shares,1,1/USDJPY\n")
    db.begin()
    definitions.store_factor(db, "IBM", "absolute", "VIX", 1.2)
    for name, message in {"IBM": "in the book", "USDJPY": "exchange rate", "VIX": "proxy of"}.items():
        with pytest.raises(DuckcopError, match=message):
            definitions.delete_series(db, name)
        definitions.rename_series(db, name, name.lower())
    assert held(db, "series, fx_series") == [("ibm", "1/usdjpy")]
    assert db.execute("FROM risk_factors").fetchall() == [("ibm", "absolute", "vix", 1.2)]
    with pytest.raises(DuckcopError, match="Change the book first"):
        definitions.redescribe_series(db, {"ibm": Description(kind="cds", unit="bp")})
    db.rollback()


def test_actual_pnl_is_added_to(db, load, tmp_path):
    load(PLAIN)
    for text in (
        "date,P&L\n2024-01-15,(10.5)\n2024-01-16,3\n",
        "date,desk,pnl\n2024-01-16,Total,4\n2024-01-16,Eq,5\n2024-01-17,,\n",
    ):
        controls.store_actual_pnl(db, "main", write(tmp_path, text), ReadOptions())
    stored = db.execute("SELECT desk, day(date), pnl FROM actual_pnl ORDER BY pnl").fetchall()
    assert stored == [(None, 15, -10.5), (None, 16, 4), ("Eq", 16, 5)]


def test_limits(db, load, tmp_path):
    def store(text):
        return controls.store_limits(db, "main", write(tmp_path, text), ReadOptions())

    load(PLAIN)
    store('desk,measure,alpha,horizon,limit\n,VaR,1%,10d,"2,000,000"\nEq,ES,,,500000\n')
    expected = [("main", None, "var", 0.01, 10, 2e6), ("main", "Eq", "es", 0.025, 1, 5e5)]
    assert db.execute("FROM risk_limits").fetchall() == expected
    for text, message in {
        "alpha,amount\n99%,5\n": "tail probability",
        "confidence,amount\n95%,5\n": "would not be read",
        "desk,amount\nEq,-5\n": "positive loss",
        "desk,amount\nEq,5\nEq,6\n": "as row 2",
    }.items():
        with pytest.raises(DuckcopError, match=message):
            store(text)
