"""Historical simulation: each day of the window is a scenario."""

import numpy as np

from duckcop.kernels.papers.copula_garch_var.method import Method, Refit
from duckcop.kernels.papers.copula_garch_var.run import Plan, first_cell, has_usable_window
from duckcop.kernels.papers.copula_garch_var.scenarios import record_scenarios
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call


@kernel
def forecast(call: Call, plan: Plan, refit: Refit, slot: int, variant: int) -> None:
    no_drifts = np.zeros(len(plan.weights))
    for day in range(refit.start, refit.stop):
        if has_usable_window(call, plan, day, slot):
            cell, first = first_cell(plan, day, slot), day - plan.window
            record_scenarios(plan, cell, plan.returns, first, plan.window, no_drifts, plan.weights)


METHOD = Method("historical", "historical", forecast)
