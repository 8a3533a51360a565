"""Eight cursors on threads run queries, refusals and cancellations; `make soak` does so for ten minutes.

Usage: python -m tests.host.soak [SECONDS]. Half of the cursors use each binding. It fails on a wrong
answer, an unexpected error, or memory that grows.
"""

import collections
import contextlib
import gc
import random
import sys
import threading
import time
import traceback
from concurrent.futures import ThreadPoolExecutor

import duckdb

import duckcop
from duckcop.database import sqlfiles
from tests.bindings.test_parity import agree
from tests.host.guest import ENDLESS, QUICK, allocated_megabytes, megabytes, outcome, rows
from tests.support import load_small_demo

CURSORS = 8
MEMORY_LIMIT = "300MB"
SLOWEST_EXAMPLE_SECONDS = 0.5
# In MB over the second half, measured between quarters, when no query runs.
MOST_GROWTH = {"resident": 60, "allocated": 2}

HUNGRY = "FROM var_forecast('equities', ['copula_garch_t'], n_sims := 10000000)"
REFUSALS = {
    "SELECT max(copula('clayton', 998 - i).params[1]) FROM range(1000) t(i)": "theta",
    "SELECT copula_fit(i, sin(i), 'nonsense') FROM range(1000) t(i)": "must be one of",
    "SELECT garch_fit(i // 2, sin(i)) FROM range(5000) t(i)": "two rows",
    ENDLESS.replace("range(1000)", "range(5000)"): "duckcop_max_cpu_seconds",
    HUNGRY: "memory_limit",
}


def answers(con):
    """What the quick examples of the reference give when they run alone."""
    found = {}
    for definition in sqlfiles.definitions():
        if definition.example:
            query = f"FROM ({definition.example}) ORDER BY ALL"
            rows(con, query)
            started = time.process_time()
            result = rows(con, query)
            if time.process_time() - started < SLOWEST_EXAMPLE_SECONDS:
                found[query] = result
    return found


def cancel(cursor, query, rng):
    """At a random moment, and again until it has ended: a query that has not begun ignores the call."""
    is_over = threading.Event()

    def interrupt():
        delay = rng.random() * 0.3
        while not is_over.wait(delay):
            cursor.interrupt()
            delay = 0.05

    thread = threading.Thread(target=interrupt)
    thread.start()
    try:
        return outcome(lambda: rows(cursor, query))[0]
    finally:
        is_over.set()
        thread.join()


def act(cursor, expected, rng):
    kind = rng.choices(["answer", "refusal", "cancel", "timeout"], [12, 3, 2, 1])[0]
    query = rng.choice(list(REFUSALS if kind == "refusal" else expected))
    if kind == "answer":
        assert agree(rows(cursor, query), expected[query]), query
    elif kind == "refusal":
        error = outcome(lambda: rows(cursor, query))[0]
        assert REFUSALS[query] in (error or ""), (query, error)
    elif kind == "cancel":
        query = rng.choice([query, ENDLESS])
        error = cancel(cursor, query, rng)
        assert error == "interrupted" or (error is None and query != ENDLESS), (query, error)
    else:
        cursor.execute("SET VARIABLE duckcop_timeout = 0.05")
        error = outcome(lambda: rows(cursor, ENDLESS))[0]
        cursor.execute("RESET VARIABLE duckcop_timeout")
        assert "time limit" in (error or ""), error
    assert rows(cursor, QUICK) == [(1.0,)]
    return kind


def work(cursor, expected, seed, is_over):
    rng, counts = random.Random(seed), collections.Counter()
    try:
        while not is_over.is_set():
            try:
                counts[act(cursor, expected, rng)] += 1
            except (AssertionError, duckdb.Error):
                traceback.print_exc(limit=-1)
                counts["fault"] += 1
    finally:
        is_over.set()
    return counts


def drop_notes_of_freed_blocks(con):
    """DuckDB queues a note for each block that it frees, up to a bound. A search for room drops them."""
    with contextlib.suppress(duckdb.OutOfMemoryException):
        con.execute("SET memory_limit = '1KB'")
    con.execute(f"SET memory_limit = '{MEMORY_LIMIT}'")


def run_quarter(cursors, expected, quarter, seconds):
    is_over = threading.Event()
    with ThreadPoolExecutor(CURSORS) as pool:
        workers = [
            pool.submit(work, cursor, expected, CURSORS * quarter + i, is_over)
            for i, cursor in enumerate(cursors)
        ]
        try:
            is_over.wait(seconds)
        finally:
            is_over.set()
    return sum((worker.result() for worker in workers), collections.Counter())


def main(seconds):
    connections = [duckcop.connect(native=native) for native in (False, True)]
    for con in connections:
        load_small_demo(con)
        con.execute(f"SET memory_limit = '{MEMORY_LIMIT}'; SET enable_progress_bar = false")
    expected = answers(connections[0])
    outcome(lambda: rows(connections[0], HUNGRY))
    print(f"{len(expected)} queries with known answers", flush=True)
    cursors = [connections[i % 2].cursor() for i in range(CURSORS)]
    counts, samples = collections.Counter(), []
    for quarter in range(4):
        counts += run_quarter(cursors, expected, quarter, seconds / 4)
        gc.collect()
        with_notes = allocated_megabytes()
        for con in connections:
            drop_notes_of_freed_blocks(con)
        allocated = allocated_megabytes()
        samples.append(
            {"resident": megabytes(), "allocated": allocated, "dropped by DuckDB": with_notes - allocated}
        )
        print("MB:", ", ".join(f"{kind} {size:.1f}" for kind, size in samples[-1].items()), flush=True)
    print(dict(counts))
    assert not counts["fault"]
    assert all(samples[3][kind] - samples[1][kind] < most for kind, most in MOST_GROWTH.items())


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 600)
