"""The empirical copula: the days themselves, which works in any dimension."""

import numpy as np

from duckcop.kernels.dependence.multivariate.conditional import Given
from duckcop.kernels.market_risk.scenarios.correlation import Dependence, days_ahead, fit_dependence
from duckcop.kernels.market_risk.scenarios.dependence_model import DependenceModel
from duckcop.kernels.numerics.random import Stream, uniform
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Matrix, Vector


@kernel
def estimate(call: Call, residuals: Matrix) -> Vector:
    return np.empty(0)


@kernel
def start(call: Call, parameters: Vector, residuals: Matrix, dynamic: bool) -> Dependence:
    return fit_dependence(call, residuals, dynamic, False)


@kernel
def step(
    call: Call, parameters: Vector, state: Dependence, day: int, given: Given, stream: Stream, out: Matrix
) -> None:
    """Each day is drawn equally often, as nearly as can be, and in random order."""
    days, count, offset = days_ahead(call, state, day), out.shape[1], uniform(stream)
    chosen = np.empty(count, np.int64)
    for k in range(count):
        place = int(uniform(stream) * (k + 1))
        chosen[k] = chosen[place]
        chosen[place] = min(int((k + offset) * days.shape[1] / count), days.shape[1] - 1)
    for i in range(len(out)):
        for k in range(count):
            out[i, k] = days[i, chosen[k]]


MODEL = DependenceModel(name="empirical", parametric=False, estimate=estimate, start=start, step=step)
