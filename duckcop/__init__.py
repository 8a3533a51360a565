"""Copula and credit-risk analytics inside DuckDB."""

import importlib
from typing import TYPE_CHECKING, Any

from duckcop.errors import DuckcopError

if TYPE_CHECKING:
    from duckcop.connection import connect, register
    from duckcop.market.importing import import_file, import_frame

__version__ = "0.1.0"
__all__ = ["DuckcopError", "connect", "import_file", "import_frame", "register"]

# Imported on first use, so that the command line and the kernels start without DuckDB or pandas.
_HOMES = {
    "connect": "duckcop.connection",
    "register": "duckcop.connection",
    "import_file": "duckcop.market.importing",
    "import_frame": "duckcop.market.importing",
}


def __getattr__(name: str) -> Any:
    if name == "report":
        return importlib.import_module("duckcop.report")
    if name not in _HOMES:
        raise AttributeError(f"module 'duckcop' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
