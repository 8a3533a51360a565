import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import pytest

import duckcop
from tests.support import ROOT, one

ENDLESS = "SELECT copula_gof(i, sin(i) + i / 9000, 'sjc', n_boot := 100000) FROM range(5000) t(i)"


def test_awkward_arguments_never_crash_the_process(binding):
    command = [sys.executable, "-m", "tests.bindings.awkward_calls", binding, "50", "1"]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert finished.stdout.splitlines()[-1] == "survived", finished.stderr[-1000:]


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_stays_flat_over_ten_thousand_queries(con):
    con.execute("CREATE TABLE t AS SELECT i, sin(i) AS x, cos(i * i) AS y FROM range(1000) t(i)")
    con.execute("SET threads = 1")
    queries = [
        "SELECT kendall_tau(x, y), spearman_rho(x, y) FROM t",
        "SELECT max(copula('t', x / 2, 4).params[1]) FROM t",
        "SELECT max(copula('clayton', 998 - i).params[1]) FROM t",  # fails after 999 lists have been made
        "SELECT sum(copula_pdf(copula('frank', 2), i / 998, 0.5)) FROM t",
    ]

    def repeat(rounds):
        for query in queries * rounds:
            with contextlib.suppress(duckdb.InvalidInputException):
                con.execute(query).fetchall()

    repeat(200)
    before = resident_megabytes()
    repeat(2500)
    assert resident_megabytes() - before < 10  # a leak of one of these queries' arrays would be 20 MB


def test_ctrl_c_stops_a_kernel_and_leaves_the_connection_usable(binding):
    script = f"""
import duckcop, duckcop.errors
con = duckcop.connect(native={binding == "native"})
con.sql("SELECT copula_gof(i, sin(i), 'frank', n_boot := 20) FROM range(50) t(i)").fetchall()
print("started", flush=True)
try:
    con.sql({ENDLESS!r}).fetchall()
except BaseException as error:
    print(duckcop.errors.is_interruption(error) or repr(error))
print(con.sql("SELECT kendall_tau(i, i) FROM range(9) t(i)").fetchall())
"""
    process = subprocess.Popen(
        [sys.executable, "-c", script],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits SIG_IGN
    )
    try:
        assert process.stdout.readline() == "started\n"
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=120)[0].splitlines() == ["True", "[(1.0,)]"]
    finally:
        process.kill()


def test_thread_count_changes_no_bit(demo_con):
    query = "SELECT series, spearman_rho(value, epoch(date)) FROM market_values GROUP BY 1 ORDER BY 1"
    results = [demo_con.execute(f"SET threads = {n}").execute(query).fetchall() for n in (1, 2, 7)]
    assert results[0] == results[1] == results[2]


def test_no_group_is_lost_when_threads_join_midway(con):
    """Text keys are finished in parts, on DuckDB's threads, so that kernels gain threads midway."""
    con.execute("""
        CREATE TABLE t AS
        SELECT 'g' || floor(sqrt(hash(i) % 90000)) AS g, sin(i) AS x, sin(i) + cos(i * i) AS y
        FROM range(300000) t(i)""")
    query = "SELECT g, copula_gof(x, y, 'frank', n_boot := 3), kendall_tau(x, y) FROM t GROUP BY g ORDER BY g"
    results = [con.execute(f"SET threads = {n}").execute(query).fetchall() for n in (1, 2, 3, 8)]
    assert len(results[0]) == 300 and all(tau is not None for _, _, tau in results[0][1:])
    assert results[1:] == results[:1] * 3


@pytest.mark.parametrize(
    "setting", ["arrow_large_buffer_size", "produce_arrow_string_view", "arrow_output_list_view"]
)
def test_other_arrow_layouts(setting):
    con = duckcop.connect()
    con.execute(f"SET arrow_output_version = '1.4'; SET {setting} = true")
    assert one(con, "SELECT kendall_tau(i, -i) FROM range(9) t(i)") == -1
    assert one(con, "SELECT copula_tau(copula('countermonotone'))") == -1
    taus = con.sql("SELECT copula_tau(copula('clayton', nullif(i, 1))) FROM range(3) t(i)").fetchall()
    assert taus == [(0,), (None,), (0.5,)]
