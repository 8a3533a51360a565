"""Compiles SQL functions ahead of their use, on several cores. Run as a module, it is one of the workers."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from duckcop.bindings.driver import driver_of
from duckcop.bindings.marshalling.writing import drain_blocks, measure_blocks
from duckcop.compiler.cache import cache_directory
from duckcop.compiler.target import PLATFORMS, Target
from duckcop.compiler.units import Unit, file_unit, with_needs
from duckcop.functions import catalogue
from duckcop.functions.entry import Entry
from duckcop.runtime.progress import ticking
from duckcop.runtime.threads import task_progress

# Besides the drivers.
CALLED_BY_PYTHON: tuple[Callable[..., object], ...] = (drain_blocks, measure_blocks, task_progress)

_MAX_PROCESSES = 4
_SECONDS_ALONE = 5  # starting a worker costs about as much


def _units(entries: Sequence[Entry]) -> list[Unit]:
    helpers = dict.fromkeys(file_unit(kernel.__module__) for kernel in CALLED_BY_PYTHON)
    return [*(driver_of(entry).unit for entry in entries), *helpers]


def _start_workers(entries: Sequence[Entry], targets: Sequence[Target]) -> Iterator[subprocess.Popen[bytes]]:
    job = [[entry.name for entry in entries], [(t.platform.name, t.level.name) for t in targets]]
    is_embedded = not Path(sys.executable or "").name.lower().startswith("python")  # it may name the host
    for _ in range(0 if is_embedded else min(os.cpu_count() or 1, _MAX_PROCESSES) - 1):
        # A worker's failure is silent: the unit stays unbuilt, and this process then meets the same error.
        yield subprocess.Popen(
            [sys.executable, "-m", __name__, json.dumps(job)],
            cwd=Path(__file__).parents[2],
            env=os.environ | {"DUCKCOP_CACHE": str(cache_directory())},
            stderr=subprocess.DEVNULL,
        )


def compile_entries(entries: Sequence[Entry], targets: Sequence[Target]) -> list[tuple[Unit, Target]]:
    """Build every unit that these functions need, and return them."""
    built: list[tuple[Unit, Target]] = []
    workers: list[subprocess.Popen[bytes]] = []
    alone_until = time.monotonic() + _SECONDS_ALONE

    def get_help_if_slow() -> None:
        if not workers and time.monotonic() > alone_until:
            workers.extend(_start_workers(entries, targets))

    try:
        with ticking("compiling the kernels, once", lambda: f", {len(built)} files"):
            built.extend(with_needs(_units(entries), targets, get_help_if_slow))
        return built
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


def _work(names: list[str], levels: list[tuple[str, str]]) -> None:
    platforms = ((PLATFORMS[platform], level) for platform, level in levels)
    targets = [Target(p, level) for p, wanted in platforms for level in p.levels if level.name == wanted]
    for _ in with_needs(_units([entry for entry in catalogue() if entry.name in names]), targets):
        pass


if __name__ == "__main__":
    _work(*json.loads(sys.argv[1]))
