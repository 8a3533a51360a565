"""Writes files whole or not at all, and clears up after a writer that was killed."""

import contextlib
import os
import re
import secrets
import time
from collections.abc import Iterator
from pathlib import Path

_PARTIAL = re.compile(r"\..*\.duckcop-(\d+)-[0-9a-f]{8}\.partial(?:\.wal)?", re.DOTALL)
_LONGEST_WRITE_SECONDS = 86_400
_SHOWN_NAME = 40  # characters, so that a long name still fits the file system


def _is_running(process: int) -> bool:
    if os.name != "posix":  # where signal 0 is no mere question
        return True
    try:
        os.kill(process, 0)
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:
        pass
    return True


def remove_abandoned(folder: Path) -> None:
    """Delete the partial files whose writers have gone."""
    with contextlib.suppress(OSError):
        for name in os.listdir(folder):
            if found := _PARTIAL.fullmatch(name):
                with contextlib.suppress(OSError):
                    age = time.time() - (folder / name).stat().st_mtime
                    if age > _LONGEST_WRITE_SECONDS or not _is_running(int(found[1])):
                        (folder / name).unlink()


@contextlib.contextmanager
def partial_file(path: Path) -> Iterator[Path]:
    """An unused name beside `path`, for a file that is deleted unless the block moves it into place."""
    partial = path.with_name(
        f".{path.name[:_SHOWN_NAME]}.duckcop-{os.getpid()}-{secrets.token_hex(4)}.partial"
    )
    try:
        yield partial
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_atomically(path: Path, content: bytes, mode: int = 0o666) -> None:
    """A new file, not new contents: a running process may have the old one mapped."""
    with partial_file(path) as partial:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
