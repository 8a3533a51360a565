"""The record of a running SQL call, which a binding fills and all of the call's threads share."""

import numpy as np

from duckcop.runtime.language import kernel
from duckcop.runtime.machine import Bytes, address_of, bytes_at, store_if_zero
from duckcop.runtime.primitives import float_bits
from duckcop.runtime.types import Call, problem

ROWS = 0
PROBLEM = 1
REFUSED_NUMBER = 2
REFUSED_TEXT = 3
REFUSED_TEXT_LENGTH = 4

# DuckDB's own record of the query, and C functions of it. They are 0 if the binding cannot reach it.
QUERY = 5
IS_CANCELLED = 6
CANCEL = 7

# The limits of a heavy call. All are 0 in any other.
THREADS = 8
DEADLINE = 9  # milliseconds on the steady clock
TIMEOUT = 10  # the same limit as it was set, in milliseconds
MEMORY_LIMIT = 11  # bytes
MEMORY_HELD = 12
WORK_CAP = 13  # milliseconds of processor time
CTRL_C_TICKET = 14
PLANNER = 15

COPIED_TEXT = 16  # room for a short refused text that a kernel has made
_COPIED_WORDS = 4
ON_DUCKDBS_THREAD = 20  # set by the Arrow binding, where such a thread looks like one of Python's
HEADER_WORDS = 21  # the descriptions of the columns follow

SHOWN_TEXT_BYTES = 80  # of a refused string, in its error message

OUT_OF_MEMORY = problem("out of memory")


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
        call[REFUSED_TEXT_LENGTH] = min(len(text), 8 * _COPIED_WORDS)
        copy = bytes_at(call[REFUSED_TEXT], call[REFUSED_TEXT_LENGTH])
        for i in range(len(copy)):
            copy[i] = text[i]
