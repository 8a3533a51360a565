"""Makes arch_logliks.csv: the arch package's best log-likelihood on each window of three market files.

Run it as `python -m tests.kernels.papers.copula_garch_var.arch_logliks FOLDER`.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model

STORED = Path(__file__).with_suffix(".csv")
FILES = ("sp500_daily", "vix_daily", "itraxx_crossover_5y_daily")
DISTRIBUTIONS = ("normal", "t", "skewt")


def windows(folder):
    for name in FILES:
        prices = pd.read_csv(folder / f"{name}.csv").iloc[:, 1].dropna()
        returns = np.diff(np.log(prices.to_numpy()))
        for start in range(0, len(returns) - 549, 25):
            yield name, start, returns[start : start + 550]


def arch_loglik(returns, dist):
    fit = arch_model(100 * returns, dist=dist, rescale=False).fit(disp="off", show_warning=False)
    return fit.loglikelihood + len(returns) * np.log(100)


if __name__ == "__main__":
    rows = [
        (name, start, *(arch_loglik(returns, dist) for dist in DISTRIBUTIONS))
        for name, start, returns in windows(Path(sys.argv[1]))
    ]
    table = pd.DataFrame(rows, columns=["file", "start", *DISTRIBUTIONS])
    table.to_csv(STORED, index=False, float_format="%.5f")
