"""Units of compilation, built on demand: a kernel file, or the generated driver of a SQL function."""

import functools
import importlib
import json
from collections.abc import Iterable, Mapping
from typing import Any

from duckcop.compiler.cache import CachedFile, cache_directory, read_cached, write_cached
from duckcop.compiler.keys import kernels_key
from duckcop.runtime.language import mark_of


class Unit:
    """Its cached file is the object file, then a line that lists the kernel files which it calls."""

    def __init__(self, name: str, namespace: Mapping[str, Any]) -> None:
        self.name = name
        marked = dict.fromkeys(value for value in namespace.values() if mark_of(value))
        self.kernels = [f for f in marked if f.__module__ == name and f.__duckcop__.kind == "kernel"]
        self._cached: CachedFile | None = None

    @functools.cached_property
    def file_name(self) -> str:
        return f"{self.name}-{kernels_key(self.kernels)}.o"

    def is_built(self) -> bool:
        self._cached = self._cached or read_cached(self.file_name)
        return self._cached is not None

    def _parts(self) -> tuple[bytes, bytes, bytes]:
        self.build()
        assert self._cached is not None
        return self._cached.content.rpartition(b"\n")

    def object_code(self) -> bytes:
        return self._parts()[0]

    def needs(self) -> list["Unit"]:
        return [file_unit(module) for module in json.loads(self._parts()[2])]

    def build(self, wait: bool = True) -> None:
        """Compile unless cached. With `wait` off, leave a unit that another process is compiling."""
        if self.is_built():
            return
        import filelock

        from duckcop.compiler.backend import compile_object  # imports Numba, which a warm start avoids

        lock = (cache_directory() / self.file_name).with_suffix(".lock")
        try:
            with filelock.FileLock(lock, timeout=-1 if wait else 0):
                if not self.is_built():
                    code, needs = compile_object(self.name, self.kernels)
                    self._cached = write_cached(self.file_name, code + b"\n" + json.dumps(needs).encode())
        except filelock.Timeout:
            pass


@functools.cache
def file_unit(module: str) -> Unit:
    return Unit(module, vars(importlib.import_module(module)))


def build_with_needs(units: Iterable[Unit]) -> list[Unit]:
    """Build these units and all that they call, and return them all."""
    pending = list(units)
    built: dict[str, Unit] = {}
    while pending:
        unit = pending.pop()
        if unit.name not in built:
            built[unit.name] = unit
            pending += unit.needs()
    return list(built.values())
