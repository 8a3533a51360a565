"""What a family declares. Its kernels see unrotated, checked input; the engine does the rest."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from duckcop.kernels.dependence.copulas.parameters import Parameter, Params
from duckcop.kernels.dependence.copulas.unit import Unit
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector

NEGLIGIBLE_PARAMETER = 1e-30
"""This close to independence, no digit of a cdf or a density differs from it."""

SMOOTH = -1.0
"""From `edge_mass`: the family's formulas hold on this edge."""


class Tails(NamedTuple):
    """The tail dependence coefficient of each corner, u first."""

    low_low: float
    low_high: float
    high_low: float
    high_high: float


class Flips(NamedTuple):
    """Which coordinates a rotation reflects."""

    u: bool
    v: bool


@kernel
def no_formula(params: Params) -> float:
    return math.nan


@kernel
def no_inverse(target: float) -> float:
    return math.nan


@kernel
def same_params(params: Params) -> Params:
    return params


@kernel
def no_kendall_formula(z: float, params: Params) -> float:
    return math.nan


@kernel
def no_log_pdf(u: Unit, v: Unit, params: Params) -> float:
    return math.nan


@kernel
def no_batch(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = math.nan


@kernel
def no_tails(params: Params) -> Tails:
    return Tails(0.0, 0.0, 0.0, 0.0)


@kernel
def smooth_edges(at_one: bool, params: Params) -> float:
    return SMOOTH


@kernel
def independent_at_zero(params: Params) -> bool:
    return abs(params[0]) < NEGLIGIBLE_PARAMETER


@kernel
def independent_at_one(params: Params) -> bool:
    return params[0] == 1.0


@kernel
def never_independent(params: Params) -> bool:
    return False


@dataclass(frozen=True, kw_only=True)
class Family:
    """Every kernel takes the parameter vector, whether it needs it or not."""

    name: str
    display_name: str
    parameters: tuple[Parameter, ...] = ()
    signed: bool = False
    """Reflecting either coordinate negates the first parameter. The family then never sees a rotation."""
    radially_symmetric: bool = False
    """Rotating by 180 degrees changes nothing."""
    transpose: Callable[[Params], Params] = same_params
    """The parameters of the copula of (V, U), which must be in the family too."""

    is_independent: Callable[[Params], bool]
    """Whether these parameters give independence. No other kernel is then called."""
    cdf: Callable[[Unit, Unit, Params], float]
    """P(U <= u, V <= v) inside the square."""
    low_high: Callable[[Unit, Unit, Params], float]
    """P(U <= u, V > v), without subtracting the cdf from u. Rotations are built from it."""
    h: Callable[[Unit, Unit, Params], Unit]
    """P(V <= v | U = u)."""
    hinv: Callable[[Unit, Unit, Params], Unit]
    """The v at which h(u, v) is the second argument."""
    draws: Callable[[Vector, Flips, Params, Stream, Vector], None]
    """Draw a V for each given U."""
    log_pdf: Callable[[Unit, Unit, Params], float] = no_log_pdf
    log_pdfs: Callable[[Vector, Vector, Flips, Params, Vector], None] = no_batch
    hs: Callable[[Vector, Vector, Flips, Params, Vector], None] = no_batch
    hinvs: Callable[[Vector, Vector, Flips, Params, Vector], None] = no_batch
    """These three take many rows at once. Rows on an edge, or left not finite, are redone one by one."""
    edge_mass: Callable[[bool, Params], float] = smooth_edges
    """If V goes to 0 or 1 as U goes to an edge, the chance that it goes to 0. Otherwise SMOOTH."""
    tails: Callable[[Params], Tails] = no_tails

    tau: Callable[[Params], float]
    rho: Callable[[Params], float] = no_formula
    kendall_cdf: Callable[[float, Params], float] = no_kendall_formula
    """These two return NaN to have the engine integrate."""

    from_tau: Callable[[float], float] = no_inverse
    from_rho: Callable[[float], float] = no_inverse
    """The first parameter for a rank correlation, or NaN to have the engine search along `from_strength`."""
    from_strength: Callable[[float, float], Params]
    """Parameters whose tau grows with a strength in [0, 1), and is roughly equal to it. Takes a df too."""
    rough_above: float = math.inf
    """Past this tail coefficient a sample's likelihood has many narrow peaks, and a fit says so."""

    @property
    def has_density(self) -> bool:
        return self.log_pdf is not no_log_pdf

    @property
    def is_exchangeable(self) -> bool:
        return self.transpose is same_params

    @property
    def rotations(self) -> tuple[int, ...]:
        """The rotations that give copulas which the others cannot."""
        if self.signed:
            return (0,)
        return (0, 90) if self.radially_symmetric else (0, 90, 180, 270)
