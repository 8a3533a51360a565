"""Links the IR of one file's kernels, optimises it, and emits the object file."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
from numba.core.compiler_lock import global_compiler_lock

from duckcop.compiler.annotations import symbol_of
from duckcop.compiler.frontend import MODULE_OF_SYMBOL, compile_kernel, modules_of
from duckcop.compiler.target import system_ir, target_machine
from duckcop.runtime import memory

# Numba's helpers that only forward to the C library.
_C_NAMES = {
    "numba_gamma": "tgamma",
    "numba_ldexp": "ldexp",
    "numba_frexp": "frexp",
    "numba_nextafter": "nextafter",
}
MODULE_OF_SYMBOL.update({symbol_of(kernel): memory.__name__ for kernel in (memory.allocate, memory.release)})
_PYTHON_PREFIXES = ("Py", "_Py", "numba", "NRT_")


def _hide_all_but(module: llvm.ModuleRef, exported: set[str]) -> None:
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in exported:
            value.linkage = "internal"


def _optimise(module: llvm.ModuleRef, machine: llvm.TargetMachine, level: int) -> None:
    tuning = llvm.create_pipeline_tuning_options(speed_level=level)
    tuning.loop_vectorization = tuning.loop_unrolling = tuning.loop_interleaving = level == 3
    tuning.slp_vectorization = False
    builder = llvm.create_pass_builder(machine, tuning)
    passes = builder.getModulePassManager()
    passes.add_refprune_pass()
    passes.run(module, builder)


def _call_through_table(module: llvm.ModuleRef) -> None:
    """Call other objects and libm through the address table: in-process, they may be gigabytes away."""
    module.link_in(llvm.parse_assembly('!llvm.module.flags = !{!0}\n!0 = !{i32 7, !"RtLibUseGOT", i32 1}'))
    for function in module.functions:
        if function.is_declaration and not function.name.startswith("llvm."):
            function.add_function_attribute("nonlazybind")


def _optimised_module(kernels: Sequence[Callable[..., Any]], machine: llvm.TargetMachine) -> llvm.ModuleRef:
    exported = {symbol_of(kernel) for kernel in kernels}
    if len(exported) < len(kernels):
        raise TypeError(f"two kernels of {kernels[0].__module__} have one name")
    module = llvm.parse_assembly("")
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    seen: set[Any] = set()
    with global_compiler_lock:
        for kernel in kernels:
            for part in modules_of(compile_kernel(kernel), seen):
                module.link_in(part, preserve=True)
    runtime = llvm.parse_assembly(Path(__file__).with_name("memory.ll").read_text())
    runtime.link_in(llvm.parse_assembly(system_ir()))
    _hide_all_but(module, exported | {function.name for function in runtime.functions})
    # Reference counting is pruned while it is still calls, and only then replaced by ours and inlined.
    _optimise(module, machine, level=1)
    module.link_in(runtime)
    _hide_all_but(module, exported)
    for function in module.functions:
        function.name = _C_NAMES.get(function.name, function.name)
    _optimise(module, machine, level=3)
    _call_through_table(module)
    module.verify()
    return module


def compile_object(unit: str, kernels: Sequence[Callable[..., Any]]) -> tuple[bytes, list[str]]:
    """The object file, and the other kernel files whose symbols it uses."""
    machine = target_machine()
    module = _optimised_module(kernels, machine)
    undefined = [
        value.name for value in (*module.functions, *module.global_variables) if value.is_declaration
    ]
    leaks = [name for name in undefined if name.startswith(_PYTHON_PREFIXES)]
    if leaks:
        raise TypeError(
            f"{unit} would need Python at run time ({', '.join(leaks[:4])}). "
            "Look for a list, an array expression, np.sort or `a[:] = b`."
        )
    needs = {MODULE_OF_SYMBOL[name] for name in undefined if name in MODULE_OF_SYMBOL}
    return machine.emit_object(module), sorted(needs)
