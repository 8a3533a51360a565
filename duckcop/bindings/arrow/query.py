"""Finds the query that is running a UDF on this thread, so that a kernel can tell when it is cancelled.

DuckDB has no public way. Its Python module keeps a stack of the running callbacks for each thread, and
exports the C++ functions that push and pop it. In a build without them, no query is found.
"""

import ctypes
import functools
from typing import Any, NamedTuple

import _duckdb

_SYMBOLS = (
    "_ZN6duckdb6engine13CallbackScopeC1ERKNS_13ClientContextE",  # CallbackScope(ClientContext)
    "_ZN6duckdb6engine13CallbackScopeD1Ev",  # ~CallbackScope()
    "_ZNK6duckdb13ClientContext13IsInterruptedEv",
    "_ZN6duckdb13ClientContext9InterruptEv",
)
_Scope = ctypes.c_int64 * 32  # far more room than one needs
_QUERY, _OUTER_SCOPE = 0, 1
_NO_QUERY = (0, 0, 0)


class _Exports(NamedTuple):
    push: Any
    pop: Any
    is_cancelled: int
    cancel: int


@functools.cache
def _exports() -> _Exports | None:
    """None unless two nested scopes are laid out as `running_query` reads them."""
    try:
        library = ctypes.PyDLL(_duckdb.__file__)
        push, pop, is_cancelled, cancel = (getattr(library, symbol) for symbol in _SYMBOLS)
    except (OSError, AttributeError):
        return None
    outer, inner, query = _Scope(), _Scope(), _Scope()
    push(outer, query)
    try:
        push(inner, query)
        as_expected = (outer[_QUERY], inner[_OUTER_SCOPE]) == (
            ctypes.addressof(query),
            ctypes.addressof(outer),
        )
    finally:
        pop(outer)  # which restores the stack as it was before both
    addresses = (ctypes.cast(function, ctypes.c_void_p).value or 0 for function in (is_cancelled, cancel))
    return _Exports(push, pop, *addresses) if as_expected else None


def running_query() -> tuple[int, int, int]:
    """The words QUERY, IS_CANCELLED and CANCEL of a call record."""
    exports, scope = _exports(), _Scope()
    if exports is None:
        return _NO_QUERY
    try:
        exports.push(scope, scope)
    finally:
        exports.pop(scope)
    if not scope[_OUTER_SCOPE]:
        return _NO_QUERY
    return _Scope.from_address(scope[_OUTER_SCOPE])[_QUERY], exports.is_cancelled, exports.cancel


def cancel_running_query() -> None:
    """For Ctrl-C in a UDF's Python code. DuckDB would drop the exception while it folds constants."""
    query, _, cancel = running_query()
    if query:
        ctypes.PYFUNCTYPE(None, ctypes.c_int64)(cancel)(query)
