import datetime
import gzip
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import duckcop
from duckcop import DuckcopError
from tests.importer.support import imported, stored, write

A = {"2020-01-13": 1.125, "2020-01-14": 2.375}
TEXT = "date,A\n2020-01-13,1.125\n2020-01-14,2.375\n"
DAYS = [datetime.date(2020, 1, 13), datetime.date(2020, 1, 14)]
ROWS = [["date", "A"], [DAYS[0], 1.125], [DAYS[1], 2.375]]
FRAME = pd.DataFrame({"A": [1.125, 2.375]}, pd.DatetimeIndex(DAYS))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[("Société €", e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")],
        ("Доходность государственных облигаций", "cp1251"),
        ("Индекс Мосбиржи", "cp1251"),
        ("トヨタ自動車", "cp932"),
        ("삼성전자 우선주", "cp949"),
        *[(name, "gbk") for name in ("招商银行", "国债", "贵州茅台", "东方财富", "奠疯泪店" * 5)],
        *[(name, "cp949") for name in ("국채", "삼성전자", "기아", "코스피", "㈜한화")],
    ],
)
def test_encodings(db, tmp_path, name, encoding):
    assert imported(db, tmp_path, TEXT.replace("A", name).encode(encoding)) == {name: A}


def test_an_unclear_encoding_is_asked_for(db, tmp_path):
    content = TEXT.replace("A", "СБЕР").encode("cp1251")
    with pytest.raises(DuckcopError, match="--encoding"):
        imported(db, tmp_path, content)
    assert imported(db, tmp_path, content, encoding="cp1251") == {"СБЕР": A}


def test_a_guessed_encoding_is_shown_with_its_option(db, tmp_path):
    summary = duckcop.import_file(db, write(tmp_path, TEXT.replace("A", "国债").encode("gbk")))
    assert "read as gb18030, as in '国债'; if that is wrong, pass --encoding" in summary.text()


@pytest.mark.parametrize(("name", "encoding"), [("СБЕР", "cp1251"), ("뽀롱", "cp949"), ("Łódź", "cp1250")])
def test_a_stored_name_tells_the_encoding(db, tmp_path, name, encoding):
    content = TEXT.replace("A", name).encode(encoding)
    imported(db, tmp_path, content, encoding=encoding)
    later = content + b"2020-01-15,3.5\n"
    assert imported(db, tmp_path, later) == {name: A | {"2020-01-15": 3.5}}


def test_archives(db, tmp_path):
    duckcop.import_file(db, write(tmp_path, gzip.compress(TEXT.replace("A", "close").encode()), "B.csv.gz"))
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        archive.writestr("README.txt", "About these data")
        archive.writestr("daily.csv", TEXT)
    duckcop.import_file(db, tmp_path / "all.zip")
    assert stored(db) == {"A": A, "B": A}


@pytest.mark.parametrize(
    "start", [b"PK\x03\x04", b"PAR1", b"\x1f\x8b", b"\xd0\xcf\x11\xe0", b"%PDF", b"\x00\x01\x02"]
)
def test_damaged_files_get_a_message(db, tmp_path, start):
    with pytest.raises(DuckcopError, match=r"quotes\.csv: "):
        imported(db, tmp_path, start + b"and then nothing useful")


@pytest.mark.parametrize("metadata", ["{", "{}", "[1]", '{"columns": [], "index_columns": ["lost"]}'])
def test_damaged_pandas_metadata_gets_a_message(db, tmp_path, metadata):
    table = pa.table({"date": ["2020-01-13"], "A": [1.5]}, metadata={"pandas": metadata})
    parquet.write_table(table, tmp_path / "quotes.parquet")
    with pytest.raises(DuckcopError, match="pandas metadata is damaged"):
        duckcop.import_file(db, tmp_path / "quotes.parquet")


@pytest.mark.parametrize(
    ("footer", "line_end"),
    [("", "\n"), ("Source: a bank\n", "\r\n"), ("", "\r"), ("a,note,with,commas\n", "\n"), ('"odd" x', "\n")],
)
def test_large_files_read_as_small_ones_do(db, tmp_path, footer, line_end):
    days = np.arange("1900-01-01", "2000-01-01", dtype="datetime64[D]")
    values = np.random.default_rng(1).normal(size=len(days)).tolist()
    body = "".join(f"{day},{value}\n" for day, value in zip(days, values, strict=True))
    text = f"\ufeffTitle\n\ndate,A\n{body}{footer}".replace("\n", line_end)
    write(tmp_path, text.replace("1950", "1850"), "a1.csv")
    duckcop.import_file(db, write(tmp_path, text, "a[1].csv"))
    assert stored(db) == {"A": dict(zip(map(str, days), values, strict=True))}


