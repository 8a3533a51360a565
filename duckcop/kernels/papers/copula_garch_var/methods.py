"""The list of VaR methods, which the backtest, SQL, the report and the reference read."""

import numpy as np

from duckcop.kernels.papers.copula_garch_var.forecasts import (
    elliptical,
    garch,
    historical,
    normal,
    pair,
    varying,
)
from duckcop.runtime.language import switch

METHODS = (
    historical.METHOD,
    normal.METHOD,
    normal.EWMA_METHOD,
    garch.METHOD,
    elliptical.method("gaussian"),
    elliptical.method("t"),
    pair.method("clayton"),
    pair.method("gumbel"),
    pair.method("frank"),
    pair.method("sjc"),
    varying.method("gaussian"),
    varying.method("sjc"),
)
NAMES = tuple(method.name for method in METHODS)

# The same by index, for kernels.
VARIANT = np.array([method.variant for method in METHODS])
JOINS_ASSETS = np.array([method.joins_assets for method in METHODS])
PAIRS_ONLY = np.array([method.pairs_only for method in METHODS])
GARCH = NAMES.index("garch")
forecast = switch([method.forecast for method in METHODS])
