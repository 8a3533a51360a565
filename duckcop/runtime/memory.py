"""Allocates every array of compiled code, within its call's limit. compiler/memory.ll calls in here.

A failed allocation unwinds without freeing anything. So each thread of a call lists its live blocks in a
ledger, and frees what is left there when it ends. A block is always freed by the thread that made it.
That also makes unwinding a way to stop: once a call has stopped, its allocations fail.
"""

from duckcop.runtime.language import kernel
from duckcop.runtime.limits import stopped
from duckcop.runtime.machine import (
    HUGE_PAGES,
    address_of,
    atomic_add,
    atomic_load,
    file_state,
    free,
    madvise,
    malloc,
    pthread_getspecific,
    pthread_key_create,
    pthread_setspecific,
    stack_words,
    store_if_zero,
    words_at,
)
from duckcop.runtime.record import HEADER_WORDS, MEMORY_HELD, MEMORY_LIMIT, OUT_OF_MEMORY, refuse
from duckcop.runtime.types import Call, IntVector, problem

OVER_MEMORY_LIMIT = problem(
    "this needs at least {value} MiB, which is more than DuckDB's memory_limit; "
    "ask for less, or raise it with SET memory_limit"
)

# The words that start a block. Numba fixes the places of the count and of the data's address.
# A ledger has the same words, and closes the ring of its blocks.
_REFERENCES, _PREVIOUS, _NEXT, _DATA, _CALL, _CHARGED = range(6)
_ALLOCATIONS, _OUTER_LEDGER = _REFERENCES, _DATA
LEDGER_WORDS = 6

_ALIGNMENT = 64
_PADDING = 8 * LEDGER_WORDS + _ALIGNMENT
_CHARGED_BYTES = 2**16  # smaller arrays are not worth an atomic addition
_UNCHECKED_ALLOCATIONS = 63  # small ones, between two checks for a stop
_HUGE_BYTES = 2**22  # huge pages spare an array this large most of its page faults
_IMPOSSIBLE_BYTES = 2**56
_PAGE = 4096


@kernel
def _ledger_key() -> int:
    """The key of each thread's ledger in its local storage, or -1."""
    state = file_state()
    if atomic_load(state, 0) == 0:
        key = stack_words(1)
        store_if_zero(state, 0, key[0] + 1 if pthread_key_create(key, 0) & 0xFFFFFFFF == 0 else 0)
    return atomic_load(state, 0) - 1


@kernel
def open_ledger_address() -> int:
    key = _ledger_key()
    return pthread_getspecific(key) if key >= 0 else 0


@kernel
def heed_stop() -> None:
    """Unwind to the driver if this thread's call has stopped. For long loops that are not given the call."""
    ledger = open_ledger_address()
    if ledger and stopped(words_at(words_at(ledger, LEDGER_WORDS)[_CALL], HEADER_WORDS)):
        raise RuntimeError


@kernel
def _charge(call: Call, size: int) -> bool:
    total = atomic_add(call, MEMORY_HELD, size) + size
    if 0 < call[MEMORY_LIMIT] < total:
        atomic_add(call, MEMORY_HELD, -size)
        refuse(call, OVER_MEMORY_LIMIT, (total + 2**20 - 1) >> 20)
        return False
    return True


@kernel
def charged_malloc(call: Call, size: int) -> int:
    """Memory that counts against the call's limit, or 0 after refusing the call."""
    address = malloc(size) if _charge(call, size) else 0
    if address == 0:
        refuse(call, OUT_OF_MEMORY, 0.0)
    return address


@kernel
def allocate(size: int) -> int:
    """The address of a new block with room for `size` bytes of data, or 0."""
    ledger, call = open_ledger_address(), 0
    if ledger:
        head = words_at(ledger, LEDGER_WORDS)
        call = head[_CALL]
        head[_ALLOCATIONS] += 1
        is_due = size >= _CHARGED_BYTES or head[_ALLOCATIONS] & _UNCHECKED_ALLOCATIONS == 0
        if is_due and stopped(words_at(call, HEADER_WORDS)):
            return 0
    padded = min(size, _IMPOSSIBLE_BYTES) + _PADDING
    charged = padded if call and size >= _CHARGED_BYTES else 0
    address = charged_malloc(words_at(call, HEADER_WORDS), padded) if charged else malloc(padded)
    if address == 0:
        if call:
            refuse(words_at(call, HEADER_WORDS), OUT_OF_MEMORY, 0.0)
        return 0
    block = words_at(address, LEDGER_WORDS)
    block[_REFERENCES], block[_CALL], block[_CHARGED] = 1, call, charged
    block[_DATA] = (address + _PADDING - 1) & -_ALIGNMENT
    block[_PREVIOUS] = block[_NEXT] = address
    if ledger:
        first = words_at(ledger, LEDGER_WORDS)[_NEXT]
        block[_PREVIOUS], block[_NEXT] = ledger, first
        words_at(first, LEDGER_WORDS)[_PREVIOUS] = words_at(ledger, LEDGER_WORDS)[_NEXT] = address
    if size >= _HUGE_BYTES:
        madvise(address & -_PAGE, size, HUGE_PAGES)
    return address


@kernel
def release(address: int) -> None:
    block = words_at(address, LEDGER_WORDS)
    words_at(block[_PREVIOUS], LEDGER_WORDS)[_NEXT] = block[_NEXT]
    words_at(block[_NEXT], LEDGER_WORDS)[_PREVIOUS] = block[_PREVIOUS]
    if block[_CHARGED]:
        atomic_add(words_at(block[_CALL], HEADER_WORDS), MEMORY_HELD, -block[_CHARGED])
    free(address)


@kernel
def open_ledger(call: Call, ledger: IntVector) -> None:
    """Until it is closed, this thread allocates for this call."""
    ledger[_PREVIOUS] = ledger[_NEXT] = address_of(ledger)
    ledger[_CALL] = address_of(call)
    key = _ledger_key()
    if key >= 0:
        ledger[_OUTER_LEDGER] = pthread_getspecific(key)  # a signal handler may run a query inside a call
        pthread_setspecific(key, address_of(ledger))


@kernel
def close_ledger(ledger: IntVector) -> None:
    while ledger[_NEXT] != address_of(ledger):
        release(ledger[_NEXT])
    key = _ledger_key()
    if key >= 0:
        pthread_setspecific(key, ledger[_OUTER_LEDGER])
