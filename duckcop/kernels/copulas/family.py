"""What a family declares. Its kernels see unrotated, checked input; the engine does the rest."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from duckcop.kernels.copulas.unit import Unit
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector

LARGEST_PARAMETER = 1e300
"""Leaves room to multiply by the logarithm of any double."""

NEGLIGIBLE_PARAMETER = 1e-30
"""This close to independence, no digit of a cdf or a density differs from it."""

SMOOTH = -1.0
"""From `edge_mass`: the family's formulas hold on this edge."""


@dataclass(frozen=True)
class Parameter:
    name: str
    low: float
    high: float
    ends: str = "[]"  # a round bracket leaves that end out

    @property
    def interval(self) -> str:
        return f"{self.ends[0]}{self.low:g}, {self.high:g}{self.ends[1]}".replace("e+", "e")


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
def no_formula(p1: float, p2: float) -> float:
    return math.nan


@kernel
def no_kendall_formula(z: float, p1: float, p2: float) -> float:
    return math.nan


@kernel
def no_log_pdf(u: Unit, v: Unit, p1: float, p2: float) -> float:
    return math.nan


@kernel
def no_log_pdfs(u: Vector, v: Vector, flips: Flips, p1: float, p2: float, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = math.nan


@kernel
def no_tails(p1: float, p2: float) -> Tails:
    return Tails(0.0, 0.0, 0.0, 0.0)


@kernel
def smooth_edges(at_one: bool, p1: float, p2: float) -> float:
    return SMOOTH


@kernel
def independent_at_zero(p1: float, p2: float) -> bool:
    return abs(p1) < NEGLIGIBLE_PARAMETER


@kernel
def independent_at_one(p1: float, p2: float) -> bool:
    return p1 == 1.0


@kernel
def never_independent(p1: float, p2: float) -> bool:
    return False


@dataclass(frozen=True, kw_only=True)
class Family:
    """An exchangeable family. Every kernel takes the parameters p1 and p2, whether it needs them or not."""

    name: str
    parameters: tuple[Parameter, ...] = ()
    signed: bool = False
    """Reflecting either coordinate negates p1. The family then never sees a rotation."""
    radially_symmetric: bool = False
    """Rotating by 180 degrees changes nothing."""

    is_independent: Callable[[float, float], bool]
    """Whether these parameters give independence. No other kernel is then called."""
    cdf: Callable[[Unit, Unit, float, float], float]
    """P(U <= u, V <= v) inside the square."""
    low_high: Callable[[Unit, Unit, float, float], float]
    """P(U <= u, V > v), without subtracting the cdf from u. Rotations are built from it."""
    h: Callable[[Unit, Unit, float, float], Unit]
    """P(V <= v | U = u)."""
    hinv: Callable[[Unit, Unit, float, float], Unit]
    """The v at which h(u, v) is the second argument."""
    draws: Callable[[Vector, Flips, float, float, Stream, Vector], None]
    """Draw a V for each given U."""
    log_pdf: Callable[[Unit, Unit, float, float], float] = no_log_pdf
    log_pdfs: Callable[[Vector, Vector, Flips, float, float, Vector], None] = no_log_pdfs
    """Many rows at once. Rows on an edge, or left not finite, are redone by `log_pdf`."""
    edge_mass: Callable[[bool, float, float], float] = smooth_edges
    """If V goes to 0 or 1 as U goes to an edge, the chance that it goes to 0. Otherwise SMOOTH."""
    tails: Callable[[float, float], Tails] = no_tails

    tau: Callable[[float, float], float]
    rho: Callable[[float, float], float] = no_formula
    kendall_cdf: Callable[[float, float, float], float] = no_kendall_formula
    """These two return NaN to have the engine integrate."""

    from_tau: Callable[[float, float], float] = no_formula
    from_rho: Callable[[float, float], float] = no_formula
    """The p1 for a rank correlation and p2, or NaN to have the engine search along `from_strength`."""
    from_strength: Callable[[float, float], tuple[float, float]]
    """Parameters whose tau grows with a strength in [0, 1), and is roughly equal to it. Takes p2 too."""

    @property
    def has_density(self) -> bool:
        return self.log_pdf is not no_log_pdf

    @property
    def rotations(self) -> tuple[int, ...]:
        """The rotations that give copulas which the others cannot."""
        if self.signed:
            return (0,)
        return (0, 90) if self.radially_symmetric else (0, 90, 180, 270)
