"""Each layout holds the same few invented numbers, so that a misread shows as a different result."""

import pytest

from duckcop import DuckcopError
from tests.importer.support import imported

A = {"2020-01-13": 1.5, "2020-01-14": 2.25}
B = {"2020-01-13": 30.0, "2020-01-14": 40.5}
BODY = "2020-01-13,1.5,30\n2020-01-14,2.25,40.5\n"
LONG = "2020-01-13,A,1.5\n2020-01-13,B,30\n2020-01-14,A,2.25\n2020-01-14,B,40.5\n"
FOUR = "2020-01-13,1.5,30,7,8\n2020-01-14,2.25,40.5,7,8\n"
PAIRS = "2020-01-13,7,1.5,8,30\n2020-01-14,7,2.25,8,40.5\n"

TWO_SERIES = {
    "plain": "date,A,B\n" + BODY,
    "unknown date label": "Päivä,A,B\n" + BODY,
    "no date label": ",A,B\n" + BODY,
    "titles": "My report\n\nSource: here, and there\ndate,A,B\n" + BODY,
    "dates in titles": "As of,2020-02-01\n2020-02-01,Page,1\ndate,A,B\n" + BODY,
    "comments": "# made 2020-02-01, 10:00\n# rows,2\ndate,A,B\n" + BODY + "# end\n",
    "footers": "date,A,B\n" + BODY + "\nTotal,3.75,70.5\nSource: a bank, 2020\nHighest:,2.25,40.5\n",
    "unlabelled total": "date,A,B\n" + BODY + ",3.75,70.5\n",
    "header on each page": "date,A,B\n2020-01-13,1.5,30\n\ndate,A,B\n2020-01-14,2.25,40.5\n",
    "units row": "date,A,B\n,USD,USD\n" + BODY,
    "description row": "date,A,B\n,Alpha Inc,Beta Ltd\n" + BODY,
    "group row": "Details,Values,\ndate,A,B\n" + BODY,
    "codes below names": "Name,Alpha Inc,Beta Ltd\nCode,A,B\nCURRENCY,U$,E\n" + BODY,
    "many attribute rows": "Title,Alpha,Beta\nPublished,01-Feb-2020,01-Feb-2020\n\nSeries ID,A,B\n" + BODY,
    "date last": "B,A,date\n30,1.5,2020-01-13\n40.5,2.25,2020-01-14\n",
    "newest first": "date,A,B\n2020-01-14,2.25,40.5\n2020-01-13,1.5,30\n",
    "row numbers": ",date,A,B\n0,2020-01-13,1.5,30\n1,2020-01-14,2.25,40.5\n",
    "calendar columns": "date,Year,Weekday,A,B\n2020-01-13,2020,Mon,1.5,30\n2020-01-14,2020,Tue,2.25,40.5\n",
    "date in parts": "Year,Month,Day,A,B\n2020,1,13,1.5,30\n2020,Jan,14,2.25,40.5\n",
    "text between": 'date,A,Note,B\n2020-01-13,1.5,ok,30\n2020-01-14,2.25,"two\nlines",40.5\n',
    "repeated row": "date,A,B\n" + BODY + "2020-01-14,2.25,40.5\n",
    "holiday first": "date,A,B\n2020-01-01,.,.\n" + BODY,
    "semicolons": "Datum;A;B\n13.01.2020;1,5;30\n14.01.2020;2,25;40,5\n",
    "declared separator": "sep=~\ndate~A~B\n" + BODY.replace(",", "~"),
    "tabs": "date\tA\tB\n" + BODY.replace(",", "\t"),
    "spaces": "date        A     B\n" + BODY.replace(",", "   "),
    "markdown": "| date | A | B |\n|---|---|---|\n| 2020-01-13 | 1.5 | 30 |\n| 2020-01-14 | 2.25 | 40.5 |\n",
    "padded quotes": '"date", "A", "B"\n"2020-01-13", "1.5", "30"\n"2020-01-14", "2.25", "40.5"\n',
    "dates across": "Series,2020-01-13,2020-01-14\nA,1.5,2.25\nB,30,40.5\n",
    "dates across, described": "Name,Code,2020-01-13,2020-01-14\nAlpha,A,1.5,2.25\nBeta,B,30,40.5\n",
    "side by side": "Date,A,,Date,B\n2020-01-13,1.5,,2020-01-14,40.5\n2020-01-14,2.25,,2020-01-13,30\n",
    "side by side, dates named": "Date,A,B Date,B\n2020-01-13,1.5,2020-01-14,40.5\n"
    "2020-01-14,2.25,2020-01-13,30\n",
    "side by side under tickers": "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n"
    "2020-01-13,1.5,,2020-01-10,\n2020-01-14,2.25,,2020-01-13,30\n,,,2020-01-14,40.5\n",
    "side by side, tickers only": "A,,B,\n2020-01-13,1.5,2020-01-14,40.5\n2020-01-14,2.25,2020-01-13,30\n",
    "tickers over one field": ",A,B\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST\n" + BODY,
    "fields over tickers": "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,\n" + FOUR,
    "tickers over fields": "Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n" + PAIRS,
    "merged tickers over fields": ",A,,B,\nDate,Open,Close,Open,Close\n" + PAIRS,
    "fields after names": "Index,A.Open,A.Close,B.Open,B.Close\n" + PAIRS,
    "fields before names": "Date,Adj Close_A,Adj Close_B,High_A,High_B\n" + FOUR,
    "long": "date,series,value\n" + LONG,
    "long, unknown labels": "Tag,Firma,Betrag\n" + LONG,
    "long, no header": LONG,
    "long prices": "ticker,name,date,open,close,volume\n"
    "A,Alpha,2020-01-13,1,1.5,9\nA,Alpha,2020-01-14,1,2.25,9\n"
    "B,Beta,2020-01-13,1,30,9\nB,Beta,2020-01-14,1,40.5,9\n",
    "statistical exchange": "KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS,UNIT_MULT\n"
    "A,D,2020-01-13,1.5,A,4,0\nA,D,2020-01-14,2.25,P,4,0\n"
    "B,D,2020-01-13,30,A,4,0\nB,D,2020-01-14,40.5,A,4,0\n",
}

