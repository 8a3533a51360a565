"""The platforms and processors that kernels are compiled for."""

import functools
import os
import platform
import sys
from dataclasses import dataclass

from duckcop.errors import DuckcopError

CHECKS_BOUNDS = os.environ.get("DUCKCOP_BOUNDSCHECK") == "1"
RUNS_AS_PYTHON = os.environ.get("DUCKCOP_PYTHON") == "1"


@dataclass(frozen=True)
class CpuLevel:
    name: str  # as LLVM spells it
    rank: int = 1  # as processor.h finds it
    features: tuple[str, ...] = ()
    tuning: str = ""

    def symbol(self, name: str) -> str:
        """One library holds a kernel at several levels."""
        return f"{name}_v{self.rank}"


_AVX2 = ("avx2", "fma", "bmi", "bmi2", "movbe", "lzcnt", "f16c")
_AVX512 = ("avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl")
_X86_LEVELS = (
    CpuLevel("x86-64-v4", 4, _AVX2 + _AVX512, tuning="-prefer-256-bit"),
    CpuLevel("x86-64-v3", 3, _AVX2),
    CpuLevel("x86-64"),
)
_ARM_LEVELS = (CpuLevel("generic"),)


@dataclass(frozen=True)
class Platform:
    name: str  # as `PRAGMA platform` spells it
    triple: str
    zig_target: str
    levels: tuple[CpuLevel, ...]  # the fastest first

    @property
    def system(self) -> str:
        return self.name.partition("_")[0]


PLATFORMS = {
    found.name: found
    for found in (
        Platform("linux_amd64", "x86_64-unknown-linux-gnu", "x86_64-linux-gnu.2.28", _X86_LEVELS),
        Platform("linux_arm64", "aarch64-unknown-linux-gnu", "aarch64-linux-gnu.2.28", _ARM_LEVELS),
        Platform("windows_amd64", "x86_64-w64-windows-gnu", "x86_64-windows-gnu", _X86_LEVELS),
        Platform("osx_arm64", "arm64-apple-macosx12.0.0", "aarch64-macos.12.0", _ARM_LEVELS),
        # macOS turns AVX-512 on only at its first use, so processor.h could not see it.
        Platform("osx_amd64", "x86_64-apple-macosx12.0.0", "x86_64-macos.12.0", _X86_LEVELS[1:]),
        Platform("linux_amd64_musl", "x86_64-unknown-linux-musl", "x86_64-linux-musl", _X86_LEVELS),
        Platform("linux_arm64_musl", "aarch64-unknown-linux-musl", "aarch64-linux-musl", _ARM_LEVELS),
    )
}
CROSS_BUILT = tuple(name for name in PLATFORMS if not name.endswith("_musl"))


@dataclass(frozen=True)
class Target:
    platform: Platform
    level: CpuLevel


@functools.cache
def this_platform() -> Platform:
    system = {"win32": "windows", "darwin": "osx"}.get(sys.platform, sys.platform)
    machine = platform.machine().lower()
    if system == "windows" and "AMD64" in sys.version:  # which Windows on arm64 emulates
        machine = "amd64"
    processor = {"x86_64": "amd64", "aarch64": "arm64"}.get(machine, machine)
    name = f"{system}_{processor}{'_musl' if system == 'linux' and platform.libc_ver()[0] != 'glibc' else ''}"
    if name not in PLATFORMS:
        raise DuckcopError(f"duckcop does not run on {name}, only on {', '.join(PLATFORMS)}")
    return PLATFORMS[name]


def asked_level() -> str | None:
    return os.environ.get("DUCKCOP_CPU") or None


@functools.cache
def this_target() -> Target:
    """At the best level that this processor has, or the one that DUCKCOP_CPU names."""
    import llvmlite.binding as llvm

    levels = list(this_platform().levels)
    if len(levels) > 1:
        present = llvm.get_host_cpu_features()
        levels = [level for level in levels if all(present.get(feature) for feature in level.features)]
    for level in levels:
        if asked_level() in (None, level.name):
            return Target(this_platform(), level)
    allowed = ", ".join(level.name for level in levels)
    raise DuckcopError(f"DUCKCOP_CPU is {asked_level()!r}; this processor can run {allowed}")
