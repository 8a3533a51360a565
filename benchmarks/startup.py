"""Times start-up, and Kendall's tau on 50 million rows, each in a process of its own.

Usage: python -m benchmarks.startup [--shell]
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import Timed
from duckcop.bindings.native import cached_extension
from duckcop.cli.commands.shell import stock_shell
from duckcop.database.quoting import literal
from duckcop.database.startup import SCRIPT_FILE, startup_script

TAU = "SELECT kendall_tau(i, -i) FROM range(9) t(i)"
PYTHON = [sys.executable, "-c", f"import duckcop; duckcop.connect().sql({TAU!r}).fetchall()"]
DUCKCOP = [sys.executable, "-m", "duckcop"]
LARGE_TAU = "SELECT kendall_tau(sin(i), sin(i) + cos(7 * i)) FROM range(50000000) t(i)"
REPEATS = 11


def _process(command: list[str], **environment: str) -> Timed:
    return Timed(
        lambda: subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
    )


def report(label: str, command: list[str], repeats: int = REPEATS, **environment: str) -> None:
    process = _process(command, **environment)
    for _ in range(repeats):
        process.run()
    print(f"| {label} | {process.seconds:.2f} |", flush=True)


def report_script(folder: str) -> None:
    script = Path(folder, SCRIPT_FILE)
    script.write_text(startup_script(cached_extension()), encoding="utf-8")
    bare = _process([stock_shell(), "-c", "SELECT 1"])
    equipped = _process([stock_shell(), "-unsigned", "-init", str(script), "-c", TAU])
    for process in [bare, equipped] * REPEATS:
        process.run()
    ratio = equipped.seconds / bare.seconds
    label = f"With `-init {SCRIPT_FILE}` and a first tau: {ratio:.1f} times that"
    print(f"| Stock shell alone | {bare.seconds:.3f} |\n| {label} | {equipped.seconds:.2f} |", flush=True)


def report_the_rest(folder: str) -> None:
    load = f"LOAD {literal(cached_extension())}; {TAU}"
    database, demo = str(Path(folder, "demo.duckdb")), [*DUCKCOP, "demo", folder]
    report("Python: import, connect and a first tau", PYTHON)
    report("The same with nothing compiled", PYTHON, 1, DUCKCOP_CACHE=f"{folder}/first")
    desk, root = str(Path(folder, "desk.duckdb")), Path(__file__).parents[1]
    for arguments in (
        ["import", desk, f"{root}/data/real/values_daily.csv", "--kind", "other", "--unit", "level"],
        ["book", desk, "main", "--file", f"{root}/examples/fund.csv", "--currency", "USD"],
    ):
        subprocess.run([*DUCKCOP, *arguments], check=True, capture_output=True)
    risk = [*DUCKCOP, "risk", desk, "--horizon", "10", "--shock", "SP500=-10%"]
    report("The README's `duckcop risk` with nothing compiled", risk, 1, DUCKCOP_CACHE=f"{folder}/risk")
    report("The README's `duckcop risk`", risk, 3)
    report("`duckcop demo` with nothing compiled", demo, 1, DUCKCOP_CACHE=f"{folder}/second")
    report("`duckcop demo`", demo, 1)
    report(
        "Stock shell on that database: `LOAD` and a first tau",
        [stock_shell(), "-unsigned", database, "-c", load],
    )
    report("`duckcop shell` and a first tau", [*DUCKCOP, "shell", database, "-c", TAU])
    report("Tau of 50 million generated rows", [*DUCKCOP, "shell", database, "-c", LARGE_TAU], 1)
    print(f"Largest process: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20:.1f} GB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shell", action="store_true", help="only the stock shell with the script")
    only_shell = parser.parse_args().shell
    print("| Step | Seconds |\n|---|--:|")
    with tempfile.TemporaryDirectory() as folder:
        report_script(folder)
        if not only_shell:
            report_the_rest(folder)


if __name__ == "__main__":
    main()
