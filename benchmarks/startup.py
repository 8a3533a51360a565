"""Times start-up, and Kendall's tau on 50 million rows, each in a process of its own.

Usage: python -m benchmarks.startup
"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from duckcop.bindings.native import cached_extension
from duckcop.cli.commands.shell import stock_shell
from duckcop.database.quoting import literal

TAU = "SELECT kendall_tau(i, -i) FROM range(9) t(i)"
PYTHON = [sys.executable, "-c", f"import duckcop; duckcop.connect().sql({TAU!r}).fetchall()"]
DUCKCOP = [sys.executable, "-m", "duckcop"]
LARGE_TAU = "SELECT kendall_tau(sin(i), sin(i) + cos(7 * i)) FROM range(50000000) t(i)"


def report(label: str, command: list[str], repeats: int = 11, **environment: str) -> None:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True, env=os.environ | environment)
        times.append(time.perf_counter() - started)
    print(f"| {label} | {statistics.median(times):.2f} |", flush=True)


def main() -> None:
    load = f"LOAD {literal(cached_extension())}; {TAU}"
    print("| Step | Seconds |\n|---|--:|")
    with tempfile.TemporaryDirectory() as folder:
        database, demo = str(Path(folder, "demo.duckdb")), [*DUCKCOP, "demo", folder]
        report("Python: import, connect and a first tau", PYTHON)
        report("The same with nothing compiled", PYTHON, 1, DUCKCOP_CACHE=f"{folder}/first")
        report("`duckcop demo` with nothing compiled", demo, 1, DUCKCOP_CACHE=f"{folder}/second")
        report("`duckcop demo`", demo, 1)
        report(
            "Stock shell: start, `LOAD` and a first tau", [stock_shell(), "-unsigned", database, "-c", load]
        )
        report("`duckcop shell` and a first tau", [*DUCKCOP, "shell", database, "-c", TAU])
        report("Tau of 50 million generated rows", [*DUCKCOP, "shell", database, "-c", LARGE_TAU], 1)
    print(f"Largest process: {resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 2**20:.1f} GB")


if __name__ == "__main__":
    main()
