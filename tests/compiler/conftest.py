import sys
import types

import pytest

from duckcop.compiler import cache
from duckcop.compiler.units import Unit

PRELUDE = """
import math
from typing import NamedTuple
import numpy as np
from duckcop.runtime.language import inline, kernel, summing_kernel, switch
from duckcop.runtime.types import IntVector, Vector
"""


@pytest.fixture
def use_cache(monkeypatch):
    """Chooses the cache folder, as a new process would."""

    def forget():
        for remembered in (cache._chosen_directory, cache.cache_directory, cache._prune):
            remembered.cache_clear()

    def use(folder):
        monkeypatch.setenv("DUCKCOP_CACHE", str(folder))
        forget()
        return folder

    yield use
    forget()


@pytest.fixture
def kernel_file(monkeypatch, use_cache, tmp_path):
    """Imports source as the kernel file `duckcop.<name>`, and gives its unit."""
    use_cache(tmp_path / "cache")

    def load(name, source):
        module = types.ModuleType(f"duckcop.{name}")
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(PRELUDE + source, vars(module))
        return Unit(module.__name__, vars(module))

    return load
