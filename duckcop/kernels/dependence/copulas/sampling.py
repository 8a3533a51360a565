"""Random draws from a copula."""

from duckcop.kernels.dependence.copulas.families import FAMILIES
from duckcop.kernels.dependence.copulas.rotated import flips_of, simplest
from duckcop.kernels.dependence.copulas.unit import larger, smaller
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.numerics.random import Stream, fill_uniform
from duckcop.runtime.calls import heed_stop
from duckcop.runtime.language import inline, kernel, switch
from duckcop.runtime.types import Vector

family_draws = switch([family.draws for family in FAMILIES])

BLOCK = 2048
"""Rows drawn at once, so that a family's scratch space stays in the cache."""


@inline
def inside(x: float) -> float:
    """Moved off 0 and 1, where quantile functions are infinite."""
    return smaller(larger(x, 5e-324), 1.0 - 2.0**-53)


@kernel
def sample_given(c: Copula, stream: Stream, u: Vector, v: Vector) -> None:
    """Fill v with a draw given each u. Both lie strictly between 0 and 1."""
    simple = simplest(c)
    for start in range(0, len(v), BLOCK):
        heed_stop()
        drawn = v[start : start + BLOCK]
        family_draws(simple.family, u[start : start + BLOCK], flips_of(simple), simple.params, stream, drawn)
        for i in range(len(drawn)):
            drawn[i] = inside(drawn[i])


@kernel
def sample(c: Copula, stream: Stream, u: Vector, v: Vector) -> None:
    """Fill u and v with pairs strictly inside the unit square."""
    fill_uniform(stream, u)
    sample_given(c, stream, u, v)
