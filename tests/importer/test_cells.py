import datetime
import random

import pytest

import duckcop
from duckcop import DuckcopError
from tests.importer.support import imported, write


def with_dates(cells):
    return "date\tA\n" + "".join(f"{cell}\t{number}.5\n" for number, cell in enumerate(cells))


def with_numbers(cells, separator="\t"):
    return f"date{separator}A\n" + "".join(
        f'2020-01-{day:02}{separator}"{c}"\n' for day, c in enumerate(cells, 1)
    )


def values(db, folder, cells, separator="\t", **options):
    return [
        value
        for _, value in sorted(imported(db, folder, with_numbers(cells, separator), **options)["A"].items())
    ]


@pytest.mark.parametrize(
    "pattern",
    [
        *(
            "%Y-%m-%d",
            "%Y/%m/%d",
            "%Y.%m.%d",
            "%Y%m%d",
            "%d/%m/%Y",
            "%m/%d/%Y",
            "%d.%m.%Y",
            "%d-%m-%Y",
            "%m/%d/%y",
        ),
        *("%d/%m/%y", "%d.%m.%y", "%d %b %Y", "%d-%b-%y", "%d%b%Y", "%b %d, %Y", "%A, %B %d, %Y", "%Y-%b-%d"),
        *(
            "%Y-%m-%d 00:00:00-05:00",
            "%Y-%m-%dT00:00:00+09:00",
            "%Y-%m-%dT16:00:00.000Z",
            "%m/%d/%Y 4:00:00 PM",
        ),
        "%Y年%m月%d日",
    ],
)
@pytest.mark.parametrize("year", [1999, 2011])
def test_date_spellings(db, tmp_path, pattern, year):
    days = [datetime.date(year, 12, 20) + datetime.timedelta(step) for step in range(30)]
    read = imported(db, tmp_path, with_dates(day.strftime(pattern) for day in days))
    assert read == {"A": {str(day): number + 0.5 for number, day in enumerate(days)}}


@pytest.mark.parametrize(
    ("cell", "date"),
    [
        *[
            (cell, "2020-03-02")
            for cell in ("43892", "43892.75", "1583107200", "1583107200000", "202003021600")
        ],
        *[(cell, "2020-03-02") for cell in ("2. März 2020", "2 mars 2020", "March 2nd, 2020", "02.03.2020")],
        *[(cell, "2020-04-01") for cell in ("2020-04", "2020M04", "202004", "Apr 2020", "Apr-20", "04/2020")],
        *[(cell, "2020-04-01") for cell in ("2020-Q2", "Q2 2020", "2020Apr")],
        ("2020", "2020-01-01"),
        ("02 Jan 62", "1962-01-02"),
    ],
)
def test_single_dates(db, tmp_path, cell, date):
    assert imported(db, tmp_path, with_dates([cell])) == {"A": {date: 0.5}}


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            ["01/02/2020", "01/03/2020"],
            "'01/02/2020' can be 2020-02-01 or 2020-01-02. Pass --date-format dmy",
        ),
        (["20-01-13", "20-01-14", "20-01-15"], "--date-format ymd"),
        (["13/01/2020", "14/01/2020", "01/15/2020"], "row 4 .*'01/15/2020'"),
        (["20-01-01", "20-02-01", "20-03-01"], "--date-format ymd"),
        (["20-Jan-13", "20-Jan-14", "20-Jan-15"], "--date-format ymd"),
        (["Jan-02", "Jan-03", "Jan-06"], "a day without its year"),
        (["2020-09-01", "2020-10-01", "01/13/2020", "01/14/2020"], "swapped"),
    ],
)
def test_doubtful_dates_are_refused(db, tmp_path, cells, message):
    with pytest.raises(DuckcopError, match=message):
        imported(db, tmp_path, with_dates(cells))


