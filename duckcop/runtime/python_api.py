"""Python's C interface, for compiled code that may or may not be running inside Python."""

import numpy as np

from duckcop.runtime.language import kernel
from duckcop.runtime.machine import (
    WHOLE_PROCESS,
    Bytes,
    atomic_load,
    call_c,
    dlsym,
    file_state,
    store_if_zero,
)

C_INT = 0xFFFFFFFF  # masks a result of that type
_NAME_BYTES = 32
_FUNCTIONS: list[str] = []


def c_text(text: str) -> Bytes:
    return np.frombuffer(text.encode().ljust(_NAME_BYTES, b"\0"), np.uint8)


def _declare(name: str) -> int:
    _FUNCTIONS.append(name)
    return len(_FUNCTIONS)


IS_INITIALIZED = _declare("Py_IsInitialized")
THIS_THREAD = _declare("PyGILState_GetThisThreadState")
THREAD_ID = _declare("PyThreadState_GetID")
TAKE_GIL = _declare("PyGILState_Ensure")
DROP_GIL = _declare("PyGILState_Release")
RUN_HANDLERS = _declare("PyErr_CheckSignals")
TRIP_SIGNAL = _declare("PyErr_SetInterruptEx")
GET_SIGNAL = _declare("PyOS_getsig")
SET_SIGNAL = _declare("PyOS_setsig")
RAISE_AN_ERROR = _declare("PyErr_BadArgument")
CLEAR_ERROR = _declare("PyErr_Clear")
FROM_SYS = _declare("PySys_GetObject")
FROM_DICT = _declare("PyDict_GetItemString")
MODULE_DICT = _declare("PyModule_GetDict")
NEW_INT = _declare("PyLong_FromLong")
CALL = _declare("PyObject_CallOneArg")
DISCARD = _declare("Py_DecRef")

_NAMES = np.array([c_text(name) for name in _FUNCTIONS])
_HOST = 0  # the word of this file's state before the functions' addresses
_PYTHON, _OTHER = 1, 2


@kernel
def python_is_running() -> bool:
    """The rest of this file may be used only after this has been true."""
    state = file_state()
    if atomic_load(state, _HOST) == 0:
        host = _PYTHON
        for i in range(len(_NAMES)):
            store_if_zero(state, i + 1, dlsym(WHOLE_PROCESS, _NAMES[i]))
            if state[i + 1] == 0:
                host = _OTHER
        store_if_zero(state, _HOST, host)
    return atomic_load(state, _HOST) == _PYTHON and python(IS_INITIALIZED, 0, 0) & C_INT != 0


@kernel
def function_address(function: int) -> int:
    return int(file_state()[function])


@kernel
def python(function: int, first: int, second: int) -> int:
    return call_c(function_address(function), first, second, 0)
