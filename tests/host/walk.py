"""Stops the longest calls of every entry, under a limit on address space. Usage: DATABASE BINDING RECORDED"""

import json
import pickle
import signal
import sys
from pathlib import Path

import pyarrow as pa

import duckcop
from tests.host.guest import QUICK, Stopwatch, limit_address_space, outcome, press_ctrl_c, rows
from tests.host.largest_calls import query_of, walked_entries, with_largest_sizes, with_longer_data

TIMEOUT = 0.05  # the deadline falls up to 0.2 s later than this
PRESS_AFTER = 0.25
ENDLESS_ROWS = 10**12


def run(con, entry, table, repeats, stop):
    """The error, and the seconds from the stop, or else from the start, until the connection works again."""
    with query_of(con, entry, table, repeats) as query:
        con.execute(
            f"SET threads = {2 if stop else 1}; SET VARIABLE duckcop_timeout = {60 if stop else TIMEOUT}"
        )
        error, seconds = outcome(lambda: rows(con, query), stop, PRESS_AFTER)
        watch = Stopwatch()
        con.execute("RESET VARIABLE duckcop_timeout")
        assert rows(con, QUICK) == [(1.0,)]
        return error, seconds + watch.seconds()


def walk(con, entry, columns):
    example = pa.table(dict(zip(entry.arguments, columns, strict=True)))
    with query_of(con, entry, example) as query:
        rows(con, query)  # loads its code
    found, longest = {}, None

    def is_accepted(name, table):
        nonlocal longest
        found[name] = error, _ = run(con, entry, table, 1, None)
        is_long = "time limit" in (error or "")
        longest = (table, 1) if is_long else longest
        return is_long or error is None

    for name, table in with_largest_sizes(entry, columns):
        is_accepted(name, table)
    any(is_accepted(f"data {i}", table) for i, table in enumerate(with_longer_data(entry, columns)))
    for name, table in with_largest_sizes(entry, columns, beyond=True):
        found[name] = run(con, entry, table, 1, None)
    con.execute("SET VARIABLE duckcop_max_cpu_seconds = 0")
    for beyond in (False, True):
        for name, table in with_largest_sizes(entry, columns, raised=True, beyond=beyond):
            found[name] = run(con, entry, table, 1, None)
    for i, table in enumerate(with_longer_data(entry, columns)):
        if f"data {i}" in found and "this cap grows" in (found[f"data {i}"][0] or ""):
            found[f"data {i} raised"] = run(con, entry, table, 1, None)
    con.execute("RESET VARIABLE duckcop_max_cpu_seconds")
    if entry.heavy and not longest:
        longest = example, ENDLESS_ROWS
        found["rows"] = run(con, entry, *longest, None)
    if entry.heavy:
        found["Ctrl-C"] = run(con, entry, longest[0], ENDLESS_ROWS, press_ctrl_c)
        if (found["Ctrl-C"][0] or "").startswith(entry.error_prefix):
            # The time limit came while the arguments were read, and hid that they are refused.
            found["Ctrl-C"] = run(con, entry, example, ENDLESS_ROWS, press_ctrl_c)
    return found


if __name__ == "__main__":
    database, binding, recorded = sys.argv[1:]
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits SIG_IGN
    connection = duckcop.connect(database, native=binding == "native")
    connection.execute("SET memory_limit = '1GB'; SET enable_progress_bar = false")
    arguments = pickle.loads(Path(recorded).read_bytes())
    rows(connection, QUICK)
    limit_address_space(4000)
    for walked in walked_entries():
        if walked.name in arguments:
            print(json.dumps([walked.name, walk(connection, walked, arguments[walked.name])]), flush=True)
