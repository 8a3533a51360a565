"""Loads compiled units into this process, for the Arrow binding."""

import ctypes
import functools
import threading
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm

from duckcop.compiler.annotations import symbol_of
from duckcop.compiler.interpreter import interpreted
from duckcop.compiler.target import RUNS_AS_PYTHON, target_machine
from duckcop.compiler.units import Unit, build_with_needs, file_unit

_lock = threading.Lock()
_loaded: set[str] = set()
_Result = ctypes.c_int64 * 2
_scratch = _Result()
_UNREAD = ctypes.addressof(_scratch)  # all threads may write here
_SUCCESS = (0, -2)  # Numba's statuses for a returned value and for a returned None


@functools.cache
def _engine() -> llvm.ExecutionEngine:
    # With use_lmm an object's sections lie together, which the small code model needs.
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine(), use_lmm=True)


def _function(unit: Unit, symbol: str, parameters: int, release_gil: bool) -> Callable[..., int]:
    """Numba's convention: a status comes back, and two first addresses take the result and the error."""
    with _lock:
        for needed in build_with_needs([unit]):
            if needed.name not in _loaded:
                _engine().add_object_file(llvm.ObjectFileRef.from_data(needed.object_code()))
                _loaded.add(needed.name)
        _engine().finalize_object()
        address = _engine().get_function_address(symbol)
    prototype = ctypes.CFUNCTYPE if release_gil else ctypes.PYFUNCTYPE
    return prototype(ctypes.c_int32, *[ctypes.c_int64] * (2 + parameters))(address)


def load_driver(unit: Unit, kernel: Callable[[int], None], release_gil: bool) -> Callable[[int], None]:
    if RUNS_AS_PYTHON:
        return interpreted(kernel)
    function = _function(unit, symbol_of(kernel), 1, release_gil)

    def drive(call_address: int) -> None:
        if function(_UNREAD, _UNREAD, call_address) not in _SUCCESS:
            raise MemoryError

    return drive


@functools.cache
def load_kernel(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel that takes integers and returns up to two."""
    if RUNS_AS_PYTHON:
        return interpreted(kernel)
    function = _function(file_unit(kernel.__module__), symbol_of(kernel), kernel.__code__.co_argcount, True)

    def call(*args: int) -> Any:
        result = _Result()
        if function(ctypes.addressof(result), _UNREAD, *args) not in _SUCCESS:
            raise MemoryError
        return result

    return call
