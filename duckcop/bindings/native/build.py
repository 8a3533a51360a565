"""Links the compiled units and the C bridge into the extension file."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from duckcop import __version__
from duckcop.bindings.native.tables import catalogue_header
from duckcop.bindings.precompile import compile_catalogue
from duckcop.compiler.cache import CHECKSUM_BYTES
from duckcop.compiler.target import duckdb_platform, link_flags
from duckcop.errors import DuckcopError

_FIELD_BYTES = 32
_SIGNATURE_BYTES = 256


def c_compiler() -> list[str]:
    """The command in CC, else the system's cc, else the one in the ziglang package."""
    chosen = shlex.split(os.environ.get("CC", "")) or ["cc"]
    if shutil.which(chosen[0]):
        return chosen
    if importlib.util.find_spec("ziglang"):
        return [sys.executable, "-m", "ziglang", "cc"]
    raise DuckcopError(
        "building the extension needs a C compiler, and there is no `cc` on PATH. "
        "Run `pip install ziglang` (duckcop's `zig` extra), or install gcc or clang."
    )


def _footer(platform: str) -> bytes:
    """The metadata that DuckDB reads from the end of the file, and most of an empty signature."""
    fields = ("", "", "", "C_STRUCT", f"v{__version__}", "v1.2.0", platform, "4")
    metadata = b"".join(field.encode().ljust(_FIELD_BYTES, b"\0") for field in fields)
    return metadata + bytes(_SIGNATURE_BYTES - CHECKSUM_BYTES)


def build_extension() -> bytes:
    """The file, but for the cache's checksum, which fills the end of the unused signature."""
    footer, compiler = _footer(duckdb_platform()), c_compiler()
    units = compile_catalogue()
    with tempfile.TemporaryDirectory(prefix="duckcop-") as scratch:
        objects = [Path(scratch, f"{unit.name}.o") for unit in units]
        for unit, path in zip(units, objects, strict=True):
            path.write_bytes(unit.object_code())
        Path(scratch, "catalogue.h").write_text(catalogue_header(), encoding="ascii")
        library, bridge = Path(scratch, "duckcop.so"), Path(__file__).with_name("bridge.c")
        command = [*compiler, "-O2", "-fPIC", "-I", scratch, "-o", *map(str, (library, bridge, *objects))]
        linked = subprocess.run([*command, *link_flags()], capture_output=True, text=True)
        if linked.returncode:
            output = linked.stderr[-2000:]
            raise DuckcopError(f"{shlex.join(compiler)} could not build the extension:\n{output}")
        return library.read_bytes() + footer
