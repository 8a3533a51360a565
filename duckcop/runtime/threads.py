"""Runs a call and its tasks, keeping the threads of the whole process within DuckDB's setting.

A task arrives as `machine.hand_over` gives it: a C function of its packed arguments and an index, which
returns 0 unless it failed.
"""

import numpy as np

from duckcop.runtime.ctrl_c import remove_relay
from duckcop.runtime.language import kernel
from duckcop.runtime.limits import cancel_if_stopped, milliseconds, stopped
from duckcop.runtime.machine import (
    MAX_THREADS,
    STEADY_CLOCK,
    THREAD_CLOCK,
    address_of,
    atomic_add,
    atomic_load,
    c_function,
    call_c,
    file_state,
    stack_words,
    words_at,
)
from duckcop.runtime.memory import LEDGER_WORDS, close_ledger, open_ledger, open_ledger_address
from duckcop.runtime.record import HEADER_WORDS, THREADS, WORK_CAP, refuse
from duckcop.runtime.thread_pool import JOB, SLOT_WORDS, assign, await_job, next_job, shut_down, slot_in
from duckcop.runtime.types import Call, IntVector, problem

FAILED = problem("a kernel failed on an array of impossible size or an index out of bounds")
TOO_MUCH_WORK = problem(
    "this would take about {value} s of processor time, which is over the cap; ask for less, or raise the "
    "cap with SET VARIABLE duckcop_max_cpu_seconds (for a command, set DUCKCOP_MAX_CPU_SECONDS)"
)

# The words of this file's state, which all calls in the process share.
_HEAVY_CALLS, _BUSY_THREADS, _TASKS_DONE, _TASKS_STARTED = range(4)

# The words of a queue of tasks.
_CALL, _TASK, _ARGUMENTS, _COUNT, _NEXT = range(5)
_CLAIMED = 5  # threads at work on it, less one
_SPENT = 6  # milliseconds of processor time
_QUEUE_WORDS = 7

# The words of a worker's pace: when it was last measured, and the quickest so far.
_WALL, _PROCESSOR, _TASKS_SINCE, _MEASUREMENTS, _LEAST_NANOSECONDS = range(5)
_PACE_WORDS = 5
_PACE_MILLISECONDS = 200

_THREAD_WORDS = LEDGER_WORDS + SLOT_WORDS * MAX_THREADS  # its ledger, and then its pool


@kernel
def _check_work(call: Call, queue: IntVector, pace: IntVector) -> None:
    """After a task, refuse a queue that would pass the cap even at the quickest pace seen."""
    pace[_TASKS_SINCE] += 1
    now = milliseconds(STEADY_CLOCK)
    if now < pace[_WALL] + _PACE_MILLISECONDS:
        return
    used = milliseconds(THREAD_CLOCK) - pace[_PROCESSOR]
    each = 10**6 * used // pace[_TASKS_SINCE]
    pace[_LEAST_NANOSECONDS] = min(pace[_LEAST_NANOSECONDS], each) if pace[_MEASUREMENTS] else each
    pace[_WALL], pace[_TASKS_SINCE] = now, 0
    pace[_PROCESSOR] += used
    pace[_MEASUREMENTS] += 1
    left = queue[_COUNT] - atomic_load(queue, _NEXT)
    whole = atomic_add(queue, _SPENT, used) + used + left * (pace[_LEAST_NANOSECONDS] / 1e6)
    # One measurement is not enough: the first group may be far larger than the rest.
    if left > 0 and pace[_MEASUREMENTS] > 1 and whole > call[WORK_CAP]:
        refuse(call, TOO_MUCH_WORK, np.ceil(whole / 1000))


@kernel
def _pool(call: Call) -> IntVector:
    """This thread's slots for helpers."""
    ledger = open_ledger_address() if call[THREADS] > 1 else 0
    return words_at(ledger + 8 * LEDGER_WORDS, SLOT_WORDS * (call[THREADS] - 1)) if ledger else call[:0]


