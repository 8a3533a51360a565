"""The other text columns of a positions file become tags."""

import json

import pytest

import duckcop
from duckcop.cli import main
from duckcop.importer.books.positions import delete_book
from tests.importer.support import write
from tests.support import ROOT

HEADER = "series,measure,amount"


@pytest.fixture
def load(demo_con, tmp_path):
    return lambda text, **options: str(
        duckcop.import_positions(demo_con, "main", write(tmp_path, text), **options)
    )


@pytest.fixture
def tags(demo_con):
    return lambda columns="position, tag, value": demo_con.sql(
        f"SELECT {columns} FROM position_tags WHERE book = 'main' ORDER BY ALL"
    ).fetchall()


def test_text_columns_are_tags_and_numbers_and_dates_are_not(load, tags):
    said = load(
        f"{HEADER},Sector,Region,price,traded,risk_type\n"
        "SP500,value,1,Tech,NA,12.5,2024-01-02,a\n"
        "NASDAQ,value,2,TECH,-,n/a,03/01/2024,b\n"
        "WTI,value,3,Tech,EU,7,,c\n"
    )
    assert tags() == [
        ("NASDAQ", "sector", "Tech"),
        ("SP500", "region", "NA"),
        ("SP500", "sector", "Tech"),
        ("WTI", "region", "EU"),
        ("WTI", "sector", "Tech"),
    ]
    assert "--by`: 'sector', 'region'" in said and "columns not read: 'price', 'traded', 'risk_type'" in said


def test_a_file_replaces_only_its_own_tags_and_a_deleted_book_keeps_none(demo_con, load, tags):
    load(f"{HEADER},sector,region\nWTI,value,1,Oil,US\n")
    load(f"{HEADER},sector\nWTI,value,1,10\n")
    assert tags() == [("WTI", "region", "US"), ("WTI", "sector", "10")]
    delete_book(demo_con, "main")
    assert tags() == []


def test_a_change_leaves_the_past_as_it_was_and_an_unchanged_tag_keeps_its_row(load, tags):
    for day, sector in [(0, "Oil"), (1, "oil"), (4, "Coal"), (4, "Gas"), (5, "Gas")]:
        load(
            f"{HEADER},sector\nWTI,value,1,{sector}\nSP500,value,1,Index\n",
            from_date=f"2024-03-0{day}" if day else None,
        )
    assert tags("value, valid_from::VARCHAR, valid_to::VARCHAR") == [
        ("Gas", "2024-03-04", None),
        ("Index", None, None),
        ("Oil", None, "2024-03-03"),
    ]


def test_legs_that_disagree_leave_their_position_untagged(load, tags):
    said = load(
        f"position,{HEADER},sector,valid_from,valid_to\npair,WTI,value,1,Oil,,\npair,SP500,value,1,Index,,\n"
        "put,SP500,futures,1,Index,,2024-01-31\nput,SP500,gamma,1,,,\nput,SP500,futures,2,Hedge,2024-02-01,\n"
    )
    assert tags() == [("put", "sector", "Hedge"), ("put", "sector", "Index")]
    assert "left without a sector, since their rows differ in it: 'pair'" in said


def test_a_namesake_on_a_desk_does_not_inherit_a_tag(demo_con, load):
    load(f"desk,{HEADER},sector\n,WTI,value,1000,Oil\nEnergy,WTI,value,3000,\n")
    query = "SELECT name, var FROM book_risk('main', alphas := 0.01, group_by := 'sector')"
    var = dict(demo_con.sql(f"{query} WHERE level = 'sector'").fetchall())
    assert var[None] == pytest.approx(3 * var["Oil"])


def test_the_command_prints_each_tag(tmp_path, capsys):
    database = str(tmp_path / "desk.duckdb")
    prices = str(ROOT / "data" / "real" / "values_daily.csv")
    held = write(tmp_path, f"{HEADER},Sector\nSP500,value,1000000,Stocks\nWTI,value,500000,\n")
    assert main(["import", database, prices, "--kind", "other", "--unit", "level"]) == 0
    assert main(["book", database, "main", "--file", str(held)]) == 0
    capsys.readouterr()
    assert main(["risk", database, "--by", "sector", "--by", "risk_type", "--shock", "WTI=-5%"]) == 0
    lines = [line.split("  ")[line.startswith(" ")] for line in capsys.readouterr().out.splitlines()]
    assert [lines.count(label) for label in ("By sector", "Stocks", "(no sector)", "By risk_type")] == [2] * 4
    assert main(["risk", database, "--by", "sector", "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["books"][0]["risk"]
    assert {row["name"] for row in rows if row["level"] == "sector"} == {"Stocks", None}
    assert main(["risk", database, "--by", "sektor"]) == 1
    assert "group_by takes risk_type, sector" in capsys.readouterr().err
