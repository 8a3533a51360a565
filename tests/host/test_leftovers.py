"""A full disk or a killed command leaves nothing behind that is of no use."""

import os
import resource
import shutil
import subprocess
import sys

import pytest

import duckcop
from tests.support import ROOT, duckcop_command, one

KILLED_AS_IT_WRITES = """
import os, pathlib, signal, sys
from duckcop.cli import main
pathlib.Path.replace = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
main(sys.argv[1:])
"""


@pytest.mark.parametrize("room", [0, 6000, 20000])
@pytest.mark.slow
def test_a_full_disk_in_init(tmp_path, room):
    path = tmp_path / "new.duckdb"
    finished = subprocess.run(
        [sys.executable, "-B", "-m", "duckcop", "init", path],
        cwd=ROOT,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert (
        finished.returncode == 1 and "File too large" in finished.stderr and "partial" not in finished.stderr
    )
    assert set(os.listdir(tmp_path)) <= {"new.duckdb", "new.duckdb.wal"}
    with duckcop.connect(path) as con:
        assert one(con, "SELECT count(*) FROM market_series") == 0


@pytest.mark.slow
def test_the_next_report_removes_the_draft_of_a_killed_one(templates, tmp_path):
    database, folder = shutil.copy(templates / "demo.duckdb", tmp_path), tmp_path / "reports"
    duckcop_command("run", database, "credit_spread")
    arguments = ["report", database, "-o", folder / "report.html"]
    assert subprocess.run([sys.executable, "-c", KILLED_AS_IT_WRITES, *arguments], cwd=ROOT).returncode == -9
    (draft,) = os.listdir(folder)
    assert draft != "report.html"
    running = folder / f".other.html.duckcop-{os.getpid()}-0123abcd.partial"
    running.touch()
    duckcop_command(*arguments)
    assert set(os.listdir(folder)) == {"report.html", running.name}
