"""Links the compiled units and the C bridge into the extension file."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from duckcop import __version__
from duckcop.bindings.native.tables import catalogue_header
from duckcop.bindings.precompile import compile_entries
from duckcop.compiler.cache import CHECKSUM_BYTES
from duckcop.compiler.target import Platform, Target
from duckcop.errors import DuckcopError
from duckcop.functions import catalogue
from duckcop.functions.entry import Entry
from duckcop.runtime.progress import ticking

_FIELD_BYTES = 32
_SIGNATURE_BYTES = 256
_GET_ZIGLANG = "Run `pip install ziglang` (duckcop's `zig` extra)"
# For a library that needs nothing but the system's C library.
_LINK_FLAGS = {
    "linux": "-shared -Wl,--no-undefined -Wl,-Bsymbolic -Wl,-z,noexecstack -s -pthread -ldl -lm",
    "osx": "-dynamiclib -s",
    "windows": "-shared -s",
}


def c_compiler(platform: Platform, portable: bool) -> list[str]:
    """ziglang, or for this Linux machine alone, the command in CC or the system's cc.

    A Mac has a `cc` even when it has no compiler.
    """
    chosen = shlex.split(os.environ.get("CC", "")) or ["cc"]
    may_use_own = platform.system == "linux" and not portable
    if may_use_own and shutil.which(chosen[0]):
        return chosen
    if importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc", "-target", platform.zig_target]
    if may_use_own:
        raise DuckcopError(
            "building the extension needs a C compiler, and there is no `cc` on PATH. "
            f"{_GET_ZIGLANG}, or install gcc or clang."
        )
    raise DuckcopError(f"building the extension for {platform.name} needs ziglang. {_GET_ZIGLANG}.")


def _footer(platform: str) -> bytes:
    """The metadata that DuckDB reads from the end of the file, and most of an empty signature."""
    fields = ("", "", "", "C_STRUCT", f"v{__version__}", "v1.2.0", platform, "4")
    metadata = b"".join(field.encode().ljust(_FIELD_BYTES, b"\0") for field in fields)
    return metadata + bytes(_SIGNATURE_BYTES - CHECKSUM_BYTES)


def build_extension(targets: Sequence[Target], portable: bool, entries: Sequence[Entry] = ()) -> bytes:
    """The file for some levels of one platform, but for the cache's checksum, which ends the signature.

    It holds these entries, or by default all.
    """
    platform, entries = targets[0].platform, entries or catalogue()
    compiler, built = c_compiler(platform, portable), compile_entries(entries, targets)
    with tempfile.TemporaryDirectory(prefix="duckcop-") as folder, ticking(f"linking for {platform.name}"):
        scratch = Path(folder)
        objects = {f"{target.level.symbol(unit.name)}.o": unit.object_file(target) for unit, target in built}
        for name, compiled in objects.items():
            (scratch / name).write_bytes(compiled.code)
        (scratch / "objects").write_text("\n".join(sorted(objects)))  # too long for Windows' command line
        (scratch / "catalogue.h").write_text(
            catalogue_header(entries, [t.level for t in targets]), encoding="ascii"
        )
        bridge = str(Path(__file__).with_name("bridge.c"))
        command = [*compiler, "-O2", "-fPIC", "-I.", "-o", "duckcop.library", bridge, "@objects"]
        command += _LINK_FLAGS[platform.system].split()
        linked = subprocess.run(command, cwd=scratch, capture_output=True, text=True, errors="replace")
        if linked.returncode:
            output = linked.stderr[-2000:]
            raise DuckcopError(f"{shlex.join(compiler)} could not build the extension:\n{output}")
        return (scratch / "duckcop.library").read_bytes() + _footer(platform.name)
