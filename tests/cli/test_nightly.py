"""`duckcop risk` and `duckcop run book`, as a scheduler meets them."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import threading

import duckdb
import pandas as pd
import pyarrow as pa
import pytest

import duckcop
from benchmarks.support.samples import add_series
from duckcop import cli
from duckcop.nightly import cluster, ledger
from duckcop.studies import export
from tests.books.support import headline, hold, prices
from tests.host.guest import after_ctrl_c
from tests.support import ROOT, one

LEVELS = prices(["X", "CL=F", "RATE"], 300)
LAST_DAY, NEXT_DAY = str(LEVELS.index[-1].date()), str((LEVELS.index[-1] + pd.offsets.BDay()).date())


@pytest.fixture(scope="module")
def template(templates, tmp_path_factory):
    path = shutil.copy(templates / "empty.duckdb", tmp_path_factory.mktemp("books"))
    with duckcop.connect(path) as con:
        add_series(con, LEVELS[["X", "CL=F"]])
        add_series(con, LEVELS[["RATE"]] / 30, "treasury_yield", "percent")
        hold(con, "X", "value", 5e6, desk="Equities\x1b[2J"), hold(con, "RATE", "dv01", 9000, desk="Rates")
        hold(con, "CL=F", "futures", 1000, book="oil")
        con.execute("INSERT INTO books VALUES ('b', 'USD'); UPDATE risk_models SET n_sims = 1000")
        con.execute("UPDATE duckcop_settings SET value = '12' WHERE name = 'book_backfill_days'")
    return path


@pytest.fixture
def path(template, tmp_path):
    return shutil.copy(template, tmp_path / "books.duckdb")


def change(path, statement):
    with duckdb.connect(path) as con:
        con.execute(statement)


def command(*arguments):
    return cli.main(list(map(str, arguments)))


def ledger_rows(path):
    with duckdb.connect(path, read_only=True) as con:
        return [con.sql(f"FROM {table}").fetchall() for table in ("risk_forecasts", "risk_forecast_parts")]


def test_risk_prints_money_by_desk_and_a_stress(path, capsys):
    before = path.read_bytes()
    assert command("risk", path, "b", "--horizon", 10, "--shock", "RATE=+50bp", "--shock", "CL=F=..-2%") == 0
    printed = capsys.readouterr().out
    assert path.read_bytes() == before
    with duckcop.connect(path) as con:
        var, es, _ = headline(con, "horizon := 10")
    assert f"{LAST_DAY}: 10-day losses in USD" in printed and "\x1b" not in printed
    lines = [line.split() for line in printed.splitlines()]
    shown = [cell for loss in (var, es) for cell in (f"{loss:,.0f}", f"{loss / 5e6:.2%}")]
    assert ["Whole", "book", *shown, f"{es:,.0f}", "100%"] in lines
    assert "Value 5,000,000, without the positions that are given by a sensitivity" in printed
    assert ["Rates", "-450,000", "450,000", "450,000"] in lines


@pytest.mark.parametrize("name", ["run", "risk"])
@pytest.mark.parametrize(
    ("statement", "options", "lenient", "strict"),
    [
        ("SELECT 1", [], 0, 0),
        ("SELECT 1", ["--as-of", NEXT_DAY], 0, 4),
        (f"UPDATE market_data SET value = 9 * value WHERE series = 'X' AND date = '{LAST_DAY}'", [], 0, 5),
        ("INSERT INTO risk_limits (book, desk, amount) VALUES ('b', 'Rates', 10)", [], 0, 6),
        ("DELETE FROM market_data WHERE series = 'CL=F' AND date < '2016-01-01'", [], 3, 3),
        ("UPDATE duckcop_settings SET value = 'best' WHERE name = 'book_model'", [], 1, 1),
    ],
    ids=["sound", "stale", "warning", "breach", "no_forecast", "failure"],
)
def test_exit_codes_tell_the_outcomes_apart(path, capsys, name, statement, options, lenient, strict):
    change(path, statement)
    arguments = ["run", path, "book", *options] if name == "run" else ["risk", path, *options]
    if lenient != strict:
        assert command(*arguments) == lenient
        capsys.readouterr()
    assert command(*arguments, "--strict", "--json") == strict
    document = json.loads(capsys.readouterr().out)
    assert (document["ok"], document["exit_code"]) == (strict != 1, strict)
    if strict != 1:
        books = document["studies"][0]["books"] if name == "run" else document["books"]
        assert [(book["book"], book["as_of"]) for book in books] == [("b", LAST_DAY), ("oil", LAST_DAY)]


@pytest.mark.parametrize("statement", ["INSERT INTO risk_forecast_parts", "INSERT INTO risk_runs"])
@pytest.mark.slow
def test_a_run_killed_while_writing_leaves_no_part_of_a_night(path, statement):
    assert command("run", path, "book", "--as-of", LEVELS.index[-4].date()) == 0
    before = ledger_rows(path)
    script = f"""
