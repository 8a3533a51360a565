"""The list of dependence models, which the risk models, SQL and the reference read."""

import numpy as np

from duckcop.kernels.market_risk.scenarios import elliptical, empirical, vine
from duckcop.runtime.language import switch

MODELS = (
    empirical.MODEL,
    elliptical.STUDENT,
    elliptical.GAUSSIAN,
    vine.MODEL,
)
NAMES = tuple(model.name for model in MODELS)
IS_PARAMETRIC = np.array([model.parametric for model in MODELS])

dependence_estimate = switch([model.estimate for model in MODELS])
dependence_sample = switch([model.sample for model in MODELS])
dependence_draw = switch([model.draw for model in MODELS])
