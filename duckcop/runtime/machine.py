"""Primitives for raw memory, threads and signals. Only the call machinery uses them."""

import ctypes
import functools
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from duckcop.runtime.language import primitive
from duckcop.runtime.types import Array, Int32Vector, IntVector, Vector

Bytes: TypeAlias = Annotated[NDArray[np.uint8], Array("uint8")]

MAX_THREADS = 256
STATE_WORDS = 80
STATE_INTERRUPTS = 0
STATE_PREVIOUS_HANDLER = 1
_state = np.zeros(STATE_WORDS, np.int64)


def _array_at(address: int, count: int, element: Any) -> NDArray[Any]:
    return np.frombuffer((element * int(count)).from_address(int(address)), element)


@functools.cache
def _c_library() -> ctypes.CDLL:
    library = ctypes.CDLL(None)
    library.malloc.restype = ctypes.c_int64
    library.malloc.argtypes = library.free.argtypes = [ctypes.c_int64]
    return library


@primitive
def doubles_at(address: int, count: int) -> Vector:
    return _array_at(address, count, ctypes.c_double)


@primitive
def words_at(address: int, count: int) -> IntVector:
    return _array_at(address, count, ctypes.c_int64)


@primitive
def int32s_at(address: int, count: int) -> Int32Vector:
    return _array_at(address, count, ctypes.c_int32)


@primitive
def bytes_at(address: int, count: int) -> Bytes:
    return _array_at(address, count, ctypes.c_uint8)


@primitive
def address_of(array: Any) -> int:
    """Valid only while the array lives: Numba frees a local array after its last use."""
    return int(array.ctypes.data)


@primitive
def atomic_add(words: IntVector, index: int, amount: int) -> int:
    """Add to a word, and return what it held before."""
    before = int(words[index])
    words[index] += amount
    return before


@primitive
def atomic_load(words: IntVector, index: int) -> int:
    return int(words[index])


@primitive
def store_if_zero(words: IntVector, index: int, value: int) -> bool:
    """Set a word if it holds 0, and say whether it did."""
    was_zero = bool(words[index] == 0)
    if was_zero:
        words[index] = value
    return was_zero


@primitive
def malloc(size: int) -> int:
    return int(_c_library().malloc(int(size)))


@primitive
def free(address: int) -> None:
    _c_library().free(int(address))


@primitive
def file_state() -> IntVector:
    """Zeroed words that last as long as the process, one set for each file that asks."""
    return _state


@primitive
def counting_handler() -> int:
    """A signal handler that adds 1 to STATE_INTERRUPTS and then calls STATE_PREVIOUS_HANDLER."""
    return 0


@primitive
def sigaction(signal: int, new_action: int, old_action: int) -> None:
    """The C function, taking addresses. Uncompiled code is interrupted by Python itself."""


@primitive
def run_on_threads(extra_threads: int, function: Callable[..., None], args: tuple[Any, ...]) -> bool:
    """Run `function(*args)` here and on that many new threads; True if none ran out of memory."""
    function(*args)
    return True
