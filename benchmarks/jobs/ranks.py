"""Kendall's tau beside SciPy."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.job import Job


def _prepare(con: Any, scale: float) -> pd.DataFrame:
    rows = int(1_000_000 * scale)
    rng = np.random.default_rng(1)
    x = rng.normal(size=rows)
    frame = pd.DataFrame({"g": np.arange(rows) // 1000, "x": x, "y": 0.6 * x + 0.8 * rng.normal(size=rows)})
    con.from_df(frame).create("pairs")
    return frame


def _tau(frame: pd.DataFrame) -> float:
    return float(stats.kendalltau(frame.x, frame.y).statistic)


def _check(ours: Any, theirs: Any) -> None:
    np.testing.assert_allclose(np.ravel(ours), theirs, atol=1e-12, rtol=0)


JOBS = (
    Job(
        "Kendall's tau, 1M rows",
        "SciPy",
        (10, 3),
        _prepare,
        lambda con, _: con.execute("SELECT kendall_tau(x, y) FROM pairs").fetchall(),
        _tau,
        _check,
    ),
    Job(
        "Kendall's tau, 1,000 groups of 1,000",
        "pandas with SciPy",
        (4, 4),
        _prepare,
        lambda con, _: con.execute("SELECT kendall_tau(x, y) FROM pairs GROUP BY g ORDER BY g").fetchall(),
        lambda frame: frame.groupby("g").apply(_tau),
        _check,
        scales_with_threads=True,
    ),
)
