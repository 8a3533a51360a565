"""Loads units into this process one at a time, so that a source install compiles only what it uses."""

import functools
import threading

import llvmlite.binding as llvm

from duckcop.compiler.passes import target_machine
from duckcop.compiler.target import this_target
from duckcop.compiler.units import Unit, with_needs

_lock = threading.Lock()
_loaded: set[str] = set()


@functools.cache
def _engine() -> llvm.ExecutionEngine:
    # With use_lmm an object's sections lie together, which the small code model needs.
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(this_target()), use_lmm=True)


def loaded_address(unit: Unit, symbol: str) -> int:
    with _lock:
        for needed, target in list(with_needs([unit], [this_target()])):
            if needed.name not in _loaded:
                _engine().add_object_file(llvm.ObjectFileRef.from_data(needed.object_file(target).code))
                _loaded.add(needed.name)
        _engine().finalize_object()
        return int(_engine().get_function_address(this_target().level.symbol(symbol)))
