"""The running SQL call: refusing it, noticing Ctrl-C, and spreading its work over threads."""

from collections.abc import Callable
from typing import Any

import numpy as np

from duckcop.runtime.language import inline, kernel
from duckcop.runtime.machine import (
    MAX_THREADS,
    STATE_INTERRUPTS,
    STATE_PREVIOUS_HANDLER,
    Bytes,
    address_of,
    atomic_add,
    atomic_load,
    bytes_at,
    counting_handler,
    file_state,
    run_on_threads,
    sigaction,
    store_if_zero,
)
from duckcop.runtime.primitives import float_bits
from duckcop.runtime.types import Call, IntVector, problem

# The words of a call record. Its column descriptions follow from HEADER_WORDS on.
ROWS = 0
PROBLEM = 1
REFUSED_NUMBER = 2
REFUSED_TEXT = 3
REFUSED_TEXT_LENGTH = 4
THREADS = 5  # 0 in a call that is not heavy
INTERRUPTS_AT_START = 6
COPIED_TEXT = 8  # room for a short refused text that a kernel has made
HEADER_WORDS = 12

SHOWN_TEXT_BYTES = 80  # of a refused string, in its error message

INTERRUPTED = problem("interrupted")
OUT_OF_MEMORY = problem("out of memory")

# The words of the state that all calls in the process share.
_LOCK = 2
_HEAVY_CALLS = 3
_BUSY_THREADS = 4
_TASKS_DONE = 5
_TASKS_STARTED = 6
_SAVED_ACTION = 16
_NEW_ACTION = 48

# The words of a queue of tasks.
_NEXT = 0
_TASKS = 1
_CLAIMED = 2  # threads at work on it, less one

_SIGINT = 2
_SIG_IGN = 1
_ACTION_WORDS = 32  # room for any platform's struct sigaction, which starts with the handler


def new_call() -> Call:
    """A record for running a kernel as plain Python."""
    return np.zeros(HEADER_WORDS, np.int64)


@kernel
def refuse(call: Call, code: int, value: float) -> None:
    """Fail the query with a message declared by `problem`. The first refusal wins."""
    if store_if_zero(call, PROBLEM, code):
        call[REFUSED_NUMBER] = float_bits(value)


@kernel
def refuse_text(call: Call, code: int, address: int, length: int) -> None:
    if store_if_zero(call, PROBLEM, code):
        call[REFUSED_TEXT] = address
        call[REFUSED_TEXT_LENGTH] = length


@kernel
def refuse_copied_text(call: Call, code: int, text: Bytes) -> None:
    """For a text that is freed before the binding reads it."""
    if store_if_zero(call, PROBLEM, code):
        call[REFUSED_TEXT] = address_of(call) + 8 * COPIED_TEXT
        call[REFUSED_TEXT_LENGTH] = min(len(text), 8 * (HEADER_WORDS - COPIED_TEXT))
        copy = bytes_at(call[REFUSED_TEXT], call[REFUSED_TEXT_LENGTH])
        for i in range(len(copy)):
            copy[i] = text[i]


@kernel
def stopped(call: Call) -> bool:
    """True once the call has been refused or, in a heavy call, the user has pressed Ctrl-C."""
    if call[THREADS] > 0 and atomic_load(file_state(), STATE_INTERRUPTS) != call[INTERRUPTS_AT_START]:
        refuse(call, INTERRUPTED, 0.0)
    return atomic_load(call, PROBLEM) != 0


@kernel
def _watch_interrupts(change: int) -> None:
    """Chain our SIGINT handler in front of the host's while any heavy call runs.

    DuckDB does not tell a scalar function of an interrupt. A host with no handler is left alone.
    """
    state = file_state()
    while not store_if_zero(state, _LOCK, 1):
        pass
    state[_HEAVY_CALLS] += change
    saved = state[_SAVED_ACTION : _SAVED_ACTION + _ACTION_WORDS]
    action = state[_NEW_ACTION : _NEW_ACTION + _ACTION_WORDS]
    if change > 0 and state[_HEAVY_CALLS] == 1:
        state[_TASKS_DONE] = state[_TASKS_STARTED] = 0
        sigaction(_SIGINT, 0, address_of(saved))
        if saved[0] > _SIG_IGN:
            state[STATE_PREVIOUS_HANDLER] = saved[0]
            for i in range(_ACTION_WORDS):
                action[i] = saved[i]
            action[0] = counting_handler()
            sigaction(_SIGINT, address_of(action), 0)
    elif state[_HEAVY_CALLS] == 0 and saved[0] > _SIG_IGN:
        sigaction(_SIGINT, 0, address_of(action))
        if action[0] == counting_handler():
            sigaction(_SIGINT, address_of(saved), 0)
    atomic_add(state, _LOCK, -1)


