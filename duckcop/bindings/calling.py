"""Calls compiled code from Python.

It comes from the extension, loaded as a plain library. Only a source install on Linux that has not built one
takes single object files instead, which needs no linker and compiles only what is used.
"""

import ctypes
import functools
import threading
from collections.abc import Callable, Collection
from typing import Any

from duckcop.bindings.native import cached_extension, existing_extension
from duckcop.compiler.annotations import symbol_of
from duckcop.compiler.interpreter import interpreted
from duckcop.compiler.target import RUNS_AS_PYTHON, asked_level, this_platform, this_target
from duckcop.compiler.units import Unit, file_unit
from duckcop.errors import DuckcopError

_Result = ctypes.c_int64 * 2
_scratch = _Result()
_UNREAD = ctypes.addressof(_scratch)  # all threads may write here
_SUCCESS = (0, -2)  # Numba's statuses for a returned value and for a returned None
_lock, _compiling = threading.Lock(), threading.Lock()


@functools.cache
def _load_library() -> ctypes.CDLL | None:
    path = existing_extension() if this_platform().system == "linux" else cached_extension()
    if path is None:
        return None
    try:
        library = ctypes.CDLL(str(path))
    except OSError as error:
        raise DuckcopError(f"cannot load the kernels for {this_platform().name}: {error}") from None
    library.duckcop_cpu_level.restype, library.duckcop_kernel.restype = ctypes.c_char_p, ctypes.c_void_p
    level = library.duckcop_cpu_level().decode()
    if asked_level() not in (None, level):
        raise DuckcopError(f"DUCKCOP_CPU is {asked_level()!r}, which cannot run here; the best is {level}")
    return library


def _library() -> ctypes.CDLL | None:
    """Chosen once, since kernels share their count of busy threads."""
    with _lock:
        return _load_library()


def cpu_level() -> str:
    library = None if RUNS_AS_PYTHON else _library()
    return str(library.duckcop_cpu_level().decode()) if library else this_target().level.name


def prepare(sql_names: Collection[str]) -> None:
    """Compile what these functions lack, on several cores and showing progress."""
    if not (RUNS_AS_PYTHON or _library()):
        from duckcop.bindings.precompile import compile_entries
        from duckcop.functions import catalogue

        with _compiling:
            compile_entries([entry for entry in catalogue() if entry.sql_name in sql_names], [this_target()])


def _function(unit: Unit, kernel: Callable[..., Any], release_gil: bool) -> Callable[..., int]:
    """Numba's convention: a status comes back, and two first addresses take the result and the error."""
    if library := _library():
        if not (address := library.duckcop_kernel(symbol_of(kernel).encode())):
            raise LookupError(f"the extension does not export {symbol_of(kernel)}")
    else:
        from duckcop.compiler.loader import loaded_address

        address = loaded_address(unit, symbol_of(kernel))
    prototype = ctypes.CFUNCTYPE if release_gil else ctypes.PYFUNCTYPE
    return prototype(ctypes.c_int32, *[ctypes.c_int64] * (2 + kernel.__code__.co_argcount))(address)


def load_driver(unit: Unit, kernel: Callable[[int], None], release_gil: bool) -> Callable[[int], None]:
    if RUNS_AS_PYTHON:
        return interpreted(kernel)
    function = _function(unit, kernel, release_gil)

    def drive(call_address: int) -> None:
        if function(_UNREAD, _UNREAD, call_address) not in _SUCCESS:
            raise MemoryError

    return drive


@functools.cache
def load_kernel(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """A kernel of `precompile.CALLED_BY_PYTHON`, which takes integers and returns up to two."""
    if RUNS_AS_PYTHON:
        return interpreted(kernel)
    function = _function(file_unit(kernel.__module__), kernel, release_gil=True)

    def call(*args: int) -> Any:
        result = _Result()
        if function(ctypes.addressof(result), _UNREAD, *args) not in _SUCCESS:
            raise MemoryError
        return result

    return call
