"""The upper Frechet bound, V = U: C = min(u, v)."""

from duckcop.kernels.dependence.copulas.family import Family, Flips, Tails, never_independent
from duckcop.kernels.dependence.copulas.independence import no_parameters
from duckcop.kernels.dependence.copulas.parameters import Params
from duckcop.kernels.dependence.copulas.unit import Unit, difference, unit
from duckcop.kernels.numerics.random import Stream
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    return min(u.p, v.p)


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    return max(difference(u, v), 0.0)


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    return unit(1.0 if difference(v, u) >= 0.0 else 0.0)


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    return u


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    for i in range(len(out)):
        out[i] = u[i] if flips.u == flips.v else 1.0 - u[i]


@kernel
def tails(params: Params) -> Tails:
    return Tails(1.0, 0.0, 0.0, 1.0)


@kernel
def one(params: Params) -> float:
    return 1.0


@kernel
def kendall_cdf(z: float, params: Params) -> float:
    return z


FAMILY = Family(
    name="comonotone",
    display_name="Comonotone",
    radially_symmetric=True,
    is_independent=never_independent,
    cdf=cdf,
    low_high=low_high,
    h=h,
    hinv=hinv,
    draws=draws,
    tails=tails,
    tau=one,
    rho=one,
    kendall_cdf=kendall_cdf,
    from_strength=no_parameters,
)
