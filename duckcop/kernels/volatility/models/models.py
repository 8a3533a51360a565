"""The list of variance models, which drives the fit, SQL and the tests. A model's index is its place here."""

from typing import Annotated, TypeAlias

import numpy as np

from duckcop.kernels.volatility.models import garch, gjr
from duckcop.kernels.volatility.models.model import no_gradient
from duckcop.runtime.language import switch
from duckcop.runtime.types import OneOf

MODELS = (
    garch.MODEL,
    gjr.MODEL,
)
NAMES = tuple(model.name for model in MODELS)
GARCH = NAMES.index("garch")

ModelIndex: TypeAlias = Annotated[int, OneOf(NAMES)]

model_coefficients = switch([model.coefficients for model in MODELS])
model_jacobian = switch([model.jacobian for model in MODELS])
model_recursion = switch([model.recursion for model in MODELS])
model_variances = switch([model.variances for model in MODELS])
model_gradient = switch([model.gradient for model in MODELS])
model_opening = switch([model.opening for model in MODELS])
model_advance = switch([model.advance for model in MODELS])
model_bound_status = switch([model.bound_status for model in MODELS])

# The declarations again as arrays by index, for kernels.
COEFFICIENT_COUNT = np.array([len(model.coordinates) for model in MODELS])
HAS_GRADIENT = np.array([model.gradient is not no_gradient for model in MODELS])
MOST_COEFFICIENTS = int(COEFFICIENT_COUNT.max())
START_COUNT = np.array([len(model.starts) for model in MODELS])
LOWEST, HIGHEST, FINEST = (np.zeros((len(MODELS), MOST_COEFFICIENTS)) for _ in range(3))
LAST_START_COUNT = np.array([len(model.last_starts) for model in MODELS])
STARTS = np.zeros((len(MODELS), (START_COUNT + LAST_START_COUNT).max(), MOST_COEFFICIENTS))
for _index, _model in enumerate(MODELS):
    _starts = _model.starts + _model.last_starts
    STARTS[_index, : len(_starts), : len(_model.coordinates)] = _starts
    for _slot, _coordinate in enumerate(_model.coordinates):
        LOWEST[_index, _slot], HIGHEST[_index, _slot] = _coordinate.low, _coordinate.high
        FINEST[_index, _slot] = _coordinate.finest
