"""Runs a call and its tasks, keeping the threads of the whole process within DuckDB's setting.

A task arrives as `machine.hand_over` gives it: a C function of its packed arguments and an index, which
returns 0 unless it failed.
"""

import numpy as np

from duckcop.runtime.ctrl_c import remove_relay
from duckcop.runtime.language import kernel
from duckcop.runtime.limits import cancel_if_stopped, milliseconds, stopped
from duckcop.runtime.machine import (
    CALENDAR_CLOCK,
    MAX_THREADS,
    STEADY_CLOCK,
    THREAD_CLOCK,
    WHOLE_PROCESS,
    address_of,
    atomic_add,
    atomic_load,
    c_function,
    call_c,
    clock_gettime,
    dlsym,
    file_state,
    pthread_join,
    stack_words,
    start_thread,
    usleep,
    words_at,
)
from duckcop.runtime.memory import LEDGER_WORDS, close_ledger, open_ledger
from duckcop.runtime.record import HEADER_WORDS, THREADS, WORK_CAP, refuse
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
_HELPING = 6  # helpers that have not ended
_SPENT = 7  # milliseconds of processor time
_QUEUE_WORDS = 8

# The words of a worker's pace: when it was last measured, and the quickest so far.
_WALL, _PROCESSOR, _TASKS_SINCE, _MEASUREMENTS, _LEAST_NANOSECONDS = range(5)
_PACE_WORDS = 5
_PACE_MILLISECONDS = 200

_TIMED_JOIN = np.frombuffer(b"pthread_timedjoin_np\0", np.uint8)
_JOIN_NANOSECONDS = 50 * 10**6
_NAP_MICROSECONDS = 100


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
def _help(address: int) -> None:
    queue, ledger = words_at(address, _QUEUE_WORDS), stack_words(LEDGER_WORDS)
    call = words_at(queue[_CALL], HEADER_WORDS)
    open_ledger(call, ledger)
    _work(call, queue, ledger[:0])
    close_ledger(ledger)
    atomic_add(queue, _HELPING, -1)


@kernel
def _start_helpers(call: Call, queue: IntVector, handles: IntVector) -> int:
    """Give idle threads the tasks that are left, and return how many were started."""
    state = file_state()
    wanted = min(queue[_COUNT] - atomic_load(queue, _NEXT) - 1, len(handles))
    started = 0
    while started < wanted and atomic_load(state, _BUSY_THREADS) < call[THREADS]:
        is_idle = atomic_add(state, _BUSY_THREADS, 1) < call[THREADS]
        atomic_add(queue, _CLAIMED, 1)
        atomic_add(queue, _HELPING, 1)
        if not (is_idle and start_thread(handles[started:], c_function(_help), address_of(queue))):
            atomic_add(queue, _HELPING, -1)
            atomic_add(queue, _CLAIMED, -1)
            atomic_add(state, _BUSY_THREADS, -1)
            break
        started += 1
    return started


@kernel
def _work(call: Call, queue: IntVector, handles: IntVector) -> int:
    """Run tasks until none is left, with up to len(handles) new helpers. Return how many those were."""
    state, pace = file_state(), stack_words(_PACE_WORDS)
    is_capped = call[WORK_CAP] > 0 and queue[_COUNT] > 2
    if is_capped:
        pace[_WALL], pace[_PROCESSOR] = milliseconds(STEADY_CLOCK), milliseconds(THREAD_CLOCK)
    helpers = 0
    while not stopped(call):
        helpers += _start_helpers(call, queue, handles[helpers:])  # also those that have fallen idle since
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
    return helpers


@kernel
def _join(call: Call, queue: IntVector, handle: int) -> None:
    """Keeps asking whether to stop, since only Python's main thread can notice Ctrl-C."""
    timed_join, until = dlsym(WHOLE_PROCESS, _TIMED_JOIN), stack_words(2)
    while atomic_load(queue, _HELPING) > 0 and not stopped(call):
        if timed_join == 0:
            usleep(_NAP_MICROSECONDS)
            continue
        clock_gettime(CALENDAR_CLOCK, until)
        seconds, until[1] = divmod(until[1] + _JOIN_NANOSECONDS, 10**9)
        until[0] += seconds
        if call_c(timed_join, handle, 0, address_of(until)) & 0xFFFFFFFF == 0:
            return
    pthread_join(handle, 0)


@kernel
def run_tasks(call: Call, task: int, arguments: int, count: int) -> None:
    queue, handles = stack_words(_QUEUE_WORDS), stack_words(MAX_THREADS)
    queue[_CALL], queue[_TASK], queue[_ARGUMENTS], queue[_COUNT] = address_of(call), task, arguments, count
    atomic_add(file_state(), _TASKS_STARTED, count)
    for i in range(_work(call, queue, handles[: max(call[THREADS] - 1, 0)])):
        _join(call, queue, handles[i])


@kernel
def run_call(call: Call, task: int, arguments: int, rows: int) -> None:
    """Run a driver's loop over its rows. However that ends, the call holds no array and no thread after."""
    state, ledger, is_heavy = file_state(), stack_words(LEDGER_WORDS), call[THREADS] > 0
    if is_heavy:
        atomic_add(state, _BUSY_THREADS, 1)
        if atomic_add(state, _HEAVY_CALLS, 1) == 0:
            state[_TASKS_DONE] = state[_TASKS_STARTED] = 0
    open_ledger(call, ledger)
    if call_c(task, arguments, rows, 0):
        refuse(call, FAILED, 0.0)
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