import os, signal, duckcop
from duckcop.nightly import ledger
con, read = duckcop.connect({str(path)!r}), ledger.nightly_script
def dying(name):
    if name == "append":
        con.execute(read(name).partition({statement!r})[0])
        os.kill(os.getpid(), signal.SIGKILL)
    return read(name)
ledger.nightly_script = dying
ledger.append_missing(con, ledger.Night())
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == -signal.SIGKILL
    assert ledger_rows(path) == before
    assert command("run", path, "book") == 0 and len(ledger_rows(path)[0]) == len(before[0]) + 12


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("stop", ["time limit", pytest.param("Ctrl-C", marks=pytest.mark.slow)])
def test_a_stopped_run_loses_nothing_and_the_next_one_completes(path, tmp_path, monkeypatch, capsys, stop):
    assert command("run", path, "book", "--as-of", LEVELS.index[-4].date()) == 0
    before, unstopped = ledger_rows(path), shutil.copy(path, tmp_path / "unstopped.duckdb")
    change(path, "UPDATE risk_models SET n_sims = 3000000")
    change(path, "UPDATE duckcop_settings SET value = '250' WHERE name = 'book_horizons'")
    if stop == "Ctrl-C":
        code, seconds = after_ctrl_c([sys.executable, "-m", "duckcop", "run", path, "book"], 5)
        assert code == 130 and seconds < 1
    else:
        with monkeypatch.context() as patch:
            patch.setenv("DUCKCOP_TIMEOUT", "0.05")
            assert command("run", path, "book", "network") == 1
        assert re.search("book: failed.*time limit of 0.05 s.*\nnetwork: .*not run", capsys.readouterr().err)
    assert ledger_rows(path) == before

    change(path, "UPDATE risk_models SET n_sims = 1000")
    change(path, "UPDATE duckcop_settings SET value = '1' WHERE name = 'book_horizons'")
    assert command("run", path, "book") == command("run", unstopped, "book") == 0
    assert ledger_rows(path) == ledger_rows(unstopped) != before


def test_wait_outlasts_a_lock(path, capsys):
    script = (
        f"import duckdb, sys; con = duckdb.connect({str(path)!r}, read_only=True); print(flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        assert command("run", path, "book", "--wait", 0.1) == 1 and "locked" in capsys.readouterr().err
        threading.Timer(1, holder.communicate, [b"\n"]).start()
        assert command("run", path, "book", "--wait") == 0


def test_an_export_replaces_whole_files(tmp_path):
    con = duckdb.connect()
    con.execute("CREATE VIEW v AS FROM range(10)")
    file = export.export_table(con, "v", tmp_path, "parquet")
    whole = file.read_bytes()
    con.execute(
        "CREATE OR REPLACE VIEW v AS SELECT if(range < 500000, 1, error('halfway')) FROM range(500001)"
    )
    with pytest.raises(duckdb.Error, match="halfway"):
        export.export_table(con, "v", tmp_path, "parquet")
    assert file.read_bytes() == whole and list(tmp_path.iterdir()) == [file]


@pytest.mark.slow
def test_two_workers_give_the_same_bits_even_if_one_is_killed(path, template, tmp_path, monkeypatch):
    local = shutil.copy(template, tmp_path / "local.duckdb")
    assert command("run", local, "book") == 0
    clients, connect = [], cluster._client
    monkeypatch.setattr(cluster, "_client", lambda *given: clients.append(connect(*given)) or clients[0])
    monkeypatch.setattr(ledger, "_FEWEST_LEGS", 1)
    with duckcop.connect(path) as con, cluster.cluster("local:2") as compute:
        workers = clients[0].run(os.getpid)
        assert len(workers) == 2 and all(address.startswith("tcp://127.0.0.1:") for address in workers)

        def with_a_death(con, tasks):
            assert len(tasks) > 10 and isinstance(tasks[0], pa.Table)
            for number, rows in enumerate(compute(con, tasks)):
                if number == 1:
                    os.kill(min(workers.values()), signal.SIGKILL)
                yield rows

        ledger.append_missing(con, ledger.Night(compute=with_a_death))
        assert one(con, "SELECT count(*) FROM risk_runs") == 1
    assert ledger_rows(path) == ledger_rows(local)


def test_a_worker_of_another_version_is_refused(path, capsys, monkeypatch):
    from distributed import Client, LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "n_workers": 1,
        "threads_per_worker": 1,
    }
    with LocalCluster(**options) as workers, Client(workers, set_as_default=False) as client:
        client.run(exec, "import duckcop.nightly.cluster as module; module.__version__ = '0.0.1'")
        assert command("run", path, "book", "--cluster", workers.scheduler_address) == 1
    assert "runs duckcop 0.0.1" in capsys.readouterr().err and ledger_rows(path) == [[], []]
