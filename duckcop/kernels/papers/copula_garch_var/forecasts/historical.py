"""Historical simulation: each day of the window is a scenario."""

import numpy as np

from duckcop.kernels.papers.copula_garch_var.method import Method, Refit
from duckcop.kernels.papers.copula_garch_var.run import Run, first_cell, has_usable_window
from duckcop.kernels.papers.copula_garch_var.scenarios import store_scenarios
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call


@kernel
def forecast(call: Call, run: Run, refit: Refit, slot: int, variant: int) -> None:
    no_drifts = np.zeros(len(run.weights))
    for day in range(refit.start, refit.stop):
        if has_usable_window(call, run, day, slot):
            cell, first = first_cell(run, day, slot), day - run.window
            store_scenarios(run, cell, run.returns, first, run.window, no_drifts, run.weights)


METHOD = Method("historical", "historical", forecast)
