"""Programs of other platforms and processors, as commands that run here under wine and qemu."""

import os
import shlex
import shutil

import duckdb
import pytest

from duckcop.compiler.target import this_platform
from tests.clients.installs import FOLDER, packages
from tests.clients.shells import older_shell

_WINE = ["env", "WINEDEBUG=-all", "WINEDLLOVERRIDES=mscoree,mshtml=", f"WINEPREFIX={FOLDER / 'wine'}", "wine"]
_QEMU = ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]
_EMULATED = {
    "windows_amd64": ("wine", _WINE, "win_amd64", "duckdb.exe"),
    "linux_arm64": ("qemu-aarch64", _QEMU, "manylinux2014_aarch64", "duckdb"),
}
PLATFORMS = list(_EMULATED)
PROCESSORS = {"x86-64": "Nehalem", "x86-64-v3": "Haswell"}  # qemu's models


def require(program):
    if this_platform().name != "linux_amd64":
        pytest.skip("the emulators run on x86-64 Linux")
    if not shutil.which(program):
        assert not os.environ.get("CI"), f"{program} is missing"
        pytest.skip(f"needs {program}")


def _script(folder, name, command):
    path = folder / name
    path.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, command))} "$@"\n')
    path.chmod(0o755)
    return path


def foreign_shell(platform, folder):
    """The stock shell of that platform, of the DuckDB release that Python has here."""
    emulator, prefix, tag, program = _EMULATED[platform]
    require(emulator)
    home = packages(f"shell-{platform}", f"duckdb-cli=={duckdb.__version__}", f"--platform={tag}")
    (home / "duckdb_cli" / program).chmod(0o755)
    return _script(folder, platform, [*prefix, home / "duckdb_cli" / program])


def shell_on_processor(level, folder):
    """Of DuckDB 1.5, since that of 2.0.1 does not start without AVX2."""
    require("qemu-x86_64")
    return _script(folder, level, ["qemu-x86_64", "-cpu", PROCESSORS[level], older_shell("1.5")])
