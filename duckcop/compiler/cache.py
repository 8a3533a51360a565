"""The folder of compiled files. Its contents are run, so it is private and each file carries a checksum."""

import atexit
import contextlib
import functools
import hashlib
import os
import re
import shutil
import stat
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import platformdirs

from duckcop.errors import DuckcopError
from duckcop.runtime.files import remove_abandoned, write_atomically

CHECKSUM_BYTES = 32
KEPT_DAYS = 30  # since an entry was last used

_DAY = 86_400
_WRITABLE_BY_OTHERS = stat.S_IWGRP | stat.S_IWOTH
# DUCKCOP_CACHE may name a folder that holds other things too.
_ENTRY = re.compile(
    r"((duckcop|driver)\.[\w.]+|empty|extension|macros|start)-[0-9a-f]{20}(\.(o|bc|duckdb|lock|sql))?"
)


class CachedFile(NamedTuple):
    path: Path
    content: bytes  # without the checksum


def _others_can_write(status: os.stat_result) -> bool:
    if os.name != "posix":
        return False
    return status.st_uid not in (0, os.geteuid()) or bool(status.st_mode & _WRITABLE_BY_OTHERS)


@functools.cache
def _chosen_directory() -> Path:
    """DUCKCOP_CACHE or the user's cache folder. It may be read-only, or impossible to create."""
    named = os.environ.get("DUCKCOP_CACHE")
    directory = Path(named or platformdirs.user_cache_path("duckcop")).absolute()
    with contextlib.suppress(OSError):
        directory.mkdir(0o700, parents=True, exist_ok=True)
        if not named and _others_can_write(directory.stat()):
            directory.chmod(0o700)
    if os.path.isdir(directory) and _others_can_write(directory.stat()):
        raise DuckcopError(
            f"other users can write to {directory}, and duckcop would run the code that it finds there. "
            "Set DUCKCOP_CACHE to a folder of your own, or run `chmod go-w` on this one."
        )
    return directory


@functools.cache
def cache_directory() -> Path:
    """Where new files go: the chosen folder, or a temporary one if that cannot be written."""
    directory = _chosen_directory()
    with contextlib.suppress(OSError):
        if directory.stat().st_mode & stat.S_IWUSR:  # which binds root too
            tempfile.TemporaryFile(dir=directory).close()
            return directory
    directory = Path(tempfile.mkdtemp(prefix="duckcop-"))
    atexit.register(shutil.rmtree, directory, ignore_errors=True)
    return directory


def _read_intact(path: Path) -> CachedFile | None:
    try:
        with path.open("rb") as file:
            status, stored = os.fstat(file.fileno()), file.read()
    except OSError:
        return None
    content, checksum = stored[:-CHECKSUM_BYTES], stored[-CHECKSUM_BYTES:]
    if _others_can_write(status) or hashlib.sha256(content).digest() != checksum:
        return None
    if status.st_mtime < time.time() - _DAY:
        with contextlib.suppress(OSError):
            os.utime(path)
    return CachedFile(path, content)


def read_cached(name: str) -> CachedFile | None:
    """None if the file is missing or damaged, or if another user could have changed it."""
    found = _read_intact(_chosen_directory() / name)
    if found or cache_directory() == _chosen_directory():
        return found
    return _read_intact(cache_directory() / name)


def write_cached(name: str, content: bytes) -> CachedFile:
    _prune()
    path = cache_directory() / name
    path.parent.mkdir(0o755, exist_ok=True)
    write_atomically(path, content + hashlib.sha256(content).digest(), mode=0o644)
    return CachedFile(path, content)


@functools.cache
def _prune() -> None:
    """Once in a process that adds to the cache."""
    remove_abandoned(cache_directory())
    oldest = time.time() - KEPT_DAYS * _DAY
    for entry in cache_directory().iterdir():
        if _ENTRY.fullmatch(entry.name):
            with contextlib.suppress(OSError):  # another process may be pruning too
                parts = list(entry.iterdir()) if entry.is_dir() else []
                if max(path.stat().st_mtime for path in (entry, *parts)) < oldest:
                    (shutil.rmtree if entry.is_dir() else os.unlink)(entry)
