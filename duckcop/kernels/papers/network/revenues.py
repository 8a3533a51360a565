"""Simulated operating and total revenues, in the model of Cossin and Schellhorn (2007)."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from duckcop.kernels.dependence.multivariate.model import MOST_DIMENSIONS, refused
from duckcop.kernels.numerics.gamma import gamma_quantile
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.normal import norm_cdf
from duckcop.kernels.numerics.random import fill_normal, new_stream
from duckcop.kernels.papers.network.loans import LoanColumns, Loans, direct_multipliers, total_multipliers
from duckcop.runtime.calls import cap, over_cap, over_size, refuse, size_cap, stopped
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, Call, Matrix, OneOf, Vector, Within, problem

MARGINS = ("exponential", "uniform", "gamma", "quadratic", "cubic")
EXPONENTIAL, UNIFORM, GAMMA, QUADRATIC, CUBIC = range(len(MARGINS))
MOST_REVENUES = 10_000_000
SUBSTREAM = -1  # clear of those that the copula tests use with the same seed
BELOW_ONE = 1.0 - 2.0**-53

_FIRMS = f"a network has from 2 to {MOST_DIMENSIONS} firms, not {{value}}"
TOO_FEW_FIRMS, TOO_MANY_FIRMS = problem(_FIRMS), size_cap(_FIRMS)
UNKNOWN_FIRM = problem("a loan names firm {value}, which is not in the network")
WRONG_SHARE = problem("a loan's share must be finite and not negative, not {value}")
RHO_TOO_LOW = problem("rho must be above -1 / (firms - 1), which is {value}")
TOO_MANY_REVENUES = cap(f"firms times scenarios must be at most {MOST_REVENUES}, not {{value}}")
OVERFLOW = problem("the shares are so large that firm {value}'s total revenue overflows")


class Revenues(NamedTuple):
    """A row for each scenario; or no rows, and a firm to which its payments return in full."""

    operating: Matrix
    total: Matrix
    unbounded_firm: int


@kernel
def _is_valid(call: Call, loans: LoanColumns, firms: int, scenarios: int, rho: float) -> bool:
    if firms < 2:
        return refused(call, TOO_FEW_FIRMS, firms)
    if over_size(call, TOO_MANY_FIRMS, firms, MOST_DIMENSIONS):
        return False
    if over_cap(call, TOO_MANY_REVENUES, float(firms) * scenarios, MOST_REVENUES):
        return False
    if not 1.0 + (firms - 1) * rho > 0.0:
        return refused(call, RHO_TOO_LOW, -1.0 / (firms - 1))
    for k in range(len(loans.share)):
        for firm in (loans.borrower[k], loans.lender[k]):
            if not (1.0 <= firm <= firms and firm == int(firm)):
                return refused(call, UNKNOWN_FIRM, firm)
        if not 0.0 <= loans.share[k] < math.inf:
            return refused(call, WRONG_SHARE, loans.share[k])
    return True


@kernel
def _revenue_at(z: float, margin: int, shape: float) -> float:
    """The margin's quantile at the normal score z."""
    if margin == EXPONENTIAL:
        return -math.log1p(-norm_cdf(z)) if z < 0.0 else -math.log(norm_cdf(-z))
    u = norm_cdf(z)
    if margin == GAMMA:
        return gamma_quantile(min(u, BELOW_ONE), shape) / shape
    if margin == UNIFORM:
        return u
    return math.pow(u, 0.5 if margin == QUADRATIC else 1.0 / 3.0)


@kernel
def network_revenues(
    call: Call,
    loans: Loans,
    sizes: Annotated[Vector, Within(0, math.inf, "()")],
    pays_from_total: bool,
    scenarios: Annotated[int, Within(1)],
    margin: Annotated[int, OneOf(MARGINS)],
    shape: Annotated[float, Within(0.1, 1e4)],
    rho: Annotated[float, Within(-1, 1, "()")],
    seed: int,
) -> Revenues:
    firms, nothing = len(sizes), np.empty((0, 0))
    if not _is_valid(call, loans, firms, scenarios, rho):
        return Revenues(nothing, nothing, MISSING)
    if pays_from_total:
        multipliers, unbounded_firm = total_multipliers(loans, firms)
        if unbounded_firm > 0:
            return Revenues(nothing, nothing, unbounded_firm)
    else:
        multipliers = direct_multipliers(loans, firms)

    # The symmetric square root of the correlation matrix, which also serves a negative rho.
    own = math.sqrt(1.0 - rho)
    common = np.full(firms, (math.sqrt(1.0 + (firms - 1) * rho) - own) / firms)
    stream, normals = new_stream(seed, SUBSTREAM), np.empty(firms)
    operating, total = np.zeros((scenarios, firms)), np.zeros((scenarios, firms))
    for k in range(scenarios):
        if stopped(call):
            break
        fill_normal(stream, normals)
        shared = dot(common, normals)
        for i in range(firms):
            operating[k, i] = sizes[i] * _revenue_at(own * normals[i] + shared, margin, shape)
        for i in range(firms):
            total[k, i] = dot(multipliers[i], operating[k])
            if not total[k, i] < math.inf:
                refuse(call, OVERFLOW, i + 1)
    return Revenues(operating, total, MISSING)
