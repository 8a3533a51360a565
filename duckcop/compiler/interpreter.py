"""Runs kernels as plain Python, for a debugger or coverage. DUCKCOP_PYTHON=1 chooses it over the loader.

Python raises where compiled code gives an infinity or NaN, so kernel files get a `math` and a `float`
that return NumPy's doubles, whose arithmetic does not.
"""

import functools
import math
import sys
import threading
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from duckcop.runtime.language import mark_of

_one_at_a_time = threading.RLock()  # the atomic primitives are not atomic in Python
_adapted: set[str] = set()
_NUMPY_NAMES = {"pow": "power", "asin": "arcsin", "acos": "arccos", "acosh": "arccosh", "atanh": "arctanh"}


def _never_raising(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*args: Any) -> Any:
        try:
            result = function(*args)
        except (ValueError, OverflowError):
            twin = getattr(np, _NUMPY_NAMES.get(name, name), None)
            result = (
                twin(*(np.float64(arg) if isinstance(arg, float) else arg for arg in args))
                if twin
                else math.inf
            )
        return np.float64(result) if isinstance(result, float) else result

    return call


@functools.cache
def _quiet_math() -> SimpleNamespace:
    public = {name: value for name, value in vars(math).items() if not name.startswith("_")}
    return SimpleNamespace(**{n: _never_raising(n, v) if callable(v) else v for n, v in public.items()})


def _adapt_kernel_files() -> None:
    for name in [name for name in list(sys.modules) if name.startswith("duckcop.") and name not in _adapted]:
        _adapted.add(name)
        scope = vars(sys.modules[name])
        if any(mark_of(value) and value.__module__ == name for value in scope.values()):
            scope["float"] = np.float64
            if scope.get("math") is math:
                scope["math"] = _quiet_math()


def interpreted(kernel: Callable[..., Any]) -> Callable[..., Any]:
    def call(*args: Any) -> Any:
        if sys.gettrace() is None:  # DuckDB's threads do not inherit the tracer, as Python's do
            sys.settrace(threading.gettrace())
        with _one_at_a_time, np.errstate(all="ignore"):
            _adapt_kernel_files()
            return kernel(*args)

    return call
