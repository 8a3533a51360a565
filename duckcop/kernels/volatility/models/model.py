"""What a variance model declares. The fit, its standard errors, the filter and the paths are shared.

A search runs over x = (mu, the model's own coordinates, 1 / df, skew), on returns scaled to variance 1.
"""

from collections.abc import Callable
from dataclasses import dataclass

from duckcop.runtime.language import kernel
from duckcop.runtime.types import Matrix, Vector, status

MU, OMEGA = range(2)
USUAL_STARTS = 3

NO_ALPHA = status("alpha = 0")
INTEGRATED = status("alpha + beta = 1")
NO_BETA = status("beta = 0")


@dataclass(frozen=True)
class Coordinate:
    low: float
    high: float
    finest: float = 0.0  # its distance from 0 or 1 counts as at least this when two peaks are compared


OMEGA_RANGE = Coordinate(1e-8, 10.0)


@kernel
def no_variances(x: Vector, returns: Vector, start: float, out: Vector) -> None:
    pass


@kernel
def no_gradient(x: Vector, returns: Vector, start: float, path: Vector, weights: Vector, out: Vector) -> None:
    pass


@dataclass(frozen=True, kw_only=True)
class VarianceModel:
    """Its coefficients are omega, alpha, beta and then any others; only omega depends on the units."""

    name: str
    coordinates: tuple[Coordinate, ...]
    """One for each coefficient, in the same order. Where it is on a bound, that coefficient has no error."""
    starts: tuple[tuple[float, ...], ...]
    """Every fit tries the first USUAL_STARTS, and a doubtful one the rest."""
    coefficients: Callable[[Vector], Vector]
    """From x."""
    jacobian: Callable[[Vector], Matrix]
    """From x: a row for each coefficient, and a column for each of the model's own coordinates."""
    recursion: Callable[[Vector, Vector, float, Vector, Matrix], None]
    """(x, returns, the variance before them): fill each day's variance, and its slopes by mu and the rest."""
    opening: Callable[[Vector, float], float]
    """(coefficients, the variance before the returns): the first day's variance."""
    advance: Callable[[Vector, Vector, Vector], None]
    """(coefficients, variances, residuals): move each variance on by a day, in the filter and on paths."""
    bound_status: Callable[[Vector], int]
    """From x: a harmless note on a bound that it has reached, or OK."""
    last_starts: tuple[tuple[float, ...], ...] = ()
    """A doubtful fit tries each of these once, with the best mean and shape that it has found."""
    variances: Callable[[Vector, Vector, float, Vector], None] = no_variances
    """As `recursion`, without the slopes. A model that gives this and `gradient` is fitted sooner."""
    gradient: Callable[[Vector, Vector, float, Vector, Vector, Vector], None] = no_gradient
    """(x, returns, start, variances, weights, out): the slopes' weighted sums. It may change the weights."""
