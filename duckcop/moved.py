"""Keeps the module names of earlier releases importable."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# A name stands for its submodules too, and the first match wins.
_NEW_HOMES = {
    "duckcop.commands": "duckcop.cli.commands",
    "duckcop.connection": "duckcop.database.connection",
    "duckcop.export": "duckcop.studies.export",
    "duckcop.install": "duckcop.database.install",
    "duckcop.market.schema": "duckcop.database.schema",
    "duckcop.market.settings": "duckcop.studies.settings",
    "duckcop.market": "duckcop.importer",
    "duckcop.quoting": "duckcop.database.quoting",
    "duckcop.remarks": "duckcop.studies.remarks",
    "duckcop.resources": "duckcop.database.resources",
    "duckcop.results": "duckcop.studies.results",
    "duckcop.sample_data": "duckcop.importer.sample_data",
    "duckcop.sqlfiles": "duckcop.database.sqlfiles",
}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        for old, new in _NEW_HOMES.items():
            if f"{name}.".startswith(f"{old}."):
                return ModuleSpec(name, self, origin=new + name.removeprefix(old))
        return None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = importlib.import_module(str(module.__spec__.origin))
