"""Skewed-t GARCH models of each asset, fitted on one window and filtered onwards from it."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.papers.copula_garch_var.run import SHORT_WINDOW, Verdict, window_fault
from duckcop.kernels.volatility.garch import SKEWT, Specification, fit_garch, mean_of, run_filter
from duckcop.kernels.volatility.garch_likelihood import INVERSE_DF, SKEW
from duckcop.kernels.volatility.models.models import GARCH
from duckcop.kernels.volatility.skewt import SkewT, cdf, cdfs, skewed_t
from duckcop.runtime.language import kernel
from duckcop.runtime.types import MISSING, OK, Call, Matrix, Vector

EDGE = 1e-15  # keeps a wild residual's uniform off 0 and 1, where copula densities are infinite


class Margins(NamedTuple):
    """Rows are assets. Columns count days from the start of the fitted window."""

    means: Vector
    dfs: Vector
    skews: Vector
    sigmas: Matrix  # up to the last day to forecast
    uniforms: Matrix  # up to the day before it
    fault: int  # why there is no fit, or 0
    verdict: Verdict


@kernel
def fit_margins(call: Call, returns: Matrix, window: int, start: int, stop: int) -> Margins:
    """Fit on the window before day `start`, for forecasts of the days from `start` to `stop` - 1."""
    assets, days = len(returns), window + stop - start - 1
    means, dfs, skews = np.empty(assets), np.empty(assets), np.empty(assets)
    sigmas, uniforms, residuals = np.empty((assets, days + 1)), np.empty((assets, days)), np.empty(days)
    fault, verdict = 0, Verdict(OK, -1, -1, MISSING)
    for asset in range(assets):
        known = returns[asset][start - window : stop - 1]
        fault = window_fault(known[:window])
        if fault:
            verdict = Verdict(fault, asset, -1, MISSING)
            break
        model = fit_garch(call, known[:window], Specification(GARCH, SKEWT, True))
        if math.isnan(model.loglik):
            fault = SHORT_WINDOW
            break
        note = model.note if verdict.note == MISSING else verdict.note
        if verdict.status == OK and model.status != OK:
            verdict = Verdict(model.status, asset, model.day, note)
        verdict = Verdict(verdict.status, verdict.asset, verdict.day, note)
        means[asset], dfs[asset], skews[asset] = mean_of(model), 1 / model.x[INVERSE_DF], model.x[SKEW]
        run_filter(model, known, sigmas[asset], residuals)
        shape, row = skewed_t(dfs[asset], skews[asset]), uniforms[asset]
        # Later days go one at a time, so that they cannot touch the last digits of the window's batch.
        cdfs(shape, residuals[:window], row[:window])
        for t in range(window, days):
            row[t] = cdf(shape, residuals[t]) if math.isfinite(residuals[t]) else 0.5
        for t in range(days):
            row[t] = min(max(row[t], EDGE), 1 - EDGE)
    return Margins(means, dfs, skews, sigmas, uniforms, fault, verdict)


@kernel
def shape_of(margins: Margins, asset: int) -> SkewT:
    return skewed_t(margins.dfs[asset], margins.skews[asset])
