"""Ctrl-C and the limits in the stock shell, in Node and in duckcop's own commands."""

import os
import shutil
import subprocess
import sys

import pytest

from duckcop.bindings.native import cached_extension
from duckcop.cli.commands.shell import stock_shell
from duckcop.database.quoting import literal
from tests.host.guest import ENDLESS, QUICK, after_ctrl_c, gof
from tests.support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
CLIENTS = ROOT / "tests" / "clients"


@pytest.fixture
def database(templates, tmp_path):
    return shutil.copy(templates / "empty.duckdb", tmp_path)


def test_ctrl_c_in_the_stock_shell(database):
    load = f"LOAD {literal(cached_extension())};"
    code, seconds = after_ctrl_c([stock_shell(), "-unsigned", database, "-c", load + ENDLESS], 1)
    assert code == 1 and seconds < 1


def test_a_node_host_that_handles_ctrl_c_keeps_its_query_and_can_cancel_it(database):
    if not (shutil.which("node") and (CLIENTS / "node_modules").exists()):
        assert not os.environ.get("CI"), "Node and its driver are missing"
        pytest.skip("run `npm install --prefix tests/clients`")
    command = ["node", CLIENTS / "stopping.js", database, cached_extension(), gof(3000), ENDLESS, QUICK]
    lines = subprocess.check_output(command, text=True, timeout=120).splitlines()
    assert lines[:2] == ["handled", "1 row"] and "nterrupted" in lines[2] and "time limit" in lines[3]
    assert lines[4] == "1 row"


def test_a_command_takes_its_limits_from_the_environment(database):
    def error(**environment):
        command = [sys.executable, "-m", "duckcop", "sql", database, ENDLESS]
        finished = subprocess.run(
            command, cwd=ROOT, env=os.environ | environment, capture_output=True, timeout=300
        )
        assert finished.returncode == 1
        return finished.stderr.decode()

    assert "time limit of 0.1 s" in error(DUCKCOP_TIMEOUT="0.1")
    assert "over the cap" in error(DUCKCOP_MAX_CPU_SECONDS="5")
    assert "DUCKCOP_TIMEOUT must be a number of seconds; got 'soon'" in error(DUCKCOP_TIMEOUT="soon")


def test_a_command_heeds_ctrl_c_while_duckdb_plans(database):
    """DuckDB drops an exception from a function that it folds, such as the one behind _dc_limits()."""
    script = """
import os, signal, sys
from duckcop.bindings.arrow.udf import Udf
from duckcop.cli import main
evaluate, presses = Udf.evaluate, [signal.SIGINT]
def pressed_on_entry(*args):
    while presses:
        os.kill(os.getpid(), presses.pop())
    return evaluate(*args)
Udf.evaluate = pressed_on_entry
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.exit(main(sys.argv[1:]))
"""
    finished = subprocess.run([sys.executable, "-c", script, "sql", database, gof(3)], cwd=ROOT, timeout=300)
    assert finished.returncode == 130