@kernel
def begin_heavy_call(call: Call, threads: float) -> None:
    call[THREADS] = int(min(threads, MAX_THREADS)) if threads >= 1 else 1
    call[INTERRUPTS_AT_START] = atomic_load(file_state(), STATE_INTERRUPTS)
    atomic_add(file_state(), _BUSY_THREADS, 1)
    _watch_interrupts(1)


@kernel
def end_heavy_call() -> None:
    _watch_interrupts(-1)
    atomic_add(file_state(), _BUSY_THREADS, -1)


@kernel
def _open_queue(count: int) -> IntVector:
    atomic_add(file_state(), _TASKS_STARTED, count)
    queue = np.zeros(3, np.int64)
    queue[_TASKS] = count
    return queue


@kernel
def _claim_threads(call: Call, queue: IntVector) -> int:
    """Take idle threads for the tasks that are left, keeping the whole process within DuckDB's setting."""
    state = file_state()
    while queue[_CLAIMED] < queue[_TASKS] - queue[_NEXT] - 1:
        if atomic_add(state, _BUSY_THREADS, 1) >= call[THREADS]:
            atomic_add(state, _BUSY_THREADS, -1)
            break
        queue[_CLAIMED] += 1
    return int(queue[_CLAIMED])


@kernel
def _next_task(call: Call, queue: IntVector, finished_one: bool) -> int:
    """The next index to run, or -1 if this worker should end."""
    state = file_state()
    if finished_one:
        atomic_add(state, _TASKS_DONE, 1)
        # Other calls have ended since this worker began alone: start a new round, with their threads.
        if atomic_load(queue, _CLAIMED) == 0 and atomic_load(state, _BUSY_THREADS) < call[THREADS]:
            return -1
    index = atomic_add(queue, _NEXT, 1)
    if index < queue[_TASKS] and not stopped(call):
        return index
    # A worker that runs dry frees its thread at once, for the tasks that others still run.
    if atomic_add(queue, _CLAIMED, -1) > 0:
        atomic_add(state, _BUSY_THREADS, -1)
    return -1


@kernel
def _end_round(call: Call, queue: IntVector, succeeded: bool) -> bool:
    """True if there is nothing more to run."""
    if queue[_CLAIMED] > 0:  # some threads failed, or could not be started
        atomic_add(file_state(), _BUSY_THREADS, -queue[_CLAIMED])
    queue[_CLAIMED] = 0
    if not succeeded:
        refuse(call, OUT_OF_MEMORY, 0.0)
    return queue[_NEXT] >= queue[_TASKS] or stopped(call)


@inline
def _work(call: Call, queue: IntVector, task: Callable[..., None], args: tuple[Any, ...]) -> None:
    index = _next_task(call, queue, False)
    while index >= 0:
        task(call, index, *args)
        index = _next_task(call, queue, True)


@inline
def parallel_for(call: Call, task: Callable[..., None], count: int, args: tuple[Any, ...]) -> None:
    """Run `task(call, index, *args)` for each index below `count`, until the call is stopped."""
    queue = _open_queue(count)
    is_done = False
    while not is_done:
        succeeded = run_on_threads(_claim_threads(call, queue), _work, (call, queue, task, args))
        is_done = _end_round(call, queue, succeeded)


@kernel
def task_progress() -> tuple[int, int]:
    """Tasks finished and tasks started by the heavy calls now running."""
    state = file_state()
    if atomic_load(state, _HEAVY_CALLS) == 0:
        return 0, 0
    return atomic_load(state, _TASKS_DONE), atomic_load(state, _TASKS_STARTED)
