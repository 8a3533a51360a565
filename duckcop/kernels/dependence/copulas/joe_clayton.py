"""Joe-Clayton: BB7 by its tail coefficients, with k = 1 / log2(2 - upper) and g = -1 / log2(lower)."""

from duckcop.kernels.dependence.copulas.bb7_formulas import (
    ROUGH_ABOVE,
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
    quantile,
    shape_of_tails,
)
from duckcop.kernels.dependence.copulas.family import Family, Flips, Tails
from duckcop.kernels.dependence.copulas.parameters import JOE_TAIL, TAIL, Parameter, Params
from duckcop.kernels.dependence.copulas.unit import Unit
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector


@kernel
def is_independent(params: Params) -> bool:
    upper, lower, _ = params
    return upper == 0.0 and lower == 0.0


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    upper, lower, _ = params
    return lower_mass(u, v, shape_of_tails(upper, lower))


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    upper, lower, _ = params
    return mixed_mass(u, v, shape_of_tails(upper, lower))


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    upper, lower, _ = params
    return conditional(u, v, shape_of_tails(upper, lower))


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    upper, lower, _ = params
    return quantile(u, level, shape_of_tails(upper, lower))


@kernel
def hs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_hs(u, v, flips, shape_of_tails(params[0], params[1]), out)


@kernel
def hinvs(u: Vector, levels: Vector, flips: Flips, params: Params, out: Vector) -> None:
    fill_quantiles(u, levels, flips, shape_of_tails(params[0], params[1]), out)


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    upper, lower, _ = params
    draw_with_shape(u, flips, shape_of_tails(upper, lower), stream, out)


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    upper, lower, _ = params
    return h_and_log_pdf(u, v, shape_of_tails(upper, lower))[1]


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    upper, lower, _ = params
    fill_with_shape(u, v, flips, shape_of_tails(upper, lower), out)


@kernel
def edge_mass(at_one: bool, params: Params) -> float:
    upper, lower, _ = params
    return collapse(at_one, upper, lower)


@kernel
def tails(params: Params) -> Tails:
    upper, lower, _ = params
    return Tails(lower, 0.0, 0.0, upper)


@kernel
def tau(params: Params) -> float:
    upper, lower, _ = params
    return kendall_tau(shape_of_tails(upper, lower))


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    upper, lower, _ = params
    return kendall_function(z, shape_of_tails(upper, lower))


@kernel
def from_strength(strength: float, df: float) -> Params:
    """Equal tails, as heavy as the lower tail of a Clayton copula with this tau."""
    tail = min(2.0 ** (0.5 - 0.5 / strength), 1.0 - 2.0**-53) if strength > 0.0 else 0.0
    return tail, tail, 0.0


FAMILY = Family(
    name="joe_clayton",
    display_name="Joe-Clayton",
    parameters=(Parameter("upper", JOE_TAIL, 0.0, 1.0, "[)"), Parameter("lower", TAIL, 0.0, 1.0, "[)")),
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
