"""Rank matrices and rolling windows, beside pandas and beside our own aggregates with OVER."""

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.job import Job

WIDTH = 250


def _prepare_stocks(con: Any, scale: float) -> pd.DataFrame:
    """Rounded, so that every series has ties, as real returns do."""
    random, days = np.random.default_rng(1), int(2500 * scale)
    wide = pd.DataFrame(random.normal(size=(days, 1)) + random.normal(size=(days, 100))).round(4)
    wide = wide.set_axis([f"stock_{i:03}" for i in range(100)], axis=1).rename_axis("day")
    con.from_df(wide.reset_index().melt("day", var_name="series")).create("stocks")
    return wide


def _prepare_days(con: Any, rows: float) -> tuple[Any, pd.DataFrame]:
    a, noise = np.random.default_rng(1).normal(size=(2, int(rows)))
    frame = pd.DataFrame({"day": np.arange(len(a)), "a": a, "b": a + noise})
    con.from_df(frame).create("days")
    return con, frame


def _column(con: Any, query: str) -> np.ndarray:
    return con.execute(query).df().iloc[:, 0].to_numpy()


def _check(ours: Any, theirs: Any) -> None:
    np.testing.assert_allclose(ours, theirs, atol=1e-12, rtol=0)


JOBS = (
    Job(
        "Tau matrix, 100 series of 2,500 days",
        "pandas",
        (15, 15),
        _prepare_stocks,
        lambda con, _: _column(con, "SELECT unnest(kendall_matrix(day, series, value)).tau FROM stocks"),
        lambda wide: wide.corr("kendall").to_numpy()[np.triu_indices(100, 1)],
        _check,
        scales_with_threads=True,
    ),
    Job(
        "Rho matrix, 100 series of 2,500 days",
        "pandas",
        (0, 0),
        _prepare_stocks,
        lambda con, _: _column(con, "SELECT unnest(spearman_matrix(day, series, value)).rho FROM stocks"),
        lambda wide: wide.corr("spearman").to_numpy()[np.triu_indices(100, 1)],
        _check,
    ),
    Job(
        "Rolling VaR, 500,000 rows, width 250",
        "pandas",
        (1, 1),
        lambda con, scale: _prepare_days(con, 500_000 * scale),
        lambda con, _: _column(con, f"SELECT unnest(rolling_value_at_risk(day, a, {WIDTH})).value FROM days"),
        lambda data: -data[1].a.rolling(WIDTH).quantile(0.01, "lower").to_numpy()[WIDTH - 1 :],
        _check,
    ),
    Job(
        "Rolling tau, 100,000 rows, width 250",
        "our own OVER",
        (30, 30),
        lambda con, scale: _prepare_days(con, 100_000 * scale),
        lambda con, _: _column(
            con, f"SELECT unnest(rolling_kendall_tau(day, a, b, {WIDTH})).value FROM days"
        ),
        lambda data: _column(
            data[0],
            f"SELECT kendall_tau(a, b) OVER (ORDER BY day ROWS {WIDTH - 1} PRECEDING) FROM days ORDER BY day",
        )[WIDTH - 1 :],
        _check,
    ),
)
