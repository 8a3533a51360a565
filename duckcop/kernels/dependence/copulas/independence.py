"""Independence: C = u v."""

import math

from duckcop.kernels.dependence.copulas.family import Family, Flips, never_independent
from duckcop.kernels.dependence.copulas.parameters import Params
from duckcop.kernels.dependence.copulas.unit import Unit
from duckcop.kernels.numerics.random import Stream, fill_uniform
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    return u.p * v.p


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    return u.p * v.q


@kernel
def unchanged(u: Unit, v: Unit, params: Params) -> Unit:
    return v


@kernel
def copied(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = v[i]


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    fill_uniform(stream, out)


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    return 0.0


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = 0.0


@kernel
def zero(params: Params) -> float:
    return 0.0


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    return z - z * math.log(z)


@kernel
def no_parameters(strength: float, df: float) -> Params:
    return 0.0, 0.0, 0.0


FAMILY = Family(
    name="independence",
    display_name="Independence",
    signed=True,
    radially_symmetric=True,
    is_independent=never_independent,
    cdf=cdf,
    low_high=low_high,
    h=unchanged,
    hinv=unchanged,
    hs=copied,
    hinvs=copied,
    draws=draws,
    log_pdf=log_pdf,
    log_pdfs=log_pdfs,
    tau=zero,
    rho=zero,
    kendall_cdf=kendall_cdf,
    from_strength=no_parameters,
)
