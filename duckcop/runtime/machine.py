"""Primitives for raw memory, threads and the C library. Only the call machinery uses them."""

import ctypes
import functools
import sys
import time
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from duckcop.runtime.language import primitive
from duckcop.runtime.types import Array, Int32Vector, IntVector, Vector

Bytes: TypeAlias = Annotated[NDArray[np.uint8], Array("uint8")]

MAX_THREADS = 256
STATE_WORDS = 32

# Kernels call the C library as it is on Linux. Elsewhere, bindings/native/*_calls.h stand in.
STEADY_CLOCK = 6  # the coarse one, which is several times quicker to read
THREAD_CLOCK = 3
CALENDAR_CLOCK = 0
WHOLE_PROCESS = 0  # RTLD_DEFAULT
HUGE_PAGES = 14  # MADV_HUGEPAGE

# What stands in for the machine when kernels run as plain Python.
_states: dict[str, IntVector] = {}
_tasks: dict[int, Callable[[int], None]] = {}
_CLOCKS = {STEADY_CLOCK: time.monotonic_ns, THREAD_CLOCK: time.thread_time_ns, CALENDAR_CLOCK: time.time_ns}


def _array_at(address: int, count: int, element: Any) -> NDArray[Any]:
    return np.frombuffer((element * int(count)).from_address(int(address)), element)


@functools.cache
def _c_library() -> ctypes.CDLL:
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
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
    return _states.setdefault(sys._getframe(1).f_globals["__name__"], np.zeros(STATE_WORDS, np.int64))


@primitive
def stack_words(count: int) -> IntVector:
    """Zeroed words that last until the calling kernel returns. `count` is a constant."""
    return np.zeros(count, np.int64)


@primitive
def call_c(function: int, first: int, second: int, third: int) -> int:
    """Call a C function of up to three words. The caller masks a narrower result."""
    if function in _tasks:
        _tasks[function](int(second))
        return 0
    prototype = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 4)
    return int(prototype(int(function))(int(first), int(second), int(third)))


@primitive
def hand_over(
    runner: Callable[..., None], task: Callable[..., None], count: int, args: tuple[Any, ...]
) -> None:
    """Call `runner(args[0], function, packed, count)`.

    There `call_c(function, packed, index, 0)` runs `task(args[0], index, *args[1:])`, and gives 0 unless that
    failed. So one compiled runner serves tasks of any signature.
    """

    def function(index: int) -> None:
        task(args[0], index, *args[1:])

    _tasks[id(function)] = function
    try:
        runner(args[0], id(function), 0, count)
    finally:
        del _tasks[id(function)]


@primitive
def c_function(kernel: Callable[[int], None]) -> int:
    """The address of a C function of one word that calls this kernel."""
    return 0


@primitive
def start_thread(handle: IntVector, function: int, argument: int) -> bool:
    """Run a C function on a new thread, if one can be had, and put its handle in `handle[0]`."""
    return False


# Functions of the C library. An array is passed by its address. As plain Python, most do nothing.


@primitive
def clock_gettime(clock: int, seconds_and_nanoseconds: IntVector) -> int:
    seconds_and_nanoseconds[:] = divmod(_CLOCKS[clock](), 10**9)
    return 0


@primitive
def dladdr(address: int, found: IntVector) -> int:
    return 0


@primitive
def dlsym(library: int, name: Bytes) -> int:
    return 0


@primitive
def madvise(address: int, size: int, advice: int) -> int:
    return 0


@primitive
def pthread_join(handle: int, result_address: int) -> int:
    return 0


@primitive
def pthread_key_create(key: IntVector, destructor: int) -> int:
    return 0


@primitive
def pthread_getspecific(key: int) -> int:
    return 0


@primitive
def pthread_setspecific(key: int, value: int) -> int:
    return 0


@primitive
def usleep(microseconds: int) -> int:
    return 0


C_LIBRARY: tuple[Callable[..., int], ...] = (
    clock_gettime,
    dladdr,
    dlsym,
    madvise,
    pthread_join,
    pthread_key_create,
    pthread_getspecific,
    pthread_setspecific,
    usleep,
)
