"""Where compiled files are kept, and the source hashes that name them."""

import ast
import atexit
import functools
import hashlib
import importlib.metadata
import importlib.util
import os
import re
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

import platformdirs

from duckcop.compiler.target import CHECKS_BOUNDS, cpu_level

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^ *(from (?:duckcop|\.)\S* import (?:\([^)]*\)|.*)|import duckcop.*)", re.MULTILINE)


@functools.cache
def cache_directory() -> Path:
    """DUCKCOP_CACHE, the user's cache folder, or a temporary one if that cannot be written."""
    directory = Path(os.environ.get("DUCKCOP_CACHE") or platformdirs.user_cache_path("duckcop"))
    try:
        directory.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=directory).close()
    except OSError:
        directory = Path(tempfile.mkdtemp(prefix="duckcop-"))
        atexit.register(shutil.rmtree, directory, ignore_errors=True)
    return directory.absolute()


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def digest(parts: Iterable[str | bytes]) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        hashed.update(hashlib.sha256(part.encode() if isinstance(part, str) else part).digest())
    return hashed.hexdigest()[:20]


def _path_of(module: str) -> Path | None:
    stem = _ROOT.joinpath(*module.split("."))
    return next((path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()), None)


@functools.cache
def _source_and_imports(module: str) -> tuple[str, list[str]]:
    path = _path_of(module)
    if path is None:  # a name imported from a module, not a module
        return "", []
    source = path.read_text(encoding="utf-8")
    package = module if path.name == "__init__.py" else module.rpartition(".")[0]
    imported = []
    for statement in ast.parse("\n".join(_IMPORT.findall(source))).body:
        if isinstance(statement, ast.ImportFrom):
            parent = importlib.util.resolve_name("." * statement.level + (statement.module or ""), package)
            imported += [parent, *(f"{parent}.{alias.name}" for alias in statement.names)]
        elif isinstance(statement, ast.Import):
            imported += [alias.name for alias in statement.names]
    return source, imported


@functools.cache
def _toolchain() -> str:
    sources = sorted(path for path in Path(__file__).parent.iterdir() if path.suffix in (".py", ".ll"))
    versions = map(importlib.metadata.version, ("numba", "llvmlite"))
    return digest([*(path.read_bytes() for path in sources), *versions, repr((cpu_level(), CHECKS_BOUNDS))])


def source_key(modules: Iterable[str], generated_source: str = "") -> str:
    """A hash of these modules and of all that they import, since constants and inlined code are baked in."""
    pending = list(modules)
    sources: dict[str, str] = {}
    while pending:
        module = pending.pop()
        if module not in sources:
            sources[module], imported = _source_and_imports(module)
            pending += imported
    return digest([_toolchain(), generated_source, *(sources[m] for m in sorted(sources) if sources[m])])


def cache_folder(label: str, sources: Iterable[Path]) -> Path:
    """For what is built from these files. Hashed from their bytes, so that a warm start imports none."""
    key = digest([_toolchain(), *(path.read_bytes() for path in sorted(sources))])
    folder = cache_directory() / f"{label}-{key}"
    folder.mkdir(exist_ok=True)
    return folder
