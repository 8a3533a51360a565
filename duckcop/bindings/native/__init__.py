"""The catalogue as a DuckDB extension that needs no Python at run time."""

from pathlib import Path

from duckcop.compiler.cache import read_cached, write_cached
from duckcop.compiler.keys import files_key
from duckcop.compiler.target import RUNS_AS_PYTHON
from duckcop.errors import DuckcopError

EXTENSION_FILE = "duckcop.duckdb_extension"  # DuckDB derives the entry point from this name
_PACKAGE = Path(__file__).parents[2]


def cached_extension() -> Path:
    """The path of the extension for these sources, built if it is missing or damaged."""
    if RUNS_AS_PYTHON:
        raise DuckcopError("the extension is compiled code, so it cannot be used with DUCKCOP_PYTHON=1")
    folders = ("runtime", "kernels", "compiler", "functions", "bindings")
    sources = [p for name in folders for p in (_PACKAGE / name).rglob("*") if p.suffix in (".py", ".c", ".h")]
    name = f"extension-{files_key([*sources, _PACKAGE / '__init__.py'])}/{EXTENSION_FILE}"
    if found := read_cached(name):
        return found.path
    from duckcop.bindings.native.build import build_extension

    return write_cached(name, build_extension()).path
