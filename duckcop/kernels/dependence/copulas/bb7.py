"""BB7: it has the generator (1 - (1 - u)^theta)^-delta - 1. Joe-Clayton is the same copula."""

from duckcop.kernels.dependence.copulas import gumbel
from duckcop.kernels.dependence.copulas.bb7_formulas import (
    ROUGH_ABOVE,
    Shape,
    collapse,
    conditional,
    draw_with_shape,
    fill_hs,
    fill_quantiles,
    fill_with_shape,
    h_and_log_pdf,
    kendall_function,
    kendall_tau,
    lower_mass,
    mixed_mass,
    new_shape,
    quantile,
)
from duckcop.kernels.dependence.copulas.family import NEGLIGIBLE_PARAMETER, Family, Flips, Tails
from duckcop.kernels.dependence.copulas.parameters import LARGEST_FACTOR, UNBOUNDED, Parameter, Params
from duckcop.kernels.dependence.copulas.unit import Unit
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector


@kernel
def is_independent(params: Params) -> bool:
    return params[0] == 1.0 and params[1] < NEGLIGIBLE_PARAMETER


@kernel
def shape_of(params: Params) -> Shape:
    theta, delta, _ = params
    return new_shape(theta, (theta - 1.0) / theta, max(delta, NEGLIGIBLE_PARAMETER))


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    return lower_mass(u, v, shape_of(params))


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    return mixed_mass(u, v, shape_of(params))


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    return conditional(u, v, shape_of(params))


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    return quantile(u, level, shape_of(params))


@kernel
def hs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_hs(u, v, flips, shape_of(params), out)


@kernel
def hinvs(u: Vector, levels: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_quantiles(u, levels, flips, shape_of(params), out)


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    draw_with_shape(u, flips, shape_of(params), stream, out)


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    return h_and_log_pdf(u, v, shape_of(params))[1]


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_with_shape(u, v, flips, shape_of(params), out)


@kernel
def edge_mass(at_one: bool, params: Params) -> float:
    return collapse(at_one, params[0] - 1.0, params[1])


@kernel
def tails(params: Params) -> Tails:
    return Tails(2.0 ** (-1.0 / shape_of(params).g), 0.0, 0.0, gumbel.tails(params).high_high)


@kernel
def tau(params: Params) -> float:
    return kendall_tau(shape_of(params))


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    return kendall_function(z, shape_of(params))


@kernel
def from_strength(strength: float, df: float) -> Params:
    odds = strength / (1.0 - strength)
    return 1.0 + odds, 1.5 * odds, 0.0


FAMILY = Family(
    name="bb7",
    display_name="BB7",
    parameters=(
        Parameter("theta", UNBOUNDED, 1.0, LARGEST_FACTOR),
        Parameter("delta", UNBOUNDED, 0.0, LARGEST_FACTOR),
    ),
    is_independent=is_independent,
    cdf=cdf,
    low_high=low_high,
    h=h,
    hinv=hinv,
    hs=hs,
    hinvs=hinvs,
    draws=draws,
    log_pdf=log_pdf,
    log_pdfs=log_pdfs,
    edge_mass=edge_mass,
    tails=tails,
    tau=tau,
    kendall_cdf=kendall_cdf,
    from_strength=from_strength,
    rough_above=ROUGH_ABOVE,
)
