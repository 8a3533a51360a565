import shutil
import subprocess
import sys
import textwrap

import pytest

from tests.support import ROOT

PRELUDE = """
import os, signal, sys, threading, time
import duckdb, duckcop
from tests.host.guest import *
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits SIG_IGN
database, native = sys.argv[1], sys.argv[2] == "native"
con = duckcop.connect(database, native=native)
con.execute("SET threads = 2")
rows(con, gof(3)), rows(con, QUICK)
"""


@pytest.fixture
def in_a_process(templates, binding, tmp_path):
    """Runs a script that has a connection `con` and the names of guest.py, and gives what it prints."""

    def run(script, timeout=300):
        database = shutil.copy(templates / "empty.duckdb", tmp_path)
        command = [sys.executable, "-c", PRELUDE + textwrap.dedent(script), database, binding]
        finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=timeout)
        assert finished.returncode == 0, finished.stdout[-2000:] + finished.stderr[-2000:]
        return finished.stdout

    return run
