"""VaR, ES, their standard errors, and each part's contribution, from equally likely P&Ls."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.market_risk.measures.sample import fractional_risk, lowest, tail_size
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.numerics.sorting import argsort
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Matrix, Vector

TIED = 1e-12  # of the largest P&L: closer ones differ by rounding alone


class Tail(NamedTuple):
    var: float
    es: float
    var_error: float
    es_error: float


@kernel
def _reach(count: int, alpha: float) -> int:
    """How many ranks on each side of the quantile estimate the density there."""
    return math.ceil(1.5 * math.sqrt(count * alpha * (1 - alpha)))


@kernel
def worst_of(pnl: Vector, alphas: Vector) -> Vector:
    """The lowest P&Ls, sorted: as many as `tail_of` needs for these alphas."""
    deepest = 1
    for alpha in alphas:
        deepest = max(deepest, tail_size(len(pnl), alpha) + _reach(len(pnl), alpha))
    return lowest(pnl, min(deepest, len(pnl)))


@kernel
def tail_of(worst: Vector, count: int, alpha: float) -> Tail:
    risk, rank, reach = (
        fractional_risk(worst, count, alpha),
        tail_size(count, alpha) - 1,
        _reach(count, alpha),
    )
    below, above = max(rank - reach, 0), min(rank + reach, len(worst) - 1)
    var_error = (worst[above] - worst[below]) / max(above - below, 1) * math.sqrt(count * alpha * (1 - alpha))
    excess = squares = 0.0
    for i in range(rank):
        excess += worst[rank] - worst[i]
        squares += (worst[rank] - worst[i]) ** 2
    es_error = math.sqrt(max(squares - excess * excess / count, 0.0)) / (count * alpha)
    return Tail(risk.var, risk.es, var_error, es_error)


@kernel
def _spread_over_ties(pnl: Vector, by_rank: Vector, weights: Vector) -> None:
    """Give each scenario its rank's weight. Tied ones share theirs equally, so their order cannot matter."""
    order = argsort(pnl)
    tolerance, start = TIED * max(-pnl[order[0]], pnl[order[-1]]), 0
    weights.fill(0.0)
    while start < len(by_rank):
        end, total = start, 0.0
        while end < len(pnl) and pnl[order[end]] <= pnl[order[start]] + tolerance:
            total += by_rank[end] if end < len(by_rank) else 0.0
            end += 1
        for rank in range(start, end):
            weights[order[rank]] = total / (end - start)
        start = max(end, start + 1)


@kernel
def _var_weights(pnl: Vector, alpha: float, var: float, weights: Vector) -> None:
    """One scenario is noise, so those near the quantile are averaged, and scaled to give the VaR."""
    rank = tail_size(len(pnl), alpha) - 1
    for reach in (min(max(rank // 2, 2), rank, len(pnl) - 1 - rank), 0):
        by_rank = np.zeros(rank + reach + 1)
        for step in range(-reach, reach + 1):
            by_rank[rank + step] = -1 / (2 * reach + 1)
        _spread_over_ties(pnl, by_rank, weights)
        scale = var / dot(weights, pnl)
        if 0.5 <= scale <= 2:  # not so for a VaR near zero, where the quantile's own scenario must do
            for k in range(len(weights)):
                weights[k] *= scale
            return


@kernel
def contribution_weights(pnl: Vector, alphas: Vector) -> Matrix:
    """Two rows for each alpha. Their products with a part's P&L are its contributions to VaR and to ES."""
    weights, worst = np.empty((2 * len(alphas), len(pnl))), worst_of(pnl, alphas)
    for alpha_index in range(len(alphas)):
        alpha = alphas[alpha_index]
        _var_weights(pnl, alpha, tail_of(worst, len(pnl), alpha).var, weights[2 * alpha_index])
        by_rank = np.full(tail_size(len(pnl), alpha), -1 / (len(pnl) * alpha))
        by_rank[-1] = (len(by_rank) - 1) / (len(pnl) * alpha) - 1
        _spread_over_ties(pnl, by_rank, weights[2 * alpha_index + 1])
    return weights