ONE_SERIES = {
    "adjusted close": "Date,Open,High,Low,Close,Adj Close,Volume\n"
    "2020-01-13,7,7,7,7,1.5,9\n2020-01-14,7,7,7,7,2.25,9\n",
    "empty adjusted close": "Date,Close,Adj Close\n2020-01-13,1.5,\n2020-01-14,2.25,\n",
    "dollars": "Date,Close/Last,Volume,Open,High,Low\n"
    "01/14/2020,$2.25,9,$7,$7,$7\n01/13/2020,$1.50,9,$7,$7,$7\n",
    "German": "Datum;Eröffnung;Hoch;Tief;Schlusskurs;Stücke\n"
    "13.01.20;7;7;7;1,5;1.000\n14.01.20;7;7;7;2,25;2.000\n",
    "numbered fields": "date,1. open,2. high,3. low,4. close,5. volume\n"
    "2020-01-13,7,7,7,1.5,9\n2020-01-14,7,7,7,2.25,9\n",
    "attributes above": "Currency,USD\nDate,Open,Close\n2020-01-13,7,1.5\n2020-01-14,7,2.25\n",
    "dividend rows": "Date,Open,High,Low,Close\n2020-01-13,7,7,7,1.5\n"
    "2020-01-14,0.2 Dividend\n2020-01-14,7,7,7,2.25\n",
    "no header": "2020-01-13,1.5\n2020-01-14,2.25\n",
    "only a value": "date,value\n2020-01-13,1.5\n2020-01-14,2.25\n",
    "vintage dates": "realtime_start,realtime_end,date,value\n"
    "2021-01-01,2021-01-01,2020-01-13,1.5\n2021-01-01,2021-01-01,2020-01-14,2.25\n",
    "a period beside the date": "DATE,TIME PERIOD,value\n2020-01-13,2020Jan,1.5\n2020-01-14,2020Jan,2.25\n",
    "an expiry date": "Date,Open,Expiry,Close\n2020-01-13,7,2020-03-20,1.5\n2020-01-14,7,2020-06-20,2.25\n",
    "text above spaces": "Title:   A rate, daily\nRange:   2020-01-13 to 2020-01-14\n\nDATE    VALUE\n"
    "2020-01-13  1.5\n2020-01-14  2.25\n",
}

