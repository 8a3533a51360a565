"""Stops the queries of Python's main thread when a signal handler raises there, under either binding.

Other hosts cancel a query through DuckDB, which a kernel can see. Python's client does not, so there
are three cases:

- The kernel is on the main thread. It lets the handlers run, as DuckDB does between tasks.
- DuckDB ran them, and now waits for the kernel with their exception pending. The kernel looks for that.
- DuckDB ran them while it streamed rows, and left the query running. That leaves no trace, so while
  Python has its default handler, a relay stands in for it and counts. The relay calls no other handler,
  and does no harm if another library saves it and puts it back.
"""

from duckcop.runtime import python_api as api
from duckcop.runtime.language import kernel
from duckcop.runtime.machine import (
    address_of,
    atomic_add,
    atomic_load,
    c_function,
    dladdr,
    file_state,
    stack_words,
    store_if_zero,
    words_at,
)
from duckcop.runtime.python_api import C_INT, c_text, python, python_is_running

# The words of this file's state.
_STOPS = 0  # the queries that were planned before it rose must stop
_STOP_AT = 1  # from this time on; 0 until a kernel has seen it rise
_PENDING_ADDRESS, _NEXT_CHECK, _HAS_DEFAULT_HANDLER, _PYTHONS_HANDLER, _NEXT_INSTALL = range(2, 7)

_SIGINT = 2
_MAIN_THREAD_ID = 1
_THREAD_STATE_WORDS = 24  # fewer than it has in any Python, and more than precede its pending exception
_CHECK_MILLISECONDS = 100  # each check waits for the GIL
_GRACE_MILLISECONDS = 300  # for the main thread to take the signal, or it would be a second exception
_LIBRARY_BASE = 1  # in what dladdr fills

_MODULES, _SIGNAL, _GETSIGNAL, _DEFAULT = map(
    c_text, ("modules", "_signal", "getsignal", "default_int_handler")
)


@kernel
def _is_main_thread() -> bool:
    thread = python(api.THIS_THREAD, 0, 0) if python_is_running() else 0
    return thread != 0 and python(api.THREAD_ID, thread, 0) == _MAIN_THREAD_ID


@kernel
def _find_pending_exception() -> int:
    """The address at which this thread keeps one, or -1. Found by raising one, since it moves by version."""
    words = words_at(python(api.THIS_THREAD, 0, 0), _THREAD_STATE_WORDS)
    before = stack_words(_THREAD_STATE_WORDS)
    for i in range(_THREAD_STATE_WORDS):
        before[i] = words[i]
    python(api.RAISE_AN_ERROR, 0, 0)
    found = 0
    while found < _THREAD_STATE_WORDS and (before[found] != 0 or words[found] == 0):
        found += 1
    python(api.CLEAR_ERROR, 0, 0)
    return address_of(words) + 8 * found if found < _THREAD_STATE_WORDS and words[found] == 0 else -1


@kernel
def _has_default_handler() -> bool:
    modules = python(api.FROM_SYS, address_of(_MODULES), 0)
    module = python(api.FROM_DICT, modules, address_of(_SIGNAL)) if modules else 0
    names = python(api.MODULE_DICT, module, 0) if module else 0
    getsignal = python(api.FROM_DICT, names, address_of(_GETSIGNAL)) if names else 0
    handler = 0
    if getsignal:
        number = python(api.NEW_INT, _SIGINT, 0)
        handler = python(api.CALL, getsignal, number)
        python(api.DISCARD, number, 0)
        python(api.DISCARD, handler, 0)
    python(api.CLEAR_ERROR, 0, 0)
    return handler != 0 and handler == python(api.FROM_DICT, names, address_of(_DEFAULT))


