"""What a model of the dependence between factors declares."""

from collections.abc import Callable
from dataclasses import dataclass

from duckcop.kernels.dependence.multivariate.conditional import Given
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.types import Call, Matrix, Vector


@dataclass(frozen=True, kw_only=True)
class DependenceModel:
    name: str
    parametric: bool
    """Its draws are uniforms, which the margins turn into shocks. Otherwise they are shocks."""
    estimate: Callable[[Call, Matrix], Vector]
    """Its parameters, from the residuals."""
    sample: Callable[[Vector, Matrix], Matrix]
    """(parameters, residuals): the daily values whose correlation may move; no columns if it has none."""
    draw: Callable[[Call, Vector, Matrix, Matrix, Given, Stream, Matrix], None]
    """(parameters, that sample under the day's correlation, its loadings): fill a column for each scenario.

    The parameters may have come through SQL, and must be checked.
    """