OTHERS = {
    "ticker column": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>\n"
        "A,D,20200113,000000,7,7,7,1.5\nA,D,20200114,000000,7,7,7,2.25\n",
        {"A": A},
    ),
    "ticker above": ("Symbol:,A\nDate,Open,Close\n2020-01-13,7,1.5\n2020-01-14,7,2.25\n", {"A": A}),
    "tickers that are words": ("date,LOW,KEY\n" + BODY, {"LOW": A, "KEY": B}),
    "names that hold fields": ("date,High Yield,Low Vol\n" + BODY, {"High Yield": A, "Low Vol": B}),
    "tenors as names": ("Curve\nyears:,0.5,1\n" + BODY, {"0.5": A, "1": B}),
    "terms as names": ("date,1M,3M\n" + BODY, {"1M": A, "3M": B}),
    "two levels": (
        ",US,,DE,\ndate,2Y,5Y,2Y,5Y\n2020-01-13,1.5,30,30,1.5\n2020-01-14,2.25,40.5,40.5,2.25\n",
        {"US 2Y": A, "US 5Y": B, "DE 2Y": B, "DE 5Y": A},
    ),
    "numbers as identifiers": (
        "date,permno,prc\n" + LONG.replace("A", "10107").replace("B", "7"),
        {"10107": A, "7": B},
    ),
    "a ticker called NA": ("date,ticker,value\n" + LONG.replace("A", "NA"), {"NA": A, "B": B}),
    "two keys": (
        "date,ticker,tenor,spread\n" + LONG.replace("A", "X,5Y").replace("B", "X,10Y"),
        {"X 5Y": A, "X 10Y": B},
    ),
    "long with two measures": (
        "date,ticker,cds,stock\n" + BODY.replace(",1.5", ",X,1.5").replace(",2.25", ",X,2.25"),
        {"X cds": A, "X stock": B},
    ),
    "years across": ("Country,2018,2019,2020\nA,1.5,,3\n", {"A": {"2018-01-01": 1.5, "2020-01-01": 3}}),
    "months as numbers": (",A\n201912,1.5\n202001,2\n", {"A": {"2019-12-01": 1.5, "2020-01-01": 2}}),
    "months across": (
        "Year,Jan,Feb,Mar,Annual\n2019,1,,3,9\n2020,4,,,9\n",
        {"quotes": {"2019-01-01": 1, "2019-03-01": 3, "2020-01-01": 4}},
    ),
    "quarters": ("year,quarter,A\n2019,4,1.5\n2020,1,2\n", {"A": {"2019-10-01": 1.5, "2020-01-01": 2}}),
    "one row": ("date,A\n2020-01-13,1.5\n", {"A": {"2020-01-13": 1.5}}),
}

