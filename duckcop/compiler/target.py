"""Everything that depends on the operating system or the processor."""

import functools
import os
import platform
import sys
from dataclasses import dataclass
from pathlib import Path

import llvmlite.binding as llvm

from duckcop.errors import DuckcopError

IS_POSIX = os.name == "posix"  # elsewhere kernels have no threads, clock or limits
CHECKS_BOUNDS = os.environ.get("DUCKCOP_BOUNDSCHECK") == "1"
RUNS_AS_PYTHON = os.environ.get("DUCKCOP_PYTHON") == "1"

_PLAIN_THREADS_IR = """
declare i32 @pthread_create(ptr, ptr, ptr, ptr)
define i32 @start_thread(ptr %handle, ptr %main, ptr %args) {
  %error = call i32 @pthread_create(ptr %handle, ptr null, ptr %main, ptr %args)
  ret i32 %error
}
"""


@functools.cache
def _has_glibc() -> bool:
    return platform.libc_ver()[0] == "glibc"


def system_ir() -> str:
    """Defines `start_thread`: pthread_create without the attributes."""
    return Path(__file__).with_name("threads.ll").read_text() if _has_glibc() else _PLAIN_THREADS_IR


@dataclass(frozen=True)
class CpuLevel:
    name: str
    features: tuple[str, ...] = ()  # what the extension checks before it loads
    tuning: str = ""


_AVX2 = ("avx2", "fma", "bmi", "bmi2")
_AVX512 = ("avx512f", "avx512bw", "avx512cd", "avx512dq", "avx512vl")
_X86_LEVELS = (
    CpuLevel("x86-64-v4", _AVX2 + _AVX512, tuning="-prefer-256-bit"),
    CpuLevel("x86-64-v3", _AVX2),
    CpuLevel("x86-64"),
)


def _is_x86() -> bool:
    return platform.machine().lower() in ("x86_64", "amd64")


@functools.cache
def cpu_level() -> CpuLevel:
    """The best level that this processor has, or the one that DUCKCOP_CPU names."""
    if not _is_x86():
        return CpuLevel("generic")
    present = llvm.get_host_cpu_features()
    levels = [level for level in _X86_LEVELS if all(present.get(feature) for feature in level.features)]
    wanted = os.environ.get("DUCKCOP_CPU") or levels[0].name
    for level in levels:
        if level.name == wanted:
            return level
    allowed = ", ".join(level.name for level in levels)
    raise DuckcopError(f"DUCKCOP_CPU is {wanted!r}; this processor can run {allowed}")


def target_machine() -> llvm.TargetMachine:
    """One target for optimising and emitting: code tuned for one level runs slowly on another."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    level = cpu_level()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=level.name, features=level.tuning, opt=3, reloc="pic", codemodel="small"
    )


def duckdb_platform() -> str:
    """This machine as `PRAGMA platform` spells it."""
    system = {"linux": "linux", "darwin": "osx"}.get(sys.platform)
    if system is None:
        raise DuckcopError(f"the native extension builds on Linux and macOS, not on {sys.platform}")
    musl = "_musl" if system == "linux" and not _has_glibc() else ""
    return f"{system}_{'amd64' if _is_x86() else 'arm64'}{musl}"


def link_flags() -> list[str]:
    """Flags for a shared library that needs only libc and libm."""
    if sys.platform == "darwin":
        return ["-dynamiclib"]
    linker = ["-Wl,--no-undefined", "-Wl,-Bsymbolic", "-Wl,-z,noexecstack"]
    return ["-shared", *linker, "-s", "-pthread", "-ldl", "-lm"]
