"""The catalogue: every kernel that SQL can call. Each module here lists its own in `ENTRIES`."""

import functools
import importlib
import pkgutil

from duckcop.functions.entry import Entry

__all__ = ["Entry", "catalogue"]


@functools.cache
def catalogue() -> tuple[Entry, ...]:
    modules = (
        importlib.import_module(f"{__name__}.{found.name}") for found in pkgutil.iter_modules(__path__)
    )
    return tuple(entry for module in modules for entry in getattr(module, "ENTRIES", ()))
