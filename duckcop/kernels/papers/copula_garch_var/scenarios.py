"""VaR, ES and each asset's part in the ES, from equally likely scenarios."""

import math

import numpy as np

from duckcop.kernels.market_risk.measures.sample import Risk, empirical_risk, lowest, tail_size
from duckcop.kernels.numerics.linear import dot
from duckcop.kernels.papers.copula_garch_var.run import Run, store_risk
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Matrix, Vector


@kernel
def _tail_mean(values: Vector, totals: Vector, edge: float, count: int) -> float:
    """The mean over the scenarios with the `count` lowest totals. Ties at the edge share their places."""
    inside = tied = 0.0
    inside_count = tied_count = 0
    for i in range(len(totals)):
        if totals[i] < edge:
            inside += values[i]
            inside_count += 1
        elif totals[i] == edge:
            tied += values[i]
            tied_count += 1
    return (inside + tied * (count - inside_count) / tied_count) / count


@kernel
def store_scenarios(
    run: Run, cell: int, shocks: Matrix, first: int, count: int, drifts: Vector, loads: Vector
) -> None:
    """Asset j adds drifts[j] + loads[j] * shocks[j, i] to scenario i, for `count` i from `first`."""
    totals = np.zeros(count)
    for asset in range(len(shocks)):
        row, drift, load = shocks[asset][first : first + count], drifts[asset], loads[asset]
        for i in range(count):
            totals[i] += drift + load * row[i]
    if not math.isfinite(dot(totals, totals)):
        for alpha_index in range(len(run.alphas)):
            store_risk(run, cell + alpha_index, Risk(math.nan, math.nan))
        return
    deepest = 1
    for alpha in run.alphas:
        deepest = max(deepest, tail_size(count, alpha))
    worst = lowest(totals, deepest)
    for alpha_index in range(len(run.alphas)):
        size = tail_size(count, run.alphas[alpha_index])
        store_risk(run, cell + alpha_index, empirical_risk(worst, size))
        for asset in range(len(shocks) if len(run.contributions) else 0):
            shock = _tail_mean(shocks[asset][first : first + count], totals, worst[size - 1], size)
            run.contributions[cell + alpha_index, asset] = 0.0 - drifts[asset] - loads[asset] * shock
