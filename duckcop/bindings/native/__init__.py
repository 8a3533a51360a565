"""The catalogue as a DuckDB extension that needs no Python at run time."""

import os
import tempfile
from pathlib import Path

from duckcop.compiler.cache import cache_folder

EXTENSION_FILE = "duckcop.duckdb_extension"  # DuckDB derives the entry point from this name
_PACKAGE = Path(__file__).parents[2]


def cached_extension() -> Path:
    """The path of the extension for these sources, built if need be."""
    folders = ("runtime", "kernels", "functions", "bindings")
    sources = [p for name in folders for p in (_PACKAGE / name).rglob("*") if p.suffix in (".py", ".c", ".h")]
    path = cache_folder("extension", [*sources, _PACKAGE / "__init__.py"]) / EXTENSION_FILE
    if not path.exists():
        from duckcop.bindings.native.build import build_extension

        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            os.replace(build_extension(Path(scratch)), path)
    return path
