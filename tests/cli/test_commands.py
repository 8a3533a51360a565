import csv
import io
import subprocess
import sys

import duckdb
import pytest

import duckcop
from duckcop.cli import main
from duckcop.importer.sample_data import load_sample_data
from duckcop.studies import results
from tests.support import ROOT, duckcop_command, one


@pytest.fixture
def path(tmp_path):
    """A database whose credit-spread results are stored."""
    path = tmp_path / "market.duckdb"
    with duckcop.connect(path) as con:
        load_sample_data(con)
        for table in ("market_series", "market_data"):
            con.execute(f"UPDATE {table} SET series = '=1+1' WHERE series = 'BAA_AAA'")
        results.run_study(con, "credit_spread")
    return path


def test_init_then_sql(tmp_path):
    duckcop_command("init", tmp_path / "new.duckdb")
    output = duckcop_command("sql", tmp_path / "new.duckdb", "SELECT kendall_tau(i, -i) FROM range(5) t(i)")
    assert "-1.0" in output.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sql", ":memory:", "SELECT copula('gumbel', 0.5)"], "duckcop: copula: "),
        (["sql", ":memory:", "SELEKT 1"], "Parser Error"),
        (["run", ":memory:", "vra"], "there is no study 'vra'"),
        (["run", "no such.duckdb"], "there is no database at no such.duckdb"),
        (["init", "README.md"], "not a valid DuckDB database"),
        (["init", "prices.csv"], "named like a data file"),
    ],
)
def test_mistakes_get_a_plain_message(arguments, message):
    finished = duckcop_command(*arguments, status=1)
    assert message in finished.stderr
    assert "Traceback" not in finished.stderr


def test_results_equal_the_views_and_need_no_extension(path):
    with duckcop.connect(path) as con:
        live = con.sql("FROM study_credit_spread_summary").fetchall()
    with duckdb.connect(path) as plain:
        assert plain.sql("FROM result_credit_spread_summary").fetchall() == live
        run = plain.sql("FROM duckcop_results").df().iloc[0]
    assert (run.study, run.version, run.stale) == ("credit_spread", duckcop.__version__, False)
    assert "credit_spread_transform=" in run.settings


def test_a_summary_reads_the_view_that_the_run_has_already_computed(path):
    with duckcop.connect(path) as con:
        con.execute(
            "CREATE TEMP TABLE study_credit_spread_stress AS FROM result_credit_spread_stress LIMIT 1"
        )
        assert one(con, "SELECT sum(spreads) FROM study_credit_spread_summary") == 1


@pytest.mark.parametrize(
    "change",
    [
        "UPDATE market_data SET value = value + 1e-9 WHERE series = 'SP500' AND date = '2008-10-10'",
        "UPDATE market_series SET unit = 'bp' WHERE series = '=1+1'",
        "UPDATE duckcop_settings SET value = '[0.2]' WHERE name = 'credit_spread_alphas'",
    ],
)
def test_results_older_than_the_data_are_flagged(path, change):
    with duckcop.connect(path) as con:
        con.execute(change)
        assert results.stale_studies(con) == ["credit_spread"]
        results.run_study(con, "credit_spread")
        assert results.stale_studies(con) == []


def stored(path):
    with duckdb.connect(path) as con:
        return {t: con.table(t).fetchall() for t in (*results.stored_results(con), "duckcop_runs")}


def test_a_failed_run_keeps_the_earlier_results(path):
    before = stored(path)
    duckcop_command(
        "sql", path, "UPDATE duckcop_settings SET value = '[7]' WHERE name = 'credit_spread_alphas'"
    )
    assert "alphas must be in (0, 1)" in duckcop_command("run", path, "credit_spread", status=1).stderr
    assert stored(path) == before


@pytest.mark.slow
def test_a_run_killed_after_replacing_its_tables_keeps_the_earlier_results(path):
    before = stored(path)
    duckcop_command("sql", path, "DELETE FROM market_data WHERE date > '2010-01-01'")
    script = """
import os, sys, types
from duckcop import cli
from duckcop.studies import results
results.datetime = types.SimpleNamespace(now=lambda _: os.kill(os.getpid(), 9))  # read just before the commit
cli.main(["run", sys.argv[1], "credit_spread"])
"""
    assert subprocess.run([sys.executable, "-c", script, path], cwd=ROOT).returncode == -9
    assert stored(path) == before


def test_a_users_table_is_not_replaced_by_a_result(path):
    with duckcop.connect(path) as con:
        con.execute("CREATE OR REPLACE TABLE result_credit_spread AS SELECT 'mine'")
        with pytest.raises(duckcop.DuckcopError, match="its own result_credit_spread"):
            results.run_study(con, "credit_spread")
        assert one(con, "FROM result_credit_spread") == "mine"


def test_a_study_without_data_names_the_missing_kind():
    output = duckcop_command("run", ":memory:", "credit_spread", "cds_volatility", "wrong_way", "var").stdout
    lines = dict(line.split(": ", 1) for line in output.splitlines())
    assert "no series of kind equity_index" in lines["credit_spread"]
    assert "no series of kind stock or cds" in lines["cds_volatility"]
    assert "swap_rate" in lines["wrong_way"]
    assert "portfolio" in lines["var"]


def test_exports_keep_a_formula_as_text(path, tmp_path):
    folder = tmp_path / "it's out"
    duckcop_command("export", path, folder)
    printed = duckcop_command("sql", path, "--csv", "FROM result_credit_spread").stdout
    for text in ((folder / "result_credit_spread.csv").read_text(), printed):
        rows = list(csv.DictReader(io.StringIO(text)))
        assert {row["series"] for row in rows} == {"'=1+1"}
        assert all(float(row["tau"]) < 0 for row in rows)  # negative numbers stay numbers
    parquet = duckdb.connect().read_parquet(str(folder / "result_credit_spread.parquet")).fetchall()
    assert parquet == stored(path)["result_credit_spread"]


def test_csv_keeps_apart_columns_that_share_a_name():
    query = "SELECT 1 AS a, 2 AS a, '=3' AS \"A\""
    assert duckcop_command("sql", ":memory:", "--csv", query).stdout.splitlines()[1] == "1,2,'=3"


def test_sql_reads_a_write_protected_file(path, monkeypatch, capsys):
    monkeypatch.setattr("os.access", lambda file, mode: file != path)  # chmod does not stop root
    assert main(["sql", str(path), "--csv", "SELECT current_setting('access_mode') AS mode"]) == 0
    assert capsys.readouterr().out.lower().split() == ["mode", "read_only"]


def test_a_file_error_names_the_file_without_its_number(path):
    assert duckcop_command("export", path, path, status=1).stderr == f"duckcop: {path}: File exists\n"


def test_the_report_module_needs_no_import_of_its_own():
    script = "import duckcop; assert callable(duckcop.report.write_report)"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


@pytest.mark.slow
def test_sql_leaves_nothing_of_its_own_in_a_users_file(tmp_path):
    path = tmp_path / "mine.duckdb"
    with duckdb.connect(path) as con:
        con.execute("CREATE TABLE mine AS FROM range(5) t(i)")
    before = path.read_bytes()
    assert "-1.0" in duckcop_command("sql", path, "SELECT kendall_tau(i, -i) FROM mine").stdout
    assert path.read_bytes() == before
    duckcop_command("sql", path, "CREATE TABLE tau AS SELECT kendall_tau(i, -i) FROM mine")
    with duckdb.connect(path) as con:
        assert con.sql("SHOW TABLES").fetchall() == [("mine",), ("tau",)]
