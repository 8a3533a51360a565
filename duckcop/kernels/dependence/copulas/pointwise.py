"""A copula's distribution functions at a point of the closed unit square, and at many."""

import math

from duckcop.kernels.dependence.copulas.families import FAMILIES
from duckcop.kernels.dependence.copulas.rotated import (
    conditional,
    conditional_quantile,
    corner_mass,
    flips_of,
    log_density,
    simplest,
    transposed,
)
from duckcop.kernels.dependence.copulas.unit import unit
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.runtime.language import inline, kernel, switch
from duckcop.runtime.types import Vector

family_log_pdfs = switch([family.log_pdfs for family in FAMILIES])
family_hs = switch([family.hs for family in FAMILIES])
family_hinvs = switch([family.hinvs for family in FAMILIES])


@kernel
def cdf(c: Copula, u: float, v: float) -> float:
    return corner_mass(simplest(c), unit(u), unit(v), False)


@kernel
def log_pdf(c: Copula, u: float, v: float) -> float:
    """NaN for a family without a density."""
    return log_density(simplest(c), unit(u), unit(v))


@kernel
def h1(c: Copula, u: float, v: float) -> float:
    """P(V <= v | U = u)."""
    return conditional(simplest(c), unit(u), unit(v)).p


@kernel
def h2(c: Copula, u: float, v: float) -> float:
    """P(U <= u | V = v)."""
    return h1(transposed(c), v, u)


@kernel
def hinv1(c: Copula, u: float, p: float) -> float:
    """The least v with h1(c, u, v) >= p."""
    return conditional_quantile(simplest(c), unit(u), unit(p)).p


@kernel
def hinv2(c: Copula, p: float, v: float) -> float:
    """The least u with h2(c, u, v) >= p."""
    return hinv1(transposed(c), v, p)


@inline
def needs_care(u: float, v: float, result: float) -> bool:
    return (u == 0.0) | (u == 1.0) | (v == 0.0) | (v == 1.0) | (not abs(result) < math.inf)


@kernel
def log_pdfs(c: Copula, u: Vector, v: Vector, out: Vector) -> None:
    """Vectorised. `out` must not be one of the inputs."""
    simple = simplest(c)
    family_log_pdfs(simple.family, u, v, flips_of(simple), simple.params, out)
    awkward = 0
    for i in range(len(out)):
        awkward += needs_care(u[i], v[i], out[i])
    if awkward > 0:
        for i in range(len(out)):
            if needs_care(u[i], v[i], out[i]):
                out[i] = log_density(simple, unit(u[i]), unit(v[i]))


@kernel
def cdfs(c: Copula, u: Vector, v: Vector, out: Vector) -> None:
    simple = simplest(c)
    for i in range(len(out)):
        out[i] = corner_mass(simple, unit(u[i]), unit(v[i]), False)


@kernel
def h1s(c: Copula, u: Vector, v: Vector, out: Vector) -> None:
    simple = simplest(c)
    for i in range(len(out)):
        out[i] = conditional(simple, unit(u[i]), unit(v[i])).p


@kernel
def hinv1s(c: Copula, u: Vector, p: Vector, out: Vector) -> None:
    """The inverse h-function of each row. For random draws, `sample_given` is many times faster."""
    simple = simplest(c)
    for i in range(len(out)):
        out[i] = conditional_quantile(simple, unit(u[i]), unit(p[i])).p


@kernel
def quick_h1s(c: Copula, u: Vector, v: Vector, out: Vector) -> None:
    """Vectorised, so the last digits can differ from those of `h1s`. `out` must not be one of the inputs."""
    simple = simplest(c)
    family_hs(simple.family, u, v, flips_of(simple), simple.params, out)
    for i in range(len(out)):
        if needs_care(u[i], v[i], out[i]):
            out[i] = conditional(simple, unit(u[i]), unit(v[i])).p


@kernel
def quick_hinv1s(c: Copula, u: Vector, p: Vector, out: Vector) -> None:
    """A faster `hinv1s`, with the accuracy of `quick_h1s`."""
    simple = simplest(c)
    family_hinvs(simple.family, u, p, flips_of(simple), simple.params, out)
    for i in range(len(out)):
        if needs_care(u[i], p[i], out[i]):
            out[i] = conditional_quantile(simple, unit(u[i]), unit(p[i])).p
