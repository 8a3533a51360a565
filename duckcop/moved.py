"""Keeps the module names of earlier releases importable."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# A name stands for its submodules too, and the longest match wins.
_KERNELS = {
    "books": "market_risk.books",
    "books.checks": "market_risk.scenarios.checks",
    "books.fitting": "market_risk.scenarios.fitting",
    "books.judging": "market_risk.backtests.scores",
    "books.market": "market_risk.scenarios.market",
    "books.valuation": "market_risk.books.values",
    "books.tails": "market_risk.measures.tails",
    "copulas": "dependence.copulas",
    "credit": "papers.ipi",
    "curves": "pricing.curves",
    "curves.dates": "pricing.dates",
    "curves.tenors": "pricing.tenors",
    "exposure": "credit_risk.exposure",
    "inference": "dependence.inference",
    "multivariate": "dependence.multivariate",
    "multivariate.dcc": "dependence.dynamic.dcc",
    "network": "papers.network",
    "portfolio": "credit_risk.loss",
    "ranks": "dependence.ranks",
    "ranks.results": "numerics.hypotheses",
    "risk": "papers.copula_garch_var",
    "risk.coverage": "market_risk.backtests.coverage",
    "risk.levels": "numerics.tail_probability",
    "risk.measures": "market_risk.measures.sample",
    "risk.plan": "papers.copula_garch_var.run",
    "risk.rolling": "market_risk.measures.rolling",
    "scenarios": "market_risk.scenarios",
    "scenarios.join": "market_risk.scenarios.dependence_model",
    "scenarios.joins": "market_risk.scenarios.dependence_models",
    "variance": "volatility.models",
    "vines": "dependence.vines",
    "volatility.dynamic": "dependence.dynamic.patton",
    "volatility.dynamic_likelihood": "dependence.dynamic.patton_likelihood",
    "volatility.moments": "numerics.moments",
    "volatility.order": "numerics.time_order",
    "volatility.scoring": "numerics.scoring",
    "volatility.sjc_likelihood": "dependence.dynamic.sjc_likelihood",
}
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
    "duckcop.runtime.crew": "duckcop.runtime.thread_pool",
    "duckcop.studies.cluster": "duckcop.nightly.cluster",
    "duckcop.studies.ledger": "duckcop.nightly.ledger",
    "duckcop.studies.night": "duckcop.nightly.night",
} | {f"duckcop.kernels.{old}": f"duckcop.kernels.{new}" for old, new in _KERNELS.items()}


class MovedModules(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = max((old for old in _NEW_HOMES if f"{name}.".startswith(f"{old}.")), key=len, default=None)
        return ModuleSpec(name, self, origin=_NEW_HOMES[old] + name.removeprefix(old)) if old else None

    def exec_module(self, module: ModuleType) -> None:
        assert module.__spec__ is not None
        sys.modules[module.__name__] = importlib.import_module(str(module.__spec__.origin))