@kernel
def ctrl_c_ticket(on_duckdbs_thread: bool) -> int:
    """For a query that this thread is planning: what to give `ctrl_c_stops`, or 0 if nothing will.

    Inside a lambda, DuckDB asks from one of its own threads. The query then counts as the main thread's.
    """
    if not python_is_running():
        return 0
    is_main = _is_main_thread()
    if not (is_main or on_duckdbs_thread or python(api.THIS_THREAD, 0, 0) == 0):
        return 0
    state, gil = file_state(), python(api.TAKE_GIL, 0, 0)
    if is_main and atomic_load(state, _PENDING_ADDRESS) == 0:
        store_if_zero(state, _PENDING_ADDRESS, _find_pending_exception())
    state[_HAS_DEFAULT_HANDLER] = _has_default_handler()
    python(api.DROP_GIL, gil, 0)
    return atomic_load(state, _STOPS) + 1


@kernel
def _relay(signal: int) -> None:
    file_state()[_STOP_AT] = 0
    atomic_add(file_state(), _STOPS, 1)
    python(api.TRIP_SIGNAL, _SIGINT, 0)  # all that Python's own handler does


@kernel
def _relay_address() -> int:
    return c_function(_relay)


@kernel
def _library_of(address: int) -> int:
    found = stack_words(4)
    return int(found[_LIBRARY_BASE]) if dladdr(address, found) & C_INT else 0


@kernel
def _install_relay() -> None:
    """Only in place of Python's own handler, never of another library's or the host's."""
    state, library = file_state(), _library_of(api.function_address(api.SET_SIGNAL))
    if library == 0:  # as on Windows, where a handler lasts for one signal only
        return
    handler = python(api.GET_SIGNAL, _SIGINT, 0)
    if state[_PYTHONS_HANDLER] == 0 and _library_of(handler) == library:
        store_if_zero(state, _PYTHONS_HANDLER, handler)
    if handler != 0 and handler == state[_PYTHONS_HANDLER]:
        python(api.SET_SIGNAL, _SIGINT, _relay_address())


@kernel
def remove_relay() -> None:
    state = file_state()
    if atomic_load(state, _NEXT_INSTALL) != 0:
        state[_NEXT_INSTALL] = 0
        if state[_PYTHONS_HANDLER] and python(api.GET_SIGNAL, _SIGINT, 0) == _relay_address():
            python(api.SET_SIGNAL, _SIGINT, state[_PYTHONS_HANDLER])


@kernel
def _main_thread_has_raised() -> bool:
    address = atomic_load(file_state(), _PENDING_ADDRESS)
    if address <= 0 or atomic_load(words_at(address, 1), 0) == 0 or not python_is_running():
        return False
    # Running Python code raises and catches all the time, but it holds the GIL meanwhile.
    gil = python(api.TAKE_GIL, 0, 0)
    is_pending = atomic_load(words_at(address, 1), 0) != 0
    python(api.DROP_GIL, gil, 0)
    return is_pending


@kernel
def _a_handler_raises() -> bool:
    gil = python(api.TAKE_GIL, 0, 0)
    raised = python(api.RUN_HANDLERS, 0, 0) & C_INT != 0
    if raised:  # the query's error takes its place
        python(api.CLEAR_ERROR, 0, 0)
    python(api.DROP_GIL, gil, 0)
    return raised


@kernel
def ctrl_c_stops(ticket: int, now: int) -> bool:
    state = file_state()
    if state[_HAS_DEFAULT_HANDLER] and now >= atomic_load(state, _NEXT_INSTALL) and python_is_running():
        state[_NEXT_INSTALL] = now + _CHECK_MILLISECONDS
        _install_relay()
    raised, is_due = _main_thread_has_raised(), atomic_load(state, _STOPS) >= ticket
    if not raised and (is_due or now >= atomic_load(state, _NEXT_CHECK)) and _is_main_thread():
        state[_NEXT_CHECK] = now + _CHECK_MILLISECONDS
        raised = _a_handler_raises()
    if raised:
        state[_STOP_AT] = now
        atomic_add(state, _STOPS, 1)
    elif is_due:
        store_if_zero(state, _STOP_AT, now + _GRACE_MILLISECONDS)
    return raised or (is_due and 0 < atomic_load(state, _STOP_AT) <= now)
