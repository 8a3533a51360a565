"""Compiles the whole catalogue at once, on several cores. Run as a module, it is one of the workers."""

import os
import subprocess
import sys
from pathlib import Path

from duckcop.bindings.driver import driver_of
from duckcop.compiler.cache import cache_directory
from duckcop.compiler.units import Unit, build_with_needs, file_unit
from duckcop.functions import catalogue
from duckcop.runtime.progress import ticking

_KERNEL_HOMES = ("duckcop.runtime.", "duckcop.kernels.", "duckcop.bindings.marshalling.")
_MAX_PROCESSES = 4
_UNITS_PER_PROCESS = 4  # starting Numba costs about as much as a few units


def all_units() -> list[Unit]:
    drivers = [driver_of(entry).unit for entry in catalogue()]
    files = [file_unit(name) for name in sorted(sys.modules) if name.startswith(_KERNEL_HOMES)]
    return [unit for unit in (*files, *drivers) if unit.kernels]


def _unbuilt() -> list[Unit]:
    return [unit for unit in all_units() if not unit.is_built()]


def _start_worker() -> subprocess.Popen[bytes]:
    environment = os.environ | {"DUCKCOP_CACHE": str(cache_directory())}
    # A worker's failure is silent: the unit stays unbuilt, and this process then meets the same error.
    return subprocess.Popen(
        [sys.executable, "-m", __name__],
        cwd=Path(__file__).parents[2],
        env=environment,
        stderr=subprocess.DEVNULL,
    )


def compile_catalogue() -> list[Unit]:
    """Build every unit that the catalogue needs, and return them."""
    units = _unbuilt()
    processes = min(os.cpu_count() or 1, _MAX_PROCESSES, len(units) // _UNITS_PER_PROCESS)
    workers = [_start_worker() for _ in range(processes - 1)]

    def built() -> str:
        return f", {sum(unit.is_built() for unit in units)} of {len(units)} files"

    try:
        with ticking("compiling the kernels, once", built):
            for unit in units:
                unit.build(wait=False)
            return build_with_needs(driver_of(entry).unit for entry in catalogue())
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()


if __name__ == "__main__":
    for pending in _unbuilt():
        pending.build(wait=False)
