"""Layouts that were once misread or refused, each with others of its kind."""

from pathlib import Path

import pytest

import duckcop
from duckcop import DuckcopError
from tests.importer.sheets import WRITERS
from tests.importer.support import imported, stored, write

FILES = Path(__file__).parent / "files"
YIELD = {"kind": "treasury_yield", "tenor_years": 10}
CRSP = {"90001": [20, 21, 22.05], "90002": [50, 49, 51.45]}
BY_MONTH = {"Index": [201.5, 198.2, 195.7, 203.9, 207.4, 211.8]}
FACTORS = {"Mkt": [0.61, 2.13, -0.94, -4.08, 1.11, -2.35, 3.04, 0.56]}
ERAS = {"2年": [0.512, 0.518, 0.507, 0.499], "10年": [1.104, 1.121, 1.116]}


@pytest.mark.parametrize(
    ("file", "options", "count", "span", "values"),
    [
        ("permno_codes.csv", {}, 2, "2020-01-31 2020-03-31", CRSP),
        ("permno_codes.csv", {"series_column": "PERMNO", "columns": "PRC"}, 2, "2020-01-31 2020-03-31", CRSP),
        ("permno_new_layout.csv", {}, 2, "2024-01-16 2024-01-18", {"BBB": [51.6, 51.7, 51.8]}),
        ("year_dot_month.csv", {}, 2, "1990-08-01 1991-01-01", BY_MONTH),
        ("year_dot_month.csv", {"date_format": "%Y.%m"}, 2, "1990-08-01 1991-01-01", BY_MONTH),
        ("series_column_eq_*.csv", {}, 2, "2024-01-15 2024-01-17",
         {"series_column_eq_A": [1155.5, 1165.5, 1175.5]}),
        ("percent_cells_high.xls", YIELD | {"unit": "percent"}, 1, "2024-01-15 2024-01-17",
         {"Alder": [21.5, 24.75, 23.1]}),
        ("percent_cells_named.xls", YIELD, 1, "2024-01-15 2024-01-17",
         {"percent_cells_named": [4.12, 4.25, 4.31]}),
        ("percent_cells.xls", YIELD | {"unit": "percent"}, 1, "2024-01-15 2024-01-17",
         {"Alder": [4.12, 4.25, 4.31]}),
        ("percent_cells.xls", YIELD | {"unit": "decimal"}, 1, "2024-01-15 2024-01-17",
         {"Alder": [0.0412, 0.0425, 0.0431]}),
        ("flags_drop_series.tsv", {}, 2, "2023-03-01 2023-04-01", {"M,LONG,XB": [3.42, 3.57]}),
        ("flags_after_values.tsv", {}, 2, "2023-02-01 2023-06-01",
         {"M,LONG,XB": [3.38, 3.4, 3.44, 3.42, 3.57]}),
        ("zip_times_differ.xlsx", {}, 1, "2024-01-15 2024-01-17", {"zip_times_differ": [70.5, 71.5, 72.5]}),
        ("monthly_then_annual.csv", {}, 3, "1998-05-01 1998-12-01", FACTORS),
        ("monthly_then_annual.csv", {"date_format": "%Y%m"}, 3, "1998-05-01 1998-12-01", FACTORS),
        ("monthly_then_annual.csv", {"table": 2}, 3, "1998-01-01 1998-01-01", {"Mkt": [-6.75]}),
        ("era_dates.csv", {}, 2, "2019-04-25 2019-05-08", ERAS),
        ("headerless_klines.csv", {}, 1, "2024-01-15 2024-01-17", {"headerless_klines": [414, 417.5, 421]}),
        ("headerless_bars.csv", {}, 1, "2024-01-15 2024-01-17",
         {"headerless_bars": [1.3133, 1.3118, 1.3072]}),
        ("monthly_first_of_month.csv", {}, 2, "2020-01-01 2021-01-01",
         {"Fair": [5 + month / 10 for month in range(13)]}),
        ("footer_one_symbol.csv", {}, 1, "2024-01-15 2024-01-17",
         {"footer_one_symbol": [310.25, 312.8, 309.45]}),
    ],
)  # fmt: skip
def test_files(db, file, options, count, span, values):
    duckcop.import_file(db, FILES / file, **options)
    read = {name: dict(sorted(series.items())) for name, series in stored(db).items()}
    assert len(read) == count
    for name, expected in values.items():
        assert list(read[name].values()) == expected
        assert f"{min(read[name])} {max(read[name])}" == span


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("returns_as_prices.csv", {"kind": "stock"}, "looks like returns.*--returns"),
        ("returns_as_prices.csv", {"portfolio": "p"}, "looks like returns.*--returns"),
        ("curve_snapshot.xlsx", {"kind": "swap_rate", "unit": "percent"}, "a curve on one day"),
        ("monthly_then_annual.csv", {"table": 3}, "the last is table 2"),
    ],
)
def test_files_that_are_refused(db, file, options, message):
    with pytest.raises(DuckcopError, match=message):
        duckcop.import_file(db, FILES / file, **options)


