"""The catalogue as a DuckDB extension that needs no Python at run time."""

import os
import tempfile
from pathlib import Path

from duckcop.compiler.cache import cache_directory, digest, source_key, write_atomically
from duckcop.quoting import literal
from duckcop.resources import shipped

EXTENSION_FILE = "duckcop.duckdb_extension"  # DuckDB derives the entry point from this name
SCRIPT_FILE = "duckcop.sql"
_PACKAGE = Path(__file__).parents[2]


def _cache_folder(label: str, sources: list[Path]) -> Path:
    """Hashed from the files alone, so that a warm start imports no kernels."""
    folder = (
        cache_directory() / f"{label}-{digest([source_key([]), *(p.read_bytes() for p in sorted(sources))])}"
    )
    folder.mkdir(exist_ok=True)
    return folder


def cached_extension() -> Path:
    """The path of the extension for these sources, built if need be."""
    folders = ("kernels", "functions", "bindings")
    sources = [p for name in folders for p in (_PACKAGE / name).rglob("*") if p.suffix in (".py", ".c", ".h")]
    path = _cache_folder("extension", [*sources, _PACKAGE / "__init__.py"]) / EXTENSION_FILE
    if not path.exists():
        from duckcop.bindings.native.build import build_extension

        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            os.replace(build_extension(Path(scratch)), path)
    return path


def _all_macros() -> str:
    sources = [*shipped("sql").rglob("*.sql"), _PACKAGE / "install.py", _PACKAGE / "sqlfiles.py"]
    macros = _cache_folder("macros", sources) / "macros.sql"
    if not macros.exists():
        from duckcop.install import temporary_script

        write_atomically(macros, temporary_script().encode())
    return macros.read_text(encoding="utf-8")


def startup_script(extension: Path, macros: str | None = None) -> str:
    """SQL that loads the extension and creates macros, by default all, for one connection only."""
    return f"LOAD {literal(extension.absolute())};\n{_all_macros() if macros is None else macros}\n"
