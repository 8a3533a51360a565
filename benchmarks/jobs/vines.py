"""Selecting and sampling a vine beside pyvinecopulib, with the same families, on simulated returns."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyvinecopulib as pv
from scipy import stats

from benchmarks.job import Job

SERIES, DAYS, DRAWS = 20, 1000, 10_000
FAMILIES = [
    getattr(pv.BicopFamily, name)
    for name in ("indep", "gaussian", "student", "clayton", "gumbel", "frank", "joe")
]


def simulated_returns(series: int, days: int) -> np.ndarray:
    """A market with a heavy lower tail, sectors of five, and a volatility that all share."""
    rng = np.random.default_rng(1)
    market = rng.normal(size=(days, 1)) - 0.5 * rng.exponential(size=(days, 1))
    sectors = np.repeat(rng.normal(size=(days, series // 5)), 5, axis=1)
    returns = rng.uniform(0.5, 1.1, series) * market + 0.5 * sectors + rng.normal(size=(days, series))
    return returns / np.sqrt(rng.chisquare(6, (days, 1)))


def store_returns(con: Any, series: int, days: int) -> np.ndarray:
    """Make the table, and return its pseudo-observations, which the peer gets for free."""
    returns = simulated_returns(series, days)
    con.from_arrow(pa.table({"xs": pa.FixedSizeListArray.from_arrays(returns.ravel(), series)})).create(
        "returns"
    )
    return np.asfortranarray(stats.rankdata(returns, axis=0) / (days + 1))


def _peer_aic(uniforms: np.ndarray) -> float:
    controls = pv.FitControlsVinecop(family_set=FAMILIES, selection_criterion="aic")
    return float(pv.Vinecop.from_data(uniforms, controls=controls).aic())


def _no_worse(ours: float, theirs: float) -> None:
    assert ours <= theirs + 0.002 * abs(theirs), (ours, theirs)


def _prepare_vine(con: Any, scale: float) -> tuple[Any, int]:
    store_returns(con, SERIES, DAYS)
    con.execute("CREATE TABLE fitted AS SELECT vine_fit(xs).vine AS v FROM returns")
    return pv.Vinecop.from_json(con.sql("SELECT vine_to_json(v) FROM fitted").fetchall()[0][0]), int(
        DRAWS * scale
    )


def _our_draws(con: Any, data: tuple[Any, int]) -> np.ndarray:
    drawn = con.sql(f"SELECT us FROM vine_sample((SELECT v FROM fitted), {data[1]})").to_arrow_table()["us"]
    return drawn.combine_chunks().flatten().to_numpy().reshape(-1, SERIES)


def _same_correlations(ours: np.ndarray, theirs: np.ndarray) -> None:
    np.testing.assert_allclose(np.corrcoef(ours.T), np.corrcoef(theirs.T), atol=0.05)


JOBS = (
    Job(
        f"vine selection, {SERIES} series of {DAYS:,} days",
        "pyvinecopulib",
        (20, 20),
        lambda con, scale: store_returns(con, SERIES, int(DAYS * scale)),
        lambda con, _: con.execute("SELECT vine_fit(xs).aic FROM returns").fetchall()[0][0],
        _peer_aic,
        _no_worse,
        scales_with_threads=True,
    ),
    Job(
        f"vine sampling, {DRAWS:,} rows of {SERIES} series",
        "pyvinecopulib",
        (10, 10),
        _prepare_vine,
        _our_draws,
        lambda data: data[0].sample(data[1], seeds=[1]),
        _same_correlations,
    ),
)