A = {"2020-01-13": 1.5, "2020-01-14": 2.25}
TABLE = "date,A\n2020-01-13,1.5\n2020-01-14,2.25\n"
OF_THE_SAME_KINDS = {
    "flags": ("date,A\n2020-01-10,: c\n2020-01-13,1.5*\n2020-01-14,2.25 (p)\n", {}, {"A": A}),
    "flags on all": ("date;A\n2020-01-13;1,5 p\n2020-01-14;2,25 ep\n", {}, {"A": A}),
    "a table of changes below": (f"{TABLE}\nChanges\ndate,A\n2020-01-14,0.75\n", {}, {"A": A}),
    "a wider table below": (f"{TABLE}\ndate,B,C\n2020-01-13,7,8\n", {}, {"A": A}),
    "the third table": (f"date,X\n2019-01-02,7\ndate,Y\n2019-01-02,7\n{TABLE}", {"table": 3}, {"A": A}),
    "more years than months below": (
        ",A\n201912,1.5\n202001,2\n\nYearly\n,A\n2017,7\n2018,7\n2019,7\n",
        {},
        {"A": {"2019-12-01": 1.5, "2020-01-01": 2}},
    ),
    "attributes of a stock": (
        "date,ticker,close,pe,eps,beta\n2020-01-13,A,1.5,7,8,9\n2020-01-14,A,2.25,7,8,9\n",
        {"kind": "stock"},
        {"A": A},
    ),
    "maturities as names": (
        "Maturity,1Y\n2020-01-31,1.5\n2020-02-28,2\n",
        {},
        {"1Y": {"2020-01-31": 1.5, "2020-02-28": 2}},
    ),
    "a share class": (
        "Date,Security,Open,High,Close\n2020-01-13,Equity,7,7,1.5\n2020-01-14,Equity,7,7,2.25\n",
        {},
        {"quotes": A},
    ),
    "a ticker typed twice": (
        "date,ticker,close\n2020-01-13,a,1.5\n2020-01-14,A,1.6\n2020-01-14,A.,1.7\n",
        {},
        {"A": {"2020-01-13": 1.5, "2020-01-14": 1.6}, "A.": {"2020-01-14": 1.7}},
    ),
    "October without padding": (
        "Date,A\n1990.9,1\n1990.1,2\n1990.11,3\n",
        {},
        {"A": {"1990-09-01": 1, "1990-10-01": 2, "1990-11-01": 3}},
    ),
    "a lost first zero": ("date,A\n1022020,1.5\n", {"date_format": "%d%m%Y"}, {"A": {"2020-02-01": 1.5}}),
    "eras": (
        "date,A\nS49.9.24,1\n令和元年5月7日,2\n113/01/15,3\n",
        {},
        {"A": {"1974-09-24": 1, "2019-05-07": 2, "2024-01-15": 3}},
    ),
    "quarters, day first": (
        "date,A\n1/7/2020,1\n1/10/2020,2\n1/1/2021,3\n1/4/2021,4\n",
        {},
        {"A": {"2020-07-01": 1, "2020-10-01": 2, "2021-01-01": 3, "2021-04-01": 4}},
    ),
    "a code page in the title": (f"国债\n{TABLE}".encode("gbk"), {}, {"A": A}),
    "a code page shown by the header": (TABLE.replace("date,A", "日期,国债").encode("gbk"), {}, {"国债": A}),
    "decimals under a header in percent": (
        "date,A (%)\n2020-01-13,0.015\n",
        {"unit": "decimal"},
        {"A (%)": {"2020-01-13": 0.015}},
    ),
}