def workbook(folder, sheets, number_format=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"] if number_format else ():
            cell.number_format = number_format
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_sheets_without_a_table_are_skipped(db, tmp_path):
    path = workbook(
        tmp_path, {"Notes": [["Made on", DAYS[0]], ["Version", 2]], "Empty": [], "Data": [[], *ROWS]}
    )
    assert "'Notes', 'Empty'" in str(duckcop.import_file(db, path))
    assert stored(db) == {"A": A}


def test_sheets_name_their_instruments(db, tmp_path):
    prices = [["date", "close"], *ROWS[1:]]
    duckcop.import_file(db, workbook(tmp_path, {"X": prices, "Y": prices}))
    assert stored(db) == {"X": A, "Y": A}


def test_sheets_that_disagree_need_a_choice(db, tmp_path):
    path = workbook(tmp_path, {"Prices": ROWS, "Returns": [ROWS[0], [DAYS[1], 0.5]]})
    with pytest.raises(DuckcopError, match="--sheet"):
        duckcop.import_file(db, path)
    with pytest.raises(DuckcopError, match="Its sheets are 'Prices', 'Returns'"):
        duckcop.import_file(db, path, sheet="Price")
    duckcop.import_file(db, path, sheet="prices")
    assert stored(db) == {"A": A}


def test_numeric_cells_keep_their_value_beside_decimal_commas(db, tmp_path):
    duckcop.import_file(db, workbook(tmp_path, {"Data": [*ROWS, ["15.01.2020", "3,5"]]}))
    assert stored(db) == {"A": A | {"2020-01-15": 3.5}}


def test_cells_formatted_as_percent_are_read_as_shown(db, tmp_path):
    path = workbook(tmp_path, {"Data": [ROWS[0], [DAYS[0], 0.01125], [DAYS[1], 0.02375]]}, "0.00%")
    assert duckcop.import_file(db, path, kind="cds").series[0].unit == "percent"
    assert stored(db) == {"A": A}


FRAMES = {
    "index": FRAME,
    "column": FRAME.reset_index(),
    "series": FRAME["A"],
    "east of UTC": FRAME.tz_localize("Asia/Tokyo"),
    "periods": FRAME.to_period("D"),
    "single precision": FRAME.astype("float32"),
    "nullable": FRAME.reindex(pd.date_range("2020-01-12", periods=3)).astype("Float64"),
    "objects": pd.DataFrame({"when": ["Jan 13, 2020", DAYS[1], None], "A": [1.125, "2.375", None]}),
    "whole-number dates": FRAME.set_axis(pd.Index([20200113, 20200114])),
    "two column levels": pd.concat({"Open": FRAME + 1, "Close": FRAME}, axis=1),
    "two index levels": FRAME.rename_axis(columns="ticker").stack(),
    "categories": pd.DataFrame({"date": DAYS, "ticker": pd.Categorical(["A", "A"]), "close": [1.125, 2.375]}),
    "dates across": FRAME.T,
    "arrow": pa.table({"date": DAYS, "A": [1.125, 2.375], "tags": [[1], []]}),
}


@pytest.mark.parametrize("shape", FRAMES)
def test_frames(db, shape):
    duckcop.import_frame(db, FRAMES[shape])
    assert stored(db) == {"A": A}


@pytest.mark.parametrize("shape", ["index", "east of UTC", "two column levels", "categories"])
def test_parquet(db, tmp_path, shape):
    FRAMES[shape].to_parquet(tmp_path / "quotes.parquet")
    duckcop.import_file(db, tmp_path / "quotes.parquet")
    assert stored(db) == {"A": A}


def test_a_relation_of_the_same_connection(db):
    duckcop.import_frame(db, db.sql("SELECT 'A' AS series, DATE '2020-01-13' AS date, 1.10 AS value"))
    assert stored(db) == {"A": {"2020-01-13": 1.1}}


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (FRAME.rename(columns={"A": "Close"}), "--name"),
        (FRAME.reset_index(drop=True), "no rows with a date"),
        (FRAME[:0], "no rows with a date"),
        (pd.DataFrame(), "no rows with a date"),
        (FRAME * np.inf, "not a finite number"),
        (FRAME.set_axis(pd.DatetimeIndex([None, DAYS[0]])), "its date is empty"),
        ("quotes.csv", "expected a data frame"),
    ],
)
def test_frames_that_are_refused(db, frame, message):
    with pytest.raises(DuckcopError, match=message):
        duckcop.import_frame(db, frame)


