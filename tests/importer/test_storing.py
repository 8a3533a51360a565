import subprocess
import sys

import duckdb
import pandas as pd
import pytest

import duckcop
from duckcop import DuckcopError
from duckcop.importer import importing
from tests.importer.support import imported, stored, write

FIRST = "date,A\n2020-01-13,1.5\n2020-01-14,2.5\n"
REVISED = "date,A\n2020-01-13,\n2020-01-14,2.75\n2020-01-15,3.5\n"
BEFORE = {"A": {"2020-01-13": 1.5, "2020-01-14": 2.5}}
AFTER = {"A": {"2020-01-13": 1.5, "2020-01-14": 2.75, "2020-01-15": 3.5}}


def everything(con):
    return [
        con.execute(f"FROM {t} ORDER BY ALL").fetchall()
        for t in ("market_series", "market_data", "portfolios")
    ]


def described(con, columns):
    return con.execute(f"SELECT {columns} FROM market_series ORDER BY series").fetchall()


def test_importing_twice_changes_nothing(db, tmp_path):
    path = write(tmp_path, FIRST)
    duckcop.import_file(db, path, kind="cds", unit="bp", entity="Alpha", portfolio="p")
    before = everything(db)
    for options in ({}, {"kind": "cds", "unit": "bp", "portfolio": "p", "replace": True}):
        summary = duckcop.import_file(db, path, **options).series[0]
        assert (summary.count, summary.new, summary.replaced, everything(db)) == (2, 0, 0, before)


def test_conflicts_need_replace(db, tmp_path):
    imported(db, tmp_path, FIRST)
    with pytest.raises(DuckcopError, match=r"(?s)A on 2020-01-14: 2\.5 before, 2\.75 now.*--replace"):
        imported(db, tmp_path, REVISED)
    assert stored(db) == BEFORE
    assert "2.5 before, 2.75 now" in str(duckcop.import_file(db, write(tmp_path, REVISED), replace=True))
    assert stored(db) == AFTER


def test_files_of_one_import_may_conflict_too(db, tmp_path):
    write(tmp_path, FIRST, "1.csv")
    write(tmp_path, REVISED, "2.csv")
    with pytest.raises(DuckcopError, match=r"1\.csv and 2\.csv hold 1 conflicting"):
        duckcop.import_file(db, tmp_path / "*.csv")
    duckcop.import_file(db, tmp_path / "*.csv", replace=True)
    assert stored(db) == AFTER


def test_one_bad_file_stores_nothing(db, tmp_path):
    with pytest.raises(DuckcopError, match=r"absent\.csv: no such file"):
        duckcop.import_file(db, [write(tmp_path, FIRST), tmp_path / "absent.csv"])
    assert everything(db) == [[], [], []]


def test_an_interrupt_after_writing_rolls_back(db, tmp_path, monkeypatch):
    def interrupt(con, *_):
        assert stored(con) == BEFORE
        raise KeyboardInterrupt

    monkeypatch.setattr(importing, "store_portfolio", interrupt)
    with pytest.raises(KeyboardInterrupt):
        imported(db, tmp_path, FIRST, portfolio="p")
    assert everything(db) == [[], [], []]


