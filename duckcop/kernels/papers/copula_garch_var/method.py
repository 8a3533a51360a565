"""What a VaR method declares. docs/studies/var.md has the steps for adding one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from duckcop.kernels.papers.copula_garch_var.margins import Margins
from duckcop.kernels.papers.copula_garch_var.run import Run
from duckcop.runtime.types import Call, Matrix


class Refit(NamedTuple):
    """The days from `start` to `stop` - 1, and what the methods that join assets share for them."""

    start: int
    stop: int
    margins: Margins
    ladders: Matrix  # a row of increasing shocks for each asset


@dataclass(frozen=True)
class Method:
    name: str
    title: str  # in the report
    # forecast(call, run, refit, slot, variant) records the refit's days for that slot of `run.methods`.
    forecast: Callable[[Call, Run, Refit, int, int], None]
    variant: int = 0  # tells apart the methods that share a kernel
    joins_assets: bool = False  # simulates from `margins` and `ladders`; one asset is forecast as by garch
    pairs_only: bool = False