REFUSED = {
    "empty": ("", "is empty"),
    "header only": ("date,A,B\n", "--date-column"),
    "web page": ("<!DOCTYPE html><p>Too many requests", "HTML"),
    "bad date first": ("date,A,B\n2020-O1-10,1,2\n" + BODY, "row 2 has values, but '2020-O1-10'"),
    "bad date last": ("date,A,B\n" + BODY + "2020-02-30,1,2\n", "row 4 has values, but '2020-02-30'"),
    "no date first": ("date,A,B\n,1,2\n" + BODY, "row 2 has values, but its date is empty"),
    "error for a date": ("date,A,B\n#####,1,2\n" + BODY, "row 2 has values, but '#####'"),
    "no date between": ("date,A,B\n2020-01-10,1,2\n,1,2\n" + BODY, "row 3 has values"),
    "stacked tables": ("date,A,B\n2020-01-10,1,2\n\ndate,C,D\n" + BODY, "row 4 .* another table"),
    "stacked tables of months": (
        "Year,Jan,Feb,Mar\n2018,1,2,3\n2019,4,5,6\nVolumes\nYear,Jan,Feb,Mar\n2018,7,8,9\n2019,1,2,3\n",
        "'Volumes' seems to start another table. Put each",
    ),
    "stacked under titles": ("X\ndate,A,B\n2020-01-10,1,2\n\nY\ndate,A,B\n" + BODY, "row 5 .* another table"),
    "unquoted thousands": (
        "date,A\n2020-01-13,999.5\n2020-01-14,1,002.5\n",
        "column 3 has numbers but no name",
    ),
    "open quote": ('date,A,note\n2020-01-10,1,"oops\n' + BODY, "line 2 opens a quote"),
    "hole between spaces": ("date A B\n2020-01-13 1.5 30\n2020-01-14     40.5\n", "row 3 has 2 cells"),
    "same name twice": ("date,A,A\n" + BODY, "several columns are called 'A'"),
    "no names": (BODY, "--name"),
    "two values a day": ("date,A,B\n" + BODY + "2020-01-14,2.5,40.5\n", "2.25 in row 3 and 2.5 in row 4"),
    "intraday": ("date,time,A\n2020-01-13,09:00,1\n2020-01-13,10:00,2\n", "one value a day"),
    "no series name": ("date,series,value\n" + LONG + "2020-01-15,,3\n", "row 6 has a value but no series"),
    "two date columns": ("from,to,A\n2020-01-13,2020-01-14,1\n2020-01-14,2020-01-15,2\n", "--date-column"),
}


@pytest.mark.parametrize("layout", TWO_SERIES)
def test_layouts_of_two_series(db, tmp_path, layout):
    assert imported(db, tmp_path, TWO_SERIES[layout]) == {"A": A, "B": B}


@pytest.mark.parametrize("layout", ONE_SERIES)
def test_one_instrument_is_named_after_its_file(db, tmp_path, layout):
    assert imported(db, tmp_path, ONE_SERIES[layout]) == {"quotes": A}


@pytest.mark.parametrize("layout", OTHERS)
def test_other_layouts(db, tmp_path, layout):
    text, expected = OTHERS[layout]
    assert imported(db, tmp_path, text) == expected


@pytest.mark.parametrize("layout", REFUSED)
def test_refusals_name_the_cause(db, tmp_path, layout):
    text, message = REFUSED[layout]
    with pytest.raises(DuckcopError, match=message):
        imported(db, tmp_path, text)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (BODY, {"name": ["A", "B"]}, {"A": A, "B": B}),
        ("date,A,B\n" + BODY, {"columns": "b", "prefix": "x "}, {"x B": B}),
        ("date,A,A\n" + BODY, {"columns": 3}, {"A": B}),
        ("date,Open,Close\n" + BODY, {"columns": "Open"}, {"quotes": A}),
        ("date,Open,Close\n" + BODY, {"columns": ["Open", "Close"]}, {"quotes Open": A, "quotes Close": B}),
        (TWO_SERIES["tickers over fields"], {"columns": "B"}, {"B": B}),
        (TWO_SERIES["side by side"], {"columns": "B"}, {"B": B}),
        ("date,A,B\n,Alpha,Beta\n" + BODY, {"header_row": 2}, {"Alpha": A, "Beta": B}),
        (
            "date,bond,x\n" + LONG.replace("A", "1").replace("B", "2"),
            {"series_column": "bond"},
            {"1": A, "2": B},
        ),
        (
            "from,to,A\n2020-01-10,2020-01-13,1.5\n2020-01-13,2020-01-14,2.25\n",
            {"date_column": "to"},
            {"A": A},
        ),
        ("date~A~B\n" + BODY.replace(",", "~"), {"separator": "~"}, {"A": A, "B": B}),
    ],
)
def test_options_settle_the_layout(db, tmp_path, text, options, expected):
    assert imported(db, tmp_path, text, **options) == expected
