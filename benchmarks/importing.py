"""Time and peak memory of `duckcop import` on simulated files. Run: python -m benchmarks.importing"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import duckdb

DAYS = 10_000
_VALUES = f"""
    SELECT DATE '1985-01-01' + day::INTEGER AS date, printf('sim_%05d Equity', number) AS series,
           round(50 + hash(day, number) % 10000000 / 1e5, 5) AS value
    FROM range({DAYS}) days(day), range({{series}}) numbers(number)
"""
_WIDE = "SELECT DATE '1985-01-01' + day::INTEGER AS date, {columns} FROM range({days}) days(day)"
SHAPES = {
    "wide": "wide.csv",
    "long": "long.csv",
    "long-german": "german.csv",
    "long-parquet": "long.parquet",
    "file-per-series": "files",
}


def write_file(shape: str, series: int, path: Path) -> None:
    query, options = _VALUES.format(series=series) + " ORDER BY date, series", ""
    if shape == "wide":
        columns = (
            f'round(50 + hash(day, {n}) % 10000000 / 1e5, 5) AS "sim_{n:05} Equity"' for n in range(series)
        )
        query = _WIDE.format(columns=", ".join(columns), days=DAYS)
    if shape == "long-german":
        query = f"SELECT * REPLACE (replace(value::VARCHAR, '.', ',') AS value) FROM ({query})"
        options = "(DELIMITER ';', DATEFORMAT '%d.%m.%Y')"
    if shape == "file-per-series":
        options = "(FORMAT csv, PARTITION_BY series, WRITE_PARTITION_COLUMNS)"
        query = _VALUES.format(series=series) + " ORDER BY series, date"
    with duckdb.connect() as con:
        con.execute(f"COPY ({query}) TO ? {options}", [str(path)])


def measure(*arguments: object) -> tuple[float, float, float]:
    """Seconds, CPU seconds and peak GB of a fresh duckcop process."""
    start = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "duckcop", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise SystemExit("The import failed.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--millions", type=float, nargs="+", default=[1, 2.5, 5, 10])
    parser.add_argument("--shapes", nargs="+", choices=SHAPES, default=list(SHAPES))
    parser.add_argument("--again", action="store_true", help="also import each file a second time")
    arguments = parser.parse_args()
    print("| File | Values | Seconds | CPU seconds | Peak GB |\n|---|---|---|---|---|")
    for shape in arguments.shapes:
        for millions in arguments.millions:
            series = round(millions * 1e6 / DAYS)
            with tempfile.TemporaryDirectory() as folder:
                file, database = Path(folder, SHAPES[shape]), Path(folder, "market.duckdb")
                # A child starts with its parent's peak memory, so the parent must stay small.
                with ProcessPoolExecutor(1) as pool:
                    pool.submit(write_file, shape, series, file).result()
                files = file / "*" / "*.csv" if file.is_dir() else file
                for label in (shape, f"{shape}, again")[: 1 + arguments.again]:
                    seconds, cpu, peak = measure("import", database, files, "--kind", "stock")
                    print(
                        f"| {label} | {series * DAYS:,} | {seconds:.1f} | {cpu:.1f} | {peak:.2f} |",
                        flush=True,
                    )
                with duckdb.connect(database, read_only=True) as con:
                    assert con.sql("SELECT count(*) FROM market_data").fetchall() == [(series * DAYS,)]


if __name__ == "__main__":
    main()