@pytest.mark.parametrize(
    ("cell", "date_format", "date"),
    [
        ("01/02/2020", "dmy", "2020-02-01"),
        ("01/02/2020", "mdy", "2020-01-02"),
        ("01/02/03", "ymd", "2001-02-03"),
        ("01022020", "%d%m%Y", "2020-02-01"),
    ],
)
def test_date_format_settles_it(db, tmp_path, cell, date_format, date):
    assert imported(db, tmp_path, with_dates([cell]), date_format=date_format) == {"A": {date: 0.5}}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "1,234", "12,34,567.5"], [1234.5, 1234, 1234567.5]),
        (["1.234,5", "1.234", "0,125"], [1234.5, 1234, 0.125]),
        (["1 234,5", "1\xa0234,5", "1\u202f234"], [1234.5, 1234.5, 1234]),
        (["1'234.5", "1’234’567"], [1234.5, 1234567]),
        (["(1.5)", "1.5-", "−1.5", "+1.5", "($1.50)", "-$1.50"], [-1.5, -1.5, -1.5, 1.5, -1.5, -1.5]),
        (["$1.5", "1.5 €", "USD 1.5", "１.５"], [1.5] * 4),
        (["1.5e-3", "2E2", ".5", "1.5K", "2.25M"], [0.0015, 200, 0.5, 1500, 2250000]),
        (["4.125", "4.250"], [4.125, 4.25]),
        (["1.5", "", ".", "NA", "n/a", "#N/A N/A", "ND", "null", "NaN", "-", "#DIV/0!", "2"], [1.5, 2]),
    ],
)
def test_number_spellings(db, tmp_path, cells, expected):
    assert values(db, tmp_path, cells) == expected


@pytest.mark.parametrize(
    ("cells", "separator", "message"),
    [
        (["1,234", "2,345"], ",", "'1,234' is ambiguous: it can be 1234 or 1.234.*--decimal"),
        (["1.234", "2.345"], ";", "'1.234' is ambiguous"),
        (["987", "1.023"], "\t", "'1.023' is ambiguous"),
        (["1.5", "2.5", "3,5"], ";", "row 4, column 'A': '3,5' is not a number with the decimal mark '.'"),
        (["1.5", "about 2", "3"], ",", "row 3, column 'A': 'about 2' is not a number"),
        (["1.5", "1 2", "3"], ",", "'1 2' is not a number"),
        (["1.5", "inf"], ",", "not a finite number"),
        (["1.5", "1e999"], ",", "not a finite number"),
        (["1.5%", "0.02"], ",", "row 3.*unit is unclear"),
    ],
)
def test_doubtful_numbers_are_refused(db, tmp_path, cells, separator, message):
    with pytest.raises(DuckcopError, match=message):
        values(db, tmp_path, cells, separator)


@pytest.mark.parametrize(
    ("cells", "options", "expected"),
    [
        (["1,234"], {"decimal": "."}, [1234]),
        (["1,234"], {"decimal": ","}, [1.234]),
        (["1.234"], {"decimal": ","}, [1234]),
        (["1.5", "shut", "-99.990", "inf"], {"missing": ["Shut", "-99.99", "inf"]}, [1.5]),
    ],
)
def test_options_settle_numbers(db, tmp_path, cells, options, expected):
    assert values(db, tmp_path, cells, **options) == expected


def test_a_column_follows_the_decimal_mark_of_the_others(db, tmp_path):
    assert imported(db, tmp_path, "date;A;B\n2020-01-13;1.234;0,5\n")["A"] == {"2020-01-13": 1234}


def test_a_likely_placeholder_is_pointed_out(db, tmp_path):
    summary = duckcop.import_file(db, write(tmp_path, with_numbers(["1.5", "-99.99"])))
    assert "--missing=-99.99" in str(summary)


@pytest.mark.parametrize("seed", range(20))
def test_random_tables_come_back_exactly(db, tmp_path, seed):
    choose = random.Random(seed)
    separator, marks = choose.choice([(",", ",."), (";", ".,"), ("\t", " ,"), ("|", "'.")])
    pattern = choose.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d"])
    days = [datetime.date(2001, 1, 1) + datetime.timedelta(step) for step in choose.sample(range(5000), 400)]
    scales = {"A": 1, "B": 1e3, "C": 1e7}
    truth = {
        name: {str(day): round(choose.gauss(0, scale), 4) for day in days if choose.random() < 0.9}
        for name, scale in scales.items()
    }

    def cell(name, day):
        value = truth[name].get(str(day))
        return "N/A" if value is None else f'"{value:,.4f}"'.translate(str.maketrans(",.", marks))

    if seed % 2:
        rows = [
            ["date", *scales],
            *([day.strftime(pattern), *(cell(n, day) for n in scales)] for day in days),
        ]
    else:
        rows = [
            ["id", "date", "x"],
            *([n, day.strftime(pattern), cell(n, day)] for n in scales for day in days),
        ]
    assert imported(db, tmp_path, "\r\n".join(map(separator.join, rows))) == truth