def test_a_process_killed_midway_stores_nothing(tmp_path):
    database = str(tmp_path / "market.duckdb")
    with duckcop.connect(database) as con:
        imported(con, tmp_path, FIRST)
    script = """
import sys, time, duckdb
from duckcop.importer import importing
importing.store_portfolio = lambda *_: (print("written", flush=True), time.sleep(60))
importing.import_file(duckdb.connect(sys.argv[1]), sys.argv[2], replace=True, kind="stock", portfolio="p")
"""
    command = [sys.executable, "-c", script, database, write(tmp_path, REVISED)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout.readline() == "written\n"
        child.kill()
    with duckdb.connect(database) as con:
        assert (stored(con), described(con, "kind")) == (BEFORE, [("other",)])


def test_the_callers_transaction_decides(db, tmp_path):
    db.begin()
    assert imported(db, tmp_path, FIRST) == BEFORE
    db.rollback()
    assert stored(db) == {}


def test_a_dry_run_changes_nothing(db, tmp_path):
    summary = duckcop.import_file(db, write(tmp_path, FIRST), dry_run=True, portfolio="p")
    assert (summary.series[0].new, everything(db)) == (2, [[], [], []])


def test_quotes_and_semicolons_are_only_text(db, tmp_path):
    name = 'O\'Neil "A"; DROP TABLE market_data; --'
    paths = [
        write(tmp_path, FIRST.replace("A", '"' + name.replace('"', '""') + '"')),
        write(tmp_path, FIRST.replace("A", "Close"), "it's; {a} $1.csv"),
    ]
    duckcop.import_file(db, paths, portfolio=name, entity=name)
    assert stored(db) == {name: BEFORE["A"], "it's; {a} $1": BEFORE["A"]}
    assert db.execute("SELECT DISTINCT portfolio FROM portfolios").fetchall() == [(name,)]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (FIRST, {"kind": "cds"}, "its unit must be given"),
        (FIRST, {"kind": "swap_rate", "unit": "level"}, "its unit must be given"),
        (FIRST.replace("A", "BP"), {"kind": "cds"}, "its unit must be given"),
        (FIRST.replace(".5", ".5%"), {"kind": "cds", "unit": "bp"}, "marks 'A' as percent, not bp"),
        (FIRST.replace(".5", ".5%"), {"kind": "stock"}, "is for prices"),
        (FIRST, {"kind": "bond"}, "not one of equity_index"),
        (FIRST, {"tenor_years": -1}, "not a positive number"),
        (FIRST, {"name": ["X", "Y"]}, "one --name for each"),
    ],
)
def test_wrong_descriptions(db, tmp_path, text, options, message):
    with pytest.raises(DuckcopError, match=message):
        imported(db, tmp_path, text, **options)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (FIRST.replace(".5", ".5 %"), "percent"),
        (FIRST.replace("A\n", "A\nUnit,% p.a.\n"), "percent"),
        (FIRST.replace("A", "A (bps)"), "bp"),
        ("date,series,value,unit\n2020-01-13,A,1.5,bp\n", "bp"),
    ],
)
def test_a_unit_that_the_file_states_is_used_and_reported(db, tmp_path, text, unit):
    assert f"in {unit}, as the file says" in str(duckcop.import_file(db, write(tmp_path, text), kind="cds"))
    assert described(db, "unit") == [(unit,)]


def test_a_series_never_mixes_units(db, tmp_path):
    assert "no unit given" in str(duckcop.import_file(db, write(tmp_path, FIRST)))
    imported(db, tmp_path, FIRST, kind="cds", unit="bp")
    with pytest.raises(DuckcopError, match="stored in bp, but is now given in percent"):
        imported(db, tmp_path, REVISED, unit="percent", replace=True)
    assert described(db, "kind, unit") == [("cds", "bp")]


def test_metadata_outranks_options(db, tmp_path):
    metadata = write(
        tmp_path, "Series;Kind;Unit;Entity;Tenor\nA;CDS;bp;Alpha;6M\nunused;stock;;;\n", "about.csv"
    )
    text = "date,A,10 Yr\n2020-01-13,80,1.5\n"
    imported(db, tmp_path, text, metadata=metadata, kind="treasury_yield", unit="percent", rating="AA")
    assert described(db, "kind, unit, entity, rating, tenor_years") == [
        ("treasury_yield", "percent", None, "AA", 10),
        ("cds", "bp", "Alpha", "AA", 0.5),
    ]


def test_a_portfolio_grows_with_each_import_unless_it_has_its_own_weights(db, tmp_path):
    for name in "AB":
        imported(db, tmp_path, FIRST, name=name, portfolio="p")
    assert everything(db)[2] == [("p", "A", 0.5), ("p", "B", 0.5)]
    db.execute("UPDATE portfolios SET weight = if(series = 'A', 0.9, 0.1)")
    with pytest.raises(DuckcopError, match="weights of its own"):
        imported(db, tmp_path, FIRST, name="C", portfolio="p")


@pytest.mark.parametrize(
    ("name", "tenor"), [("DGS6MO", 0.5), ("HQM10YR", 10), ("DGS10", 10), ("HQM10", None), ("AB5Y", None)]
)
def test_a_term_joined_to_a_name_is_a_tenor_only_if_spelt_out(con, name, tenor):
    frame = pd.DataFrame({name: [2.5, 2.6]}, index=pd.bdate_range("2024-01-02", periods=2))
    duckcop.import_frame(con, frame, kind="treasury_yield", unit="percent")
    assert con.sql("SELECT tenor_years FROM market_series").fetchall() == [(tenor,)]
