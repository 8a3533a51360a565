"""The limits that a query's settings put on its heavy calls, and the check that stops them."""

import math
from typing import Annotated, NamedTuple

from duckcop.runtime.ctrl_c import ctrl_c_stops, ctrl_c_ticket
from duckcop.runtime.language import kernel
from duckcop.runtime.machine import (
    MAX_THREADS,
    STEADY_CLOCK,
    WHOLE_PROCESS,
    atomic_load,
    call_c,
    clock_gettime,
    dlsym,
    stack_words,
)
from duckcop.runtime.python_api import c_text
from duckcop.runtime.record import (
    CANCEL,
    CTRL_C_TICKET,
    DEADLINE,
    IS_CANCELLED,
    MEMORY_LIMIT,
    ON_DUCKDBS_THREAD,
    PLANNER,
    PROBLEM,
    QUERY,
    ROWS,
    THREADS,
    TIMEOUT,
    WORK_CAP,
    refuse,
)
from duckcop.runtime.types import Call, Role, Within, problem

DEFAULT_CPU_SECONDS = 7200.0
# However far the caps are raised, no array is indexed past 32 bits and no product of sizes passes 64.
SIZE_GROWTH = 100
_LARGEST_PRODUCT = 2.0**53
_HOW_TO_RAISE = (
    "this cap grows in proportion to SET VARIABLE duckcop_max_cpu_seconds, "
    f"which is {DEFAULT_CPU_SECONDS:g} by default (for a command, set DUCKCOP_MAX_CPU_SECONDS)"
)

INTERRUPTED = problem("interrupted")
TIMED_OUT = problem(
    "stopped at the time limit of {value} s, which the variable duckcop_timeout or max_execution_time sets"
)

# Equal calls in one query get equal deadlines, so that DuckDB still evaluates them once.
_DEADLINE_STEP = 200
_LARGEST = 2.0**60
_PTHREAD_SELF = c_text("pthread_self")

Setting = Annotated[float, Role.NULLABLE, Within(0, math.inf)]


class Limits(NamedTuple):
    """The value of the macro _dc_limits(). Times are in milliseconds, and 0 means no limit."""

    threads: float
    deadline: float
    timeout: float
    memory: float
    work: float
    ctrl_c_ticket: float
    planner: float  # the thread that planned the query


def cap(message: str) -> int:
    """Declare, at module level, the error for `over_cap`."""
    return problem(f"{message}; {_HOW_TO_RAISE}")


def size_cap(message: str) -> int:
    """Declare, at module level, the error for `over_size`."""
    return problem(f"{message}; {_HOW_TO_RAISE}, to a fixed {SIZE_GROWTH} times; past that, split the job")


@kernel
def milliseconds(clock: int) -> int:
    time = stack_words(2)
    clock_gettime(clock, time)
    return int(1000 * time[0] + time[1] // 10**6)


@kernel
def _this_thread() -> int:
    function = dlsym(WHOLE_PROCESS, _PTHREAD_SELF)
    return call_c(function, 0, 0, 0) if function else 0


@kernel
def query_limits(
    call: Call,
    threads: float,
    memory_limit: Setting,
    max_execution_time: Annotated[float, Role.NULLABLE],
    duckcop_timeout: Setting,
    duckcop_max_cpu_seconds: Setting,
) -> Limits:
    """DuckDB folds this into a constant as it plans a query, on the thread that issued it."""
    timeout = math.inf
    for setting in (max_execution_time, 1000.0 * duckcop_timeout):
        if setting > 0.0:
            timeout = min(timeout, setting)
    deadline = 0.0
    if timeout < _LARGEST:
        deadline = (milliseconds(STEADY_CLOCK) // _DEADLINE_STEP + 1) * _DEADLINE_STEP + timeout
    work = 1000.0 * (DEFAULT_CPU_SECONDS if math.isnan(duckcop_max_cpu_seconds) else duckcop_max_cpu_seconds)
    ticket = ctrl_c_ticket(call[ON_DUCKDBS_THREAD] != 0)
    return Limits(threads, deadline, timeout, memory_limit, work, float(ticket), float(_this_thread()))


@kernel
def _whole(limit: float) -> int:
    return math.ceil(limit) if 0.0 < limit < _LARGEST else 0


@kernel
def set_limits(call: Call, limits: Limits) -> None:
    call[THREADS] = min(max(_whole(limits.threads), 1), MAX_THREADS)
    call[DEADLINE], call[TIMEOUT] = _whole(limits.deadline), _whole(limits.timeout)
    call[MEMORY_LIMIT], call[WORK_CAP] = _whole(limits.memory), _whole(limits.work)
    call[CTRL_C_TICKET], call[PLANNER] = _whole(limits.ctrl_c_ticket), _whole(limits.planner)


@kernel
def raised_cap(call: Call, most: float) -> float:
    """`most`, times what the user of a heavy call has raised the cap on work by."""
    if call[THREADS] > 0:
        most *= max(call[WORK_CAP] / (1000.0 * DEFAULT_CPU_SECONDS), 1.0) if call[WORK_CAP] else math.inf
    return min(most, _LARGEST_PRODUCT)


@kernel
def largest_size(call: Call, most: float) -> float:
    return min(raised_cap(call, most), SIZE_GROWTH * most)


@kernel
def over_cap(call: Call, code: int, amount: float, most: float) -> bool:
    """Refuse a product of sizes above `most`, with a message from `cap`. A heavy call can raise that."""
    most = raised_cap(call, most)
    if amount > most:
        refuse(call, code, amount)
    return amount > most


@kernel
def over_size(call: Call, code: int, amount: float, most: float) -> bool:
    """The same for one size, such as a dimension, with a message from `size_cap`."""
    is_over = amount > largest_size(call, most)
    if is_over:
        refuse(call, code, amount)
    return is_over


@kernel
def stopped(call: Call) -> bool:
    """True once the call has been refused or, if it is heavy, cancelled or out of time."""
    if call[THREADS] > 0 and atomic_load(call, PROBLEM) == 0:
        now = milliseconds(STEADY_CLOCK)
        if 0 < call[DEADLINE] <= now:
            refuse(call, TIMED_OUT, call[TIMEOUT] / 1000)
        elif call[CTRL_C_TICKET] and ctrl_c_stops(call[CTRL_C_TICKET], now):
            refuse(call, INTERRUPTED, 0.0)
        elif call[QUERY] and call_c(call[IS_CANCELLED], call[QUERY], 0, 0) & 0xFF:
            refuse(call, INTERRUPTED, 0.0)
    return atomic_load(call, PROBLEM) != 0


@kernel
def cancel_if_stopped(call: Call) -> None:
    """DuckDB drops an error from a call that it folds as it plans, and would then run that call again.

    Any other call that is out of time leaves the query alone, or DuckDB might report that before our message.
    """
    may_be_folded = call[PROBLEM] == TIMED_OUT and call[ROWS] == 1 and call[PLANNER] == _this_thread()
    if call[QUERY] and (call[PROBLEM] == INTERRUPTED or may_be_folded):
        call_c(call[CANCEL], call[QUERY], 0, 0)
