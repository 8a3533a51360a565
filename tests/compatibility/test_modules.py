"""The modules of a release can still be imported under their names."""

import importlib
from pathlib import Path

from duckcop.kernels.dependence.copulas import families

RELEASED = Path(__file__).with_name("2fabb9d.modules.txt").read_text().split()


def test_every_released_module_is_found():
    modules = {name: importlib.import_module(name) for name in RELEASED}
    assert modules["duckcop.kernels.copulas.families"] is families