@kernel
def _help(address: int) -> None:
    slot, ledger = words_at(address, SLOT_WORDS), stack_words(_THREAD_WORDS)
    job = atomic_load(slot, JOB)
    call = words_at(words_at(job, _QUEUE_WORDS)[_CALL], HEADER_WORDS)
    open_ledger(call, ledger)
    while job:
        _work(call, words_at(job, _QUEUE_WORDS), ledger[:0])
        job = next_job(slot)
    shut_down(_pool(call))
    close_ledger(ledger)


@kernel
def _assign_helpers(call: Call, queue: IntVector, pool: IntVector) -> None:
    """Give idle threads the tasks that are left."""
    state, wanted = file_state(), queue[_COUNT] - atomic_load(queue, _NEXT) - 1
    for number in range(len(pool) // SLOT_WORDS):
        if wanted <= 0 or atomic_load(state, _BUSY_THREADS) >= call[THREADS]:
            break
        is_idle = atomic_add(state, _BUSY_THREADS, 1) < call[THREADS]
        atomic_add(queue, _CLAIMED, 1)
        if is_idle and assign(slot_in(pool, number), c_function(_help), address_of(queue)):
            wanted -= 1
        else:
            atomic_add(queue, _CLAIMED, -1)
            atomic_add(state, _BUSY_THREADS, -1)


@kernel
def _work(call: Call, queue: IntVector, pool: IntVector) -> None:
    """Run tasks until none is left, with the help of this pool."""
    state, pace = file_state(), stack_words(_PACE_WORDS)
    is_capped = call[WORK_CAP] > 0 and queue[_COUNT] > 2
    if is_capped:
        pace[_WALL], pace[_PROCESSOR] = milliseconds(STEADY_CLOCK), milliseconds(THREAD_CLOCK)
    while not stopped(call):
        _assign_helpers(call, queue, pool)  # also those that have fallen idle since
        index = atomic_add(queue, _NEXT, 1)
        if index >= queue[_COUNT]:
            break
        if call_c(queue[_TASK], queue[_ARGUMENTS], index, 0):
            refuse(call, FAILED, 0.0)
        atomic_add(state, _TASKS_DONE, 1)
        if is_capped:
            _check_work(call, queue, pace)
    # A worker that runs dry frees its thread at once, for the tasks that others still run.
    if atomic_add(queue, _CLAIMED, -1) > 0:
        atomic_add(state, _BUSY_THREADS, -1)


@kernel
def run_tasks(call: Call, task: int, arguments: int, count: int) -> None:
    queue, pool = stack_words(_QUEUE_WORDS), _pool(call)
    queue[_CALL], queue[_TASK], queue[_ARGUMENTS], queue[_COUNT] = address_of(call), task, arguments, count
    atomic_add(file_state(), _TASKS_STARTED, count)
    _work(call, queue, pool)
    for number in range(len(pool) // SLOT_WORDS):
        await_job(call, slot_in(pool, number), address_of(queue))


@kernel
def run_call(call: Call, task: int, arguments: int, rows: int) -> None:
    """Run a driver's loop over its rows. However that ends, the call holds no array and no thread after."""
    state, ledger, is_heavy = file_state(), stack_words(_THREAD_WORDS), call[THREADS] > 0
    if is_heavy:
        atomic_add(state, _BUSY_THREADS, 1)
        if atomic_add(state, _HEAVY_CALLS, 1) == 0:
            state[_TASKS_DONE] = state[_TASKS_STARTED] = 0
    open_ledger(call, ledger)
    if call_c(task, arguments, rows, 0):
        refuse(call, FAILED, 0.0)
    shut_down(_pool(call))
    close_ledger(ledger)
    if is_heavy:
        if atomic_add(state, _HEAVY_CALLS, -1) == 1:
            remove_relay()
        atomic_add(state, _BUSY_THREADS, -1)
        cancel_if_stopped(call)


@kernel
def task_progress() -> tuple[int, int]:
    """Tasks finished and tasks started by the heavy calls now running."""
    state = file_state()
    if atomic_load(state, _HEAVY_CALLS) == 0:
        return 0, 0
    return atomic_load(state, _TASKS_DONE), atomic_load(state, _TASKS_STARTED)
