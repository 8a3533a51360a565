"""A large book's risk beside arch's margins alone, and DCC beside pymgarch, on simulated data."""

from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model
from pymgarch import DCC
from pymgarch.estimation import ParamLayout, fit_stage2

from benchmarks.job import Job
from benchmarks.support.samples import add_series, dcc_sample

FACTORS, DAYS, POSITIONS = 500, 1000, 5000
SAMPLED_FACTORS = 25  # arch fits these


def simulated_prices(factors: int, days: int) -> pd.DataFrame:
    """GJR returns with t shocks, a market and ten sectors."""
    rng = np.random.default_rng(1)
    common = rng.standard_normal((days, 11))
    shocks = 0.55 * common[:, :1] + 0.35 * common[:, 1 + np.arange(factors) % 10]
    shocks += 0.76 * rng.standard_t(6, (days, factors)) / np.sqrt(1.5)
    returns, variance = np.empty((days, factors)), np.full(factors, 2e-4)
    for t in range(days):
        returns[t] = np.sqrt(variance) * shocks[t]
        variance = 4e-6 + (0.03 + 0.1 * (returns[t] < 0)) * returns[t] ** 2 + 0.9 * variance
    dates = pd.bdate_range("2015-01-05", periods=days, name="date")
    return pd.DataFrame(100 * np.exp(returns.cumsum(0)), dates, [f"sim_{i:03}" for i in range(factors)])


def _prepare_book(con: Any, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """The sampled factors' returns, and our own forecasts of their sigmas: arch has no book to compare."""
    levels = add_series(con, simulated_prices(FACTORS, DAYS + 1))
    con.execute(
        f"""INSERT INTO positions (book, position, desk, series, measure, amount)
            SELECT 'sim', 'position ' || i, 'desk ' || i % 20, printf('sim_%03d', i % {FACTORS}),
                   ['shares', 'value', 'futures'][1 + i % 3], 1000 * sin(i) + 300 FROM range(?) t(i)""",
        [int(POSITIONS * scale)],
    )
    sigmas = con.sql("""
        SELECT risk_model_fit(date, series, log_return).model.parameters.margins.sigma
        FROM market_returns""").fetchall()[0][0]
    return np.diff(np.log(levels.to_numpy().T[:SAMPLED_FACTORS])), np.array(sigmas[:SAMPLED_FACTORS])


def _book_risk(con: Any, data: tuple[np.ndarray, np.ndarray]) -> tuple[list[Any], np.ndarray]:
    query = "SELECT sum(es_contribution) FROM book_risk('sim') WHERE alpha = 0.025 GROUP BY level"
    return con.execute(query).fetchall(), data[1]


def _arch_fit(returns: np.ndarray) -> tuple[float, Any, float]:
    fit = arch_model(100 * returns, mean="Zero", o=1, rescale=False).fit(disp="off", show_warning=False)
    return float(fit.conditional_volatility[-1]), fit.params, 100 * returns[-1]


def _check_book(ours: Any, theirs: Any) -> None:
    totals, sigmas = ours
    assert len(totals) == 3 and np.allclose(totals, totals[0])
    variances = [
        omega + (alpha + gamma * (last < 0)) * last**2 + beta * sigma**2
        for sigma, (omega, alpha, gamma, beta), last in theirs
    ]
    np.testing.assert_allclose(100 * sigmas, np.sqrt(variances), rtol=0.02)


def _prepare_residuals(con: Any, scale: float) -> Any:
    """pymgarch's own margins, fitted beforehand, so that both sides time the correlation alone."""
    zs = DCC().fit(dcc_sample(int(DAYS * scale), 20, 0.02, 0.96, seed=1), compute_se=False).eps
    con.from_df(pd.DataFrame({"t": range(len(zs)), "zs": list(zs)})).create("days")
    return zs


JOBS = (
    Job(
        "Book risk, 5,000 positions on 500 factors",
        "arch, margin fits alone",
        (10, 10),
        _prepare_book,
        _book_risk,
        lambda data: [_arch_fit(returns) for returns in data[0]],
        _check_book,
        scales_with_threads=True,
        peer_factor=FACTORS / SAMPLED_FACTORS,
    ),
    Job(
        "DCC fit, 20 series of 1,000 days",
        "pymgarch",
        (30, 30),
        _prepare_residuals,
        lambda con, _: con.execute("SELECT f.a, f.b FROM (SELECT dcc_fit(t, zs) AS f FROM days)").fetchone(),
        lambda zs: fit_stage2(zs, ParamLayout(asymmetric=False, studentt=False)),
        lambda ours, theirs: np.testing.assert_allclose(ours, theirs.params[:2], atol=2e-3),
    ),
)