@pytest.mark.parametrize("case", OF_THE_SAME_KINDS)
def test_others_of_the_same_kinds(db, tmp_path, case):
    text, options, expected = OF_THE_SAME_KINDS[case]
    assert imported(db, tmp_path, text, **options) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,A\n2020-01-13,950000\n2020-01-14,1.2 m\n", "may scale it"),
        ("date,A\n2020-01-13,1.1 b\n2020-01-14,1.2 b\n", "may scale it"),
        ("date,A,B\n2020-01-13,1,shut\n2020-01-14,1,halted\n2020-01-15,1,2.5\n", "'shut' is not a number"),
        ("Series,2020-01,2020-02,2020-03\nA,1.5,x2,3\n", "'A' on 2020-02-01"),
        ("End,A\n2125-01-17,3\n2126-01-17,2\n2129-01-17,2\n2154-01-17,2\n", "a curve on one day"),
        ("Date,A\n1990.3,1\n1990.4,2\n1991.1,3\n", "month or a quarter"),
        ("date,A\n1/1/2020,1\n2/1/2020,2\n3/1/2020,3\n4/1/2020,4\n", "ambiguous"),
        ("2020-01-13,50,90,10,40\n2020-01-14,51,91,11,41\n", "--column"),
    ],
)
def test_doubts_that_remain(db, tmp_path, text, message):
    with pytest.raises(DuckcopError, match=message):
        imported(db, tmp_path, text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("date,A\n2020-01-15,0.0225\n", "0.0225 on 2020-01-15 stands next to the older value 2.25"),
        ("date,a\n2020-01-15,2\n", "beside the stored 'A'"),
        ("date,B\n2150-01-15,2\n", "into the future"),
        ("date,B\n2020-01-13,20\n2020-01-14,-21\n2020-01-15,22\n", "at or below zero"),
        ("date,ticker,permno,prc\n2020-01-13,B,1,5\n2020-01-14,B,2,6\n", "--series-column permno"),
    ],
)
def test_notes(db, tmp_path, text, note):
    imported(db, tmp_path, TABLE, kind="stock")
    assert note in str(duckcop.import_file(db, write(tmp_path, text), kind="stock"))


def test_tickers_that_spell_fields_do_not_hide_the_others(db, tmp_path):
    names = ["OPEN", "LOW", "NAV", *(f"T{number}" for number in range(100))]
    assert len(imported(db, tmp_path, f"date,{','.join(names)}\n2020-01-13{',1.5' * len(names)}\n")) == 103


@pytest.mark.parametrize("writer", WRITERS)
def test_each_cell_is_read_by_its_own_format(db, tmp_path, writer):
    rows = [["date", "series", "value"]]
    for day in ("2020-01-13", "2020-01-14"):
        rows += [[day, "Y", (0.0412, "0.0%")], [day, "Z", (0.05, "0.00%")], [day, "P", (150.5, '0.0"%"')]]
    summary = duckcop.import_file(db, write(tmp_path, WRITERS[writer](rows), f"book.{writer}"))
    read = {one.series: (one.last_value, one.unit) for one in summary.series}
    assert read == {"Y": (4.12, "percent"), "Z": (5, "percent"), "P": (150.5, "level")}
