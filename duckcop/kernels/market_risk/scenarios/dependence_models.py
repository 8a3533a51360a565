"""The list of dependence models, which the risk models, SQL and the reference read."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from duckcop.kernels.market_risk.scenarios import elliptical, empirical, vine
from duckcop.kernels.market_risk.scenarios.dependence_model import DependenceModel
from duckcop.runtime.language import switch

MODELS = (
    empirical.MODEL,
    elliptical.STUDENT,
    elliptical.GAUSSIAN,
    vine.MODEL,
)
NAMES = tuple(model.name for model in MODELS)
IS_PARAMETRIC = np.array([model.parametric for model in MODELS])

# Most calls use one of these, so they have an entry of their own that compiles no other model.
USUAL_MODELS = (empirical.MODEL, elliptical.STUDENT, elliptical.GAUSSIAN)
USUAL_NAMES = tuple(model.name for model in USUAL_MODELS)


def switches(wanted: Sequence[DependenceModel]) -> tuple[Callable[..., Any], ...]:
    """`estimate`, `start` and `step` by a model's number. The first of `wanted` stands in for the others."""
    models = [model if model in wanted else wanted[0] for model in MODELS]
    return tuple(switch([getattr(model, part) for model in models]) for part in ("estimate", "start", "step"))
