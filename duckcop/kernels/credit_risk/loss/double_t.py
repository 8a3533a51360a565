"""Hull and White's (2004) double-t model: the factor and each name's own part are independent t variables.

They share one df, so scaling them to unit variance would change no default, and is left out.
"""

import math

from duckcop.kernels.numerics.normal import norm_cdf
from duckcop.kernels.numerics.quadrature import integrate
from duckcop.kernels.numerics.roots import find_root
from duckcop.kernels.numerics.student import t_cdf, t_logpdf, t_quantile
from duckcop.runtime.language import kernel


@kernel
def double_t_factor(score: float, df: float) -> float:
    return math.copysign(t_quantile(norm_cdf(-abs(score)), df), score)


@kernel
def _density_of_default(angle: float, terms: tuple[float, float, float]) -> float:
    threshold, rho, df = terms
    factor = math.tan(angle)
    given_factor = t_cdf((threshold - math.sqrt(rho) * factor) / math.sqrt(1.0 - rho), df)
    return given_factor * math.exp(t_logpdf(factor, df)) * (1.0 + factor * factor)


@kernel
def _log_excess(threshold: float, terms: tuple[float, float, float]) -> float:
    pd, rho, df = terms
    ends, total = (-0.5 * math.pi, math.atan(threshold / math.sqrt(rho)), 0.0, 0.5 * math.pi), 0.0
    for k in range(3):
        total += integrate(_density_of_default, (threshold, rho, df), ends[k], ends[k + 1], 1e-10)
    return math.log(total / pd)


@kernel
def double_t_quantile(pd: float, rho: float, df: float) -> float:
    if rho == 0.0 or pd == 0.0 or pd == 1.0 or abs(pd - 0.5) < 1e-9:
        return t_quantile(pd, df)
    tail = min(pd, 1.0 - pd)
    single = t_quantile(tail, df)
    return math.copysign(find_root(_log_excess, (tail, rho, df), 2.0 * single, 0.5 * single), pd - 0.5)
