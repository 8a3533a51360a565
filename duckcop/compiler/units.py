"""Units of compilation, built on demand: a kernel file, or the generated driver of a SQL function."""

import functools
import importlib
import json
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from duckcop.compiler.cache import cache_directory, source_key, write_atomically
from duckcop.runtime.language import mark_of


@dataclass(frozen=True)
class Unit:
    name: str
    key: str
    namespace: Callable[[], Mapping[str, Any]]

    @property
    def object_file(self) -> Path:
        return cache_directory() / f"{self.name}-{self.key}.o"

    @property
    def _needs_file(self) -> Path:
        return self.object_file.with_suffix(".json")

    def is_built(self) -> bool:
        return self._needs_file.exists() and self.object_file.exists()

    def needs(self) -> list["Unit"]:
        """The kernel files that the built object calls."""
        return [file_unit(module) for module in json.loads(self._needs_file.read_bytes())]

    def kernels(self) -> list[Callable[..., Any]]:
        marked = dict.fromkeys(value for value in self.namespace().values() if mark_of(value))
        return [f for f in marked if f.__module__ == self.name and f.__duckcop__.kind == "kernel"]

    def build(self, wait: bool = True) -> None:
        """Compile unless cached. With `wait` off, leave a unit that another process is compiling."""
        if self.is_built():
            return
        import filelock

        from duckcop.compiler.backend import compile_object  # imports Numba, which a warm start avoids

        try:
            with filelock.FileLock(self.object_file.with_suffix(".lock"), timeout=-1 if wait else 0):
                if not self.is_built():
                    code, needs = compile_object(self.name, self.kernels())
                    write_atomically(self.object_file, code)
                    write_atomically(self._needs_file, json.dumps(needs).encode())
        except filelock.Timeout:
            pass


@functools.cache
def file_unit(module: str) -> Unit:
    return Unit(module, source_key([module]), lambda: vars(importlib.import_module(module)))


def build_with_needs(units: Iterable[Unit]) -> list[Unit]:
    """Build these units and all that they call, and return them all."""
    pending = list(units)
    built: dict[str, Unit] = {}
    while pending:
        unit = pending.pop()
        if unit.name not in built:
            unit.build()
            built[unit.name] = unit
            pending += unit.needs()
    return list(built.values())
