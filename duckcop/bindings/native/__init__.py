"""The catalogue as one library: a DuckDB extension that needs no Python, and that Python can call too."""

import functools
import importlib.util
from collections.abc import Sequence
from pathlib import Path

from duckcop.compiler.cache import read_cached, write_cached
from duckcop.compiler.keys import digest, files_key, target_key
from duckcop.compiler.target import (
    CHECKS_BOUNDS,
    PLATFORMS,
    RUNS_AS_PYTHON,
    Target,
    this_platform,
    this_target,
)
from duckcop.errors import DuckcopError

EXTENSION_FILE = "duckcop.duckdb_extension"  # DuckDB derives the entry point from this name
SHIPPED_FOLDER = "built"  # of a platform's wheel, with a folder for that platform

_PACKAGE = Path(__file__).parents[2]
_SOURCE_FOLDERS = ("runtime", "kernels", "compiler", "functions", "bindings")


def _require_numba(purpose: str) -> None:
    if importlib.util.find_spec("numba") is None:
        raise DuckcopError(f"{purpose} needs Numba, which duckcop's `compile` extra installs")


def _shipped(platform: str) -> Path | None:
    path = _PACKAGE / SHIPPED_FOLDER / platform / EXTENSION_FILE
    return path if path.is_file() and not CHECKS_BOUNDS else None


@functools.cache
def _cache_name(targets: tuple[Target, ...], portable: bool) -> str:
    sources = [
        p for name in _SOURCE_FOLDERS for p in (_PACKAGE / name).rglob("*") if p.suffix in (".py", ".c", ".h")
    ]
    parts = [files_key([*sources, _PACKAGE / "__init__.py"]), str(portable), *map(target_key, targets)]
    return f"extension-{digest(parts)}/{EXTENSION_FILE}"


def _cached(targets: Sequence[Target], portable: bool) -> Path:
    name = _cache_name(tuple(targets), portable)
    if found := read_cached(name):
        return found.path
    from duckcop.bindings.native.build import build_extension

    return write_cached(name, build_extension(targets, portable)).path


def _this_target() -> Target:
    built_for = ", ".join(folder.name for folder in (_PACKAGE / SHIPPED_FOLDER).glob("*"))
    wheel = f"this wheel is built for {built_for}, and " if built_for else ""
    _require_numba(f"{wheel}compiling for {this_platform().name}")
    return this_target()


def existing_extension() -> Path | None:
    """This machine's extension, if it came in the wheel or has been built."""
    if shipped := _shipped(this_platform().name):
        return shipped
    found = read_cached(_cache_name((_this_target(),), portable=False))
    return found.path if found else None


def cached_extension() -> Path:
    """This machine's extension, built if it is missing or damaged."""
    if RUNS_AS_PYTHON:
        raise DuckcopError("the extension is compiled code, so it cannot be used with DUCKCOP_PYTHON=1")
    return _shipped(this_platform().name) or _cached([_this_target()], portable=False)


def portable_extension(platform: str) -> Path:
    """The extension for any machine of a platform, with the kernels at each level of its processors."""
    if shipped := _shipped(platform):
        return shipped
    _require_numba(f"compiling for {platform}")
    return _cached(
        [Target(PLATFORMS[platform], level) for level in PLATFORMS[platform].levels], portable=True
    )
