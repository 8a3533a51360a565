"""The keys that name compiled code: hashes of everything that can change it, and of little else.

A key is read from the imported functions, not from their source. So it sees the value of a computed
constant and the branches of a switch, and never sees a comment.
"""

import enum
import functools
import hashlib
import importlib.metadata
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, get_args, get_origin

import numpy as np

from duckcop.compiler.annotations import Annotation, annotations_of, is_record, symbol_of, unwrap
from duckcop.compiler.target import CHECKS_BOUNDS, Target, this_platform
from duckcop.runtime import machine, primitives
from duckcop.runtime.language import mark_of
from duckcop.runtime.types import Array

_FOLDER = Path(__file__).parent
_BITCODE_GENERATORS = ("annotations.py", "frontend.py", "intrinsics.py", "bitcode.py", "passes.py")
_PLAIN_VALUES = (bool, int, float, complex, str, bytes, range, slice, type(None), type(...))


def digest(parts: Iterable[str | bytes]) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return hashed.hexdigest()[:20]


def _literal(value: object) -> object:
    if isinstance(value, CodeType):
        return _bytecode(value)
    return sorted(map(repr, value)) if isinstance(value, frozenset) else value


def _bytecode(code: CodeType, docstring: str | None = None) -> str:
    """What the code does, without its place in the file."""
    literals = [None if constant is docstring else _literal(constant) for constant in code.co_consts]
    names = code.co_names, code.co_varnames, code.co_freevars, code.co_cellvars
    arguments = code.co_argcount, code.co_kwonlyargcount, code.co_flags
    return repr((code.co_code.hex(), code.co_exceptiontable, literals, names, arguments))


def _names_in(code: CodeType) -> list[str]:
    """Globals and attributes alike, so a few too many."""
    nested = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for inner in nested for name in _names_in(inner))]


def _layout(annotation: Annotation) -> str:
    """The part of an annotation that decides its machine type."""
    base = annotation.base
    if is_record(base):
        found = _fields(base)
    elif get_origin(base) is tuple:
        found = repr([_layout(unwrap(part)) for part in get_args(base)])
    else:
        found = repr(annotation.note(Array) or base)
    return f"{found}?" if annotation.optional else found


@functools.cache
def _fields(owner: Any) -> str:
    """The layout of a record, or the signature of a kernel."""
    fields = ", ".join(f"{name}: {_layout(part)}" for name, part in annotations_of(owner).items())
    return f"{symbol_of(owner)}({fields})"


class _Description:
    """Spells out the values that are baked into one object file."""

    def __init__(self) -> None:
        self._inlined: dict[Callable[..., Any], int] = {}

    def body(self, function: Callable[..., Any]) -> str:
        code, mark = function.__code__, mark_of(function)
        names = list(dict.fromkeys(_names_in(code)))
        cells = (cell.cell_contents for cell in function.__closure__ or ())
        parts = [
            _bytecode(code, function.__doc__),
            repr(mark and mark.reorders_sums),
            self._defaults(function),
            self._named(function.__globals__, names, ()),
            self._named(dict(zip(code.co_freevars, cells, strict=True)), [*code.co_freevars, *names], ()),
        ]
        return digest(parts)

    def _defaults(self, function: Callable[..., Any]) -> str:
        return self.value((function.__defaults__, function.__kwdefaults__))

    def _named(self, scope: Mapping[str, Any], names: list[str], within: tuple[ModuleType, ...]) -> str:
        """The values that these names have in a scope, and in the modules that they reach from it."""
        found = []
        for name in names:
            value = scope.get(name, _Description)
            if isinstance(value, ModuleType):
                if within and not value.__name__.startswith("duckcop."):
                    continue  # NumPy adds its submodules as they are imported
                inside = "" if value in within else self._named(vars(value), names, (*within, value))
                found.append(f"{name}={value.__name__}{inside}")
            elif value is not _Description:
                found.append(f"{name}={self.value(value)}")
        return f"({', '.join(found)})"

    def _marked(self, function: Callable[..., Any]) -> str:
        mark = mark_of(function)
        assert mark is not None
        if mark.kind == "kernel":
            return f"kernel {_fields(function)}{self._defaults(function)}"
        if mark.kind == "primitive":
            return f"primitive {symbol_of(function)}"
        if mark.kind == "switch":
            return f"switch {self.value(mark.branches)}"
        if function in self._inlined:
            return f"inline #{self._inlined[function]}"
        self._inlined[function] = len(self._inlined)
        return f"inline {self.body(function)}"

    def value(self, value: Any) -> str:
        if mark_of(value):
            return self._marked(value)
        if isinstance(value, np.ndarray | np.generic):
            layout = type(value).__name__, value.dtype, value.shape, value.strides
            return f"{layout}{digest([value.tobytes()])}"
        if isinstance(value, enum.Enum):
            return f"{value.name}:{self.value(value.value)}"
        if isinstance(value, enum.EnumMeta):
            return self.value(dict(value.__members__))
        if isinstance(value, _PLAIN_VALUES + (np.dtype,)):
            return repr(value)
        if is_record(value):
            return f"record {_fields(value)}{self.value(value._field_defaults)}"
        if isinstance(value, dict):
            return self.value(list(value.items()))
        if isinstance(value, tuple | list):
            return f"{getattr(value, '_fields', '')}({', '.join(map(self.value, value))})"
        # A library's function or class, which Numba knows by name, or something that it cannot compile.
        return f"{getattr(value, '__module__', '')}.{getattr(value, '__name__', type(value).__name__)}"


def _without_comments(path: Path) -> str:
    if path.suffix == ".ll":
        lines = (line.partition(";")[0].strip() for line in path.read_text(encoding="utf-8").splitlines())
        return "\n".join(filter(None, lines))
    return _bytecode(compile(path.read_bytes(), path.name, "exec", optimize=2))


@functools.cache
def _bitcode_key() -> str:
    """What turns the same kernels into other bitcode: its generators and their libraries."""
    sources = (_without_comments(_FOLDER / name) for name in _BITCODE_GENERATORS)
    versions = map(importlib.metadata.version, ("numba", "llvmlite"))
    constants = machine.STATE_WORDS, primitives.LANES  # those that the intrinsics read
    facts = sys.implementation.cache_tag, this_platform().triple, CHECKS_BOUNDS
    return digest([*sources, *versions, repr((constants, facts))])


@functools.cache
def target_key(target: Target) -> str:
    """What turns the same kernels into another object file."""
    sources = map(_without_comments, (_FOLDER / "backend.py", *sorted(_FOLDER.glob("*.ll"))))
    level = target.level
    return digest(
        [_bitcode_key(), *sources, target.platform.triple, level.name, level.tuning, level.symbol("")]
    )


def kernels_key(kernels: Iterable[Callable[..., Any]]) -> str:
    """For one file: its kernels, what they inline or read, and the signatures of those they call."""
    description = _Description()
    return digest([_bitcode_key(), *(_fields(kernel) + description.body(kernel) for kernel in kernels)])


def files_key(paths: Iterable[Path]) -> str:
    """For what is built from whole files. It is hashed from their bytes, so a warm start imports none."""
    return digest(path.read_bytes() for path in sorted(paths))
