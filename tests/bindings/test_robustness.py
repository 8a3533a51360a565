import contextlib
import os
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import duckcop
from tests.support import ROOT, one


@pytest.mark.slow
def test_awkward_arguments_never_crash_the_process(binding):
    command = [sys.executable, "-m", "tests.bindings.awkward_calls", binding, "50", "1"]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert finished.stdout.splitlines()[-1] == "survived", finished.stderr[-1000:]


def test_a_few_awkward_arguments_crash_no_function():
    command = [sys.executable, "-m", "tests.bindings.awkward_calls", "native", "3", "2"]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=600)
    assert finished.stdout.splitlines()[-1] == "survived", finished.stderr[-1000:]


def resident_megabytes():
    return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.slow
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


def test_thread_count_changes_no_bit(demo_con):
    query = "SELECT series, spearman_rho(value, epoch(date)) FROM market_values GROUP BY 1 ORDER BY 1"
    results = [demo_con.execute(f"SET threads = {n}").execute(query).fetchall() for n in (1, 2, 7)]
    assert results[0] == results[1] == results[2]


def test_helpers_that_serve_many_short_loops_lose_no_task(con):
    """A vine runs three loops a tree, here within the loop over groups."""
    con.execute("""
        CREATE TABLE t AS
        SELECT i % 3 AS g, list_transform(range(3 + 4 * g), lambda k: sin(i) + cos(i * i * (k + 1))) AS xs
        FROM range(600) t(i)""")
    query = "SELECT vine_fit(xs) FROM t GROUP BY g ORDER BY g"
    results = [con.execute(f"SET threads = {n}").execute(query).fetchall() for n in (1, 2, 3, 16)]
    assert all(fit["loglik"] > 0 for (fit,) in results[0])
    assert results[1:] == results[:1] * 3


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
