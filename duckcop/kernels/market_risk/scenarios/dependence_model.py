"""What a model of the dependence between factors declares: its parameters, its state, and a day's step."""

from collections.abc import Callable
from dataclasses import dataclass

from duckcop.kernels.dependence.multivariate.conditional import Given
from duckcop.kernels.market_risk.scenarios.correlation import Dependence
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.types import Call, Matrix, Vector


@dataclass(frozen=True, kw_only=True)
class DependenceModel:
    name: str
    parametric: bool
    """Its draws are uniforms, which the margins turn into shocks. Otherwise they are shocks."""
    estimate: Callable[[Call, Matrix], Vector]
    """Its parameters, from the residuals."""
    start: Callable[[Call, Vector, Matrix, bool], Dependence]
    """(parameters, residuals, whether it may move): its state after the last day of those residuals."""
    step: Callable[[Call, Vector, Dependence, int, Given, Stream, Matrix], None]
    """(parameters, that state, a day of the horizon from 0): fill a column of draws for each scenario.

    The parameters may have come through SQL, and must be checked.
    """
