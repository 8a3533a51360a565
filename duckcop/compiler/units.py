"""Units of compilation, built on demand: a kernel file, or the generated driver of a SQL function."""

import functools
import importlib
import json
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from duckcop.compiler.cache import cache_directory, read_cached, write_cached
from duckcop.compiler.keys import digest, kernels_key, target_key
from duckcop.compiler.target import Target
from duckcop.runtime.language import mark_of


class Compiled(NamedTuple):
    """Its cached file is the code, then a line that lists the kernel files which it calls."""

    code: bytes
    needs: list[str]


class Busy(Exception):
    """Another process is compiling this."""


def _read(name: str) -> Compiled | None:
    if (found := read_cached(name)) is None:
        return None
    code, _, needs = found.content.rpartition(b"\n")
    return Compiled(code, json.loads(needs))


def _read_or_compile(name: str, compile_it: Callable[[], Compiled], wait: bool) -> Compiled:
    if found := _read(name):
        return found
    import filelock

    try:
        with filelock.FileLock((cache_directory() / name).with_suffix(".lock"), timeout=-1 if wait else 0):
            if (found := _read(name)) is None:
                found = compile_it()
                write_cached(name, found.code + b"\n" + json.dumps(found.needs).encode())
            return found
    except filelock.Timeout:
        raise Busy from None


class Unit:
    """Numba makes its bitcode once, which is most of the work. LLVM then makes each target's object file."""

    def __init__(self, name: str, namespace: Mapping[str, Any]) -> None:
        self.name = name
        marked = dict.fromkeys(value for value in namespace.values() if mark_of(value))
        self.kernels = [f for f in marked if f.__module__ == name and f.__duckcop__.kind == "kernel"]
        self._objects: dict[Target, Compiled] = {}

    @functools.cached_property
    def _key(self) -> str:
        return kernels_key(self.kernels)

    def file_name(self, target: Target) -> str:
        return f"{self.name}-{digest([self._key, target_key(target)])}.o"

    def _compile_bitcode(self) -> Compiled:
        from duckcop.compiler.bitcode import compile_bitcode  # imports Numba, which a warm start avoids

        return Compiled(*compile_bitcode(self.name, self.kernels))

    def object_file(self, target: Target, wait: bool = True) -> Compiled:
        """Compile unless cached. With `wait` off, raise Busy rather than wait for another process."""

        def compile_it() -> Compiled:
            from duckcop.compiler.backend import compile_object

            bitcode = _read_or_compile(f"{self.name}-{self._key}.bc", self._compile_bitcode, wait)
            return Compiled(compile_object(bitcode.code, target), bitcode.needs)

        if target not in self._objects:
            self._objects[target] = _read_or_compile(self.file_name(target), compile_it, wait)
        return self._objects[target]

    def is_built(self, target: Target) -> bool:
        if target not in self._objects and (found := _read(self.file_name(target))):
            self._objects[target] = found
        return target in self._objects


@functools.cache
def file_unit(module: str) -> Unit:
    return Unit(module, vars(importlib.import_module(module)))


def with_needs(
    units: Sequence[Unit], targets: Sequence[Target], before_compiling: Callable[[], None] = lambda: None
) -> Iterator[tuple[Unit, Target]]:
    """Build these units and all that they call, and yield each once for each target.

    What another process is compiling goes to the back of the queue, so processes share the work.
    """
    pending = deque((unit, target) for target in targets for unit in units)
    seen, put_off = set(pending), 0
    while pending:
        unit, target = pending.popleft()
        if not unit.is_built(target):
            before_compiling()
        try:
            needs = unit.object_file(target, wait=put_off > len(pending)).needs
        except Busy:
            pending.append((unit, target))
            put_off += 1
            continue
        put_off = 0
        yield unit, target
        found = [job for module in needs if (job := (file_unit(module), target)) not in seen]
        seen.update(found)
        pending.extendleft(found)
