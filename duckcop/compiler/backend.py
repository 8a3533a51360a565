"""Turns the bitcode of one kernel file into the object file of one target."""

from pathlib import Path

import llvmlite.binding as llvm

from duckcop.compiler.passes import hide_all_but, optimise, target_machine
from duckcop.compiler.target import Platform, Target
from duckcop.runtime import machine

# Kernels call the C library as it is on Linux. Elsewhere, the bridge has these under other names.
_SYSTEM_CALLS = {"start_thread", *(function.__name__ for function in machine.C_LIBRARY)}


def _is_kernel(symbol: str) -> bool:
    return "__" in symbol


def _runtime_files(platform: Platform) -> list[str]:
    if platform.system != "linux":
        return ["memory.ll"]
    return ["memory.ll", "threads_musl.ll" if platform.name.endswith("_musl") else "threads_glibc.ll"]


def _call_through_table(module: llvm.ModuleRef) -> None:
    """Call other objects and libm through the address table: in-process, they may be gigabytes away."""
    module.link_in(llvm.parse_assembly('!llvm.module.flags = !{!0}\n!0 = !{i32 7, !"RtLibUseGOT", i32 1}'))
    for function in module.functions:
        if function.is_declaration and not function.name.startswith("llvm."):
            function.add_function_attribute("nonlazybind")


def compile_object(bitcode: bytes, target: Target) -> bytes:
    emitter, is_linux = target_machine(target), target.platform.system == "linux"
    module = llvm.parse_bitcode(bitcode)
    module.triple, module.data_layout = emitter.triple, str(emitter.target_data)
    exported = {f.name for f in module.functions if f.linkage == llvm.Linkage.external and _is_kernel(f.name)}
    for name in _runtime_files(target.platform):
        module.link_in(llvm.parse_assembly(Path(__file__).with_name(name).read_text(encoding="utf-8")))
    hide_all_but(module, exported)
    optimise(module, emitter, level=3)
    for function in module.functions:
        if function.linkage == llvm.Linkage.external and _is_kernel(function.name):
            function.name = target.level.symbol(function.name)
        elif function.name in _SYSTEM_CALLS and not is_linux:
            function.name = f"linux_{function.name}"
    if is_linux:
        _call_through_table(module)
    module.verify()
    return bytes(emitter.emit_object(module))
