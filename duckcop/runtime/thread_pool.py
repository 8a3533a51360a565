"""The helper threads of one thread's loops. Each has a slot, through which it is given one job after another.

A new thread may wait for a processor as long as a short loop lasts. So a helper stays a moment for the next.
"""

from duckcop.runtime.language import inline, kernel
from duckcop.runtime.limits import stopped
from duckcop.runtime.machine import (
    CALENDAR_CLOCK,
    WHOLE_PROCESS,
    address_of,
    atomic_add,
    atomic_load,
    call_c,
    clock_gettime,
    dlsym,
    file_state,
    pthread_join,
    stack_words,
    start_thread,
    store_if_zero,
    usleep,
)
from duckcop.runtime.python_api import c_text
from duckcop.runtime.types import Call, IntVector

# The words of a slot. Its job is an address, 0 while its helper waits, or _GONE once that has given up.
_HANDLE, JOB, _IS_TAKEN, _IS_ENDING = range(4)
SLOT_WORDS = 4
_GONE = -1

_YIELD, _TIMED_JOIN = c_text("sched_yield"), c_text("pthread_timedjoin_np")
_STAY_NANOSECONDS = 2 * 10**6
_JOIN_NANOSECONDS = 50 * 10**6
_NAP_MICROSECONDS = 100


@inline
def slot_in(pool: IntVector, number: int) -> IntVector:
    return pool[SLOT_WORDS * number : SLOT_WORDS * (number + 1)]


@kernel
def _nanoseconds() -> int:
    time = stack_words(2)
    clock_gettime(CALENDAR_CLOCK, time)
    return int(10**9 * time[0] + time[1])


@kernel
def _watch(slot: IntVector, job: int) -> None:
    """Wait a moment for the slot's job to change, giving way to any thread that needs this processor."""
    state, start = file_state(), _nanoseconds()
    if atomic_load(state, 0) == 0:
        store_if_zero(state, 0, dlsym(WHOLE_PROCESS, _YIELD) or -1)
    while atomic_load(slot, JOB) == job and atomic_load(slot, _IS_ENDING) == 0:
        if not 0 <= _nanoseconds() - start < _STAY_NANOSECONDS:
            break
        if atomic_load(state, 0) != -1:
            call_c(atomic_load(state, 0), 0, 0, 0)


@kernel
def next_job(slot: IntVector) -> int:
    """For a helper that has done its job: the next one, or 0 if it should end."""
    atomic_add(slot, JOB, -atomic_load(slot, JOB))
    _watch(slot, 0)
    return 0 if store_if_zero(slot, JOB, _GONE) else atomic_load(slot, JOB)


@kernel
def _join(slot: IntVector) -> None:
    if slot[_IS_TAKEN]:
        pthread_join(slot[_HANDLE], 0)
        slot[_IS_TAKEN] = 0


@kernel
def assign(slot: IntVector, helper: int, job: int) -> bool:
    """Give a job to the slot's helper, or to a new thread that calls `helper` with the slot's address."""
    if slot[_IS_TAKEN]:
        if store_if_zero(slot, JOB, job):
            return True
        if atomic_load(slot, JOB) != _GONE:
            return False
        _join(slot)
    slot[JOB], slot[_IS_ENDING] = job, 0
    slot[_IS_TAKEN] = start_thread(slot[_HANDLE:], helper, address_of(slot))
    return bool(slot[_IS_TAKEN])


@kernel
def await_job(call: Call, slot: IntVector, job: int) -> None:
    """Until the slot is done with this job. Keeps asking whether to stop, for only one thread sees Ctrl-C."""
    if slot[_IS_TAKEN]:
        _watch(slot, job)
    if not slot[_IS_TAKEN] or atomic_load(slot, JOB) != job:
        return
    atomic_add(slot, _IS_ENDING, 1)
    timed_join, until = dlsym(WHOLE_PROCESS, _TIMED_JOIN), stack_words(2)
    while slot[_IS_TAKEN] and atomic_load(slot, JOB) == job and not stopped(call):
        if timed_join == 0:
            usleep(_NAP_MICROSECONDS)
            continue
        until[0], until[1] = divmod(_nanoseconds() + _JOIN_NANOSECONDS, 10**9)
        slot[_IS_TAKEN] = call_c(timed_join, slot[_HANDLE], 0, address_of(until)) & 0xFFFFFFFF != 0
    _join(slot)


@kernel
def shut_down(pool: IntVector) -> None:
    """End every helper. None may have a job."""
    for number in range(len(pool) // SLOT_WORDS):
        atomic_add(slot_in(pool, number), _IS_ENDING, 1)
    for number in range(len(pool) // SLOT_WORDS):
        _join(slot_in(pool, number))
