"""Times `duckcop run DB book` on simulated books: the first run, and then one more night.

Usage: python -m benchmarks.nightly [--books N] [--backfill-days N] [--cluster WHERE]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import duckcop
from benchmarks.jobs.books import simulated_prices
from benchmarks.support.samples import add_quotes, add_series

FACTORS, DAYS, POSITIONS = 500, 1252, 50


def _positions(books: int, series: pd.Index) -> pd.DataFrame:
    rng = np.random.default_rng(2)
    return pd.DataFrame(
        (f"sim_book_{book}", f"desk {place % 4}", name, "value", rng.normal(3e5, 1e6))
        for book in range(books)
        for place, name in enumerate(rng.choice(series, POSITIONS, replace=False))
    )


def _run(label: str, path: Path, options: list[str]) -> float:
    started = time.perf_counter()
    command = [sys.executable, "-m", "duckcop", "run", str(path), "book", *options]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    seconds = time.perf_counter() - started
    cpu = usage.ru_utime + usage.ru_stime
    print(f"| {label} | {seconds:,.1f} | {cpu:,.1f} | {usage.ru_maxrss / 1024:,.0f} |", flush=True)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=100)
    parser.add_argument("--backfill-days", type=int, default=250)
    parser.add_argument("--cluster")
    arguments = parser.parse_args()
    options = ["--cluster", arguments.cluster] if arguments.cluster else []
    levels = simulated_prices(FACTORS, DAYS)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "books.duckdb"
        with duckcop.connect(path) as con:
            add_series(con, levels[:-1])
            con.register("held", _positions(arguments.books, levels.columns))
            con.execute("INSERT INTO positions (book, desk, series, measure, amount) FROM held")
            con.execute(
                "UPDATE duckcop_settings SET value = ? WHERE name = 'book_backfill_days'",
                [arguments.backfill_days],
            )
            con.sql("FROM book_risk('sim_book_0')").fetchall()  # compiles, if need be
        print(f"| {arguments.books:,} books of {POSITIONS} positions | Seconds | CPU seconds | Peak MB |")
        print("|---|--:|--:|--:|")
        first = _run("First run", path, options)
        with duckcop.connect(path) as con:
            add_quotes(con, levels[-1:])
        print(
            f"\nOne more night costs 1/{first / _run('One more night', path, options):.0f} of the first run."
        )


if __name__ == "__main__":
    main()