@pytest.mark.parametrize(
    ("file", "name", "series", "rows", "count", "first", "last"),
    [
        ("fred_old_DSWP10.csv", "DSWP10", 1, 299, 286, "2011-10-28 2.46", "2012-12-19 1.83"),
        ("fred_new_DBAA.csv", "DBAA", 1, 299, 290, "1986-01-02 11.38", "1987-02-24 9.64"),
        ("yahoo_SP500TR_monthly.csv", "yahoo_SP500TR_monthly", 1, 259, 259,
         "1996-01-01 819.0", "2017-07-01 4774.560059"),
        ("yfinance_GSPC.csv", "^GSPC", 1, 297, 297,
         "2020-01-02 3257.85009765625", "2021-03-08 3821.35009765625"),
        ("treasury_par_yield_2000.csv", "6 Mo", 10, 251, 251, "2000-01-03 5.81", "2000-12-29 5.7"),
        ("fed_h15_swaps.csv", "RIFLDIY10_N.B", 11, 294, 157, "2000-07-03 7.24", "2001-02-15 6.17"),
        ("bloomberg_indices.xlsx", "SPTRFINL Index", 6, 292, 292, "1989-09-11 67.9729", "1990-10-23 43.8833"),
        ("bloomberg_cds.csv", "JPM", 8, 319, 319, "2019-01-01 68.023", "2020-03-20 165.53"),
        ("investing_sp500_weekly.csv", "investing_sp500_weekly", 1, 272, 272,
         "2020-01-05 3265.35", "2025-03-16 5614.67"),
        ("bundesbank_usd_eur.csv", "BBEX3.D.USD.EUR.BB.AC.000", 1, 291, 206,
         "1999-01-04 1.1789", "1999-10-18 1.0868"),
    ],
)  # fmt: skip
def test_real_downloads(db, shared, file, name, series, rows, count, first, last):
    options = {"sheet": "Data"} if file.endswith(".xlsx") else {}
    read = {
        one.series: one for one in duckcop.import_file(db, shared / "data/downloads" / file, **options).series
    }
    values = [f"{date} {value}" for date, value in sorted(stored(db)[name].items())]
    assert (len(read), read[name].count + read[name].missing) == (series, rows)
    assert (len(values), values[0], values[-1]) == (count, first, last)


def test_ods_percentages_are_read_as_shown(db, tmp_path):
    def cell(kind, value, repeats=1):
        attribute = {"date": "date-value", "string": "string-value"}.get(kind, "value")
        return (
            f'<table:table-cell office:value-type="{kind}" office:{attribute}="{value}" '
            f'table:number-columns-repeated="{repeats}"/>'
        )

    rows = ["".join(cell("string", name) for name in ("date", "B", "C", "A"))]
    rows += [cell("date", day) + cell("float", 7, 2) + cell("percentage", A[day] / 100) for day in A]
    spaces = (f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table"))
    with zipfile.ZipFile(tmp_path / "rates.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
            '<table:table table:name="Data">'
            + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
            + "</table:table></office:spreadsheet></office:body></office:document-content>",
        )
    summary = duckcop.import_file(db, tmp_path / "rates.ods")
    assert {one.series: one.unit for one in summary.series} == {"A": "percent", "B": "level", "C": "level"}
    assert stored(db)["A"] == pytest.approx(A)


@pytest.mark.parametrize(("unit", "is_noted"), [("decimal", False), ("percent", True), ("bp", True)])
def test_a_rate_too_small_for_its_unit_is_pointed_out(db, unit, is_noted):
    summary = duckcop.import_frame(db, FRAME / 100, kind="swap_rate", unit=unit)
    assert any("under 20 bp" in note for note in summary.notes) == is_noted


def test_categorical_tickers_as_polars_exports_them(db):
    tickers = pa.DictionaryArray.from_arrays(pa.array([0, 0], pa.uint32()), pa.array(["A"], pa.string_view()))
    duckcop.import_frame(db, pa.table({"date": DAYS, "ticker": tickers, "value": list(A.values())}))
    assert stored(db) == {"A": A}
