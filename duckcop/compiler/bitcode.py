"""Links the IR of one file's kernels into bitcode, from which any target's object file can be made."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import llvmlite.binding as llvm
from numba.core.compiler_lock import global_compiler_lock

from duckcop.compiler.annotations import symbol_of
from duckcop.compiler.frontend import MODULE_OF_SYMBOL, compile_kernel, modules_of, remembering_operators
from duckcop.compiler.passes import hide_all_but, optimise, portable_machine
from duckcop.runtime import memory

# Numba's helpers that only forward to the C library.
_C_NAMES = {
    "numba_gamma": "tgamma",
    "numba_ldexp": "ldexp",
    "numba_frexp": "frexp",
    "numba_nextafter": "nextafter",
    "_hypot": "hypot",
}
_PYTHON_PREFIXES = ("Py", "_Py", "numba", "NRT_")
# By memory.ll. Only Numba's own NRT_decref calls the last.
_REPLACED = {
    "NRT_MemInfo_alloc_aligned",
    "NRT_MemInfo_data_fast",
    "NRT_incref",
    "NRT_decref",
    "NRT_MemInfo_call_dtor",
}


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Numba makes millions of objects, and looking for cycles among them takes a seventh of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def compile_bitcode(unit: str, kernels: Sequence[Callable[..., Any]]) -> tuple[bytes, list[str]]:
    """The bitcode, and the other kernel files whose symbols it uses."""
    exported = {symbol_of(kernel) for kernel in kernels}
    if len(exported) < len(kernels):
        raise TypeError(f"two kernels of {unit} have one name")
    module, machine = llvm.parse_assembly(""), portable_machine()
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    seen: set[Any] = set()
    with global_compiler_lock, _without_collecting(), remembering_operators():
        for kernel in kernels:
            for part in modules_of(compile_kernel(kernel), seen):
                module.link_in(part, preserve=True)
    hide_all_but(module, exported | _REPLACED)
    # Reference counting is pruned here, while it is still calls.
    optimise(module, machine, level=1)
    for function in module.functions:
        function.name = _C_NAMES.get(function.name, function.name)
    undefined = {v.name for v in (*module.functions, *module.global_variables) if v.is_declaration}
    if leaks := sorted(name for name in undefined - _REPLACED if name.startswith(_PYTHON_PREFIXES)):
        raise TypeError(
            f"{unit} would need Python at run time ({', '.join(leaks[:4])}). "
            "Look for a list, an array expression, np.sort or `a[:] = b`."
        )
    needs = {MODULE_OF_SYMBOL[name] for name in undefined if name in MODULE_OF_SYMBOL}
    if any(function.name in _REPLACED for function in module.functions):
        needs.add(memory.__name__)
    return module.as_bitcode(), sorted(needs)
