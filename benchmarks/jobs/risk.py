"""GARCH fits and the daily copula-GARCH backtest beside the arch package, on simulated returns."""

from typing import Any

import numpy as np
import pandas as pd
from arch import arch_model

from benchmarks.job import Job
from benchmarks.support.samples import add_portfolio, garch_returns

WINDOW = 550
SERIES = 200
DAYS = 1947
SAMPLED_DAYS = np.linspace(0, DAYS - 1, 50).astype(int)  # arch fits both margins on these


def _arch_loglik(returns: np.ndarray) -> float:
    fit = arch_model(100 * returns, dist="skewt", rescale=False).fit(disp="off", show_warning=False)
    return float(fit.loglikelihood + len(returns) * np.log(100))


def _check_logliks(ours: Any, theirs: Any) -> None:
    gaps = np.ravel(ours) - theirs
    assert gaps.min() > -1e-3 and np.median(gaps) < 1e-3


def _prepare_series(con: Any, scale: float) -> np.ndarray:
    returns = garch_returns(WINDOW * int(SERIES * scale), seed=1)[:, 0]
    rows = np.arange(len(returns))
    con.from_df(pd.DataFrame({"series": rows // WINDOW, "t": rows % WINDOW, "r": returns})).create("returns")
    return returns.reshape(-1, WINDOW)


def _prepare_portfolio(con: Any, scale: float) -> tuple[np.ndarray, np.ndarray]:
    """The sampled windows, and our own fits to them: arch has no backtest to compare with."""
    returns = garch_returns(WINDOW + int(DAYS * scale), seed=1, assets=2, rho=-0.5)
    add_portfolio(con, "sim_pair", returns, [0.5, 0.5])
    days = SAMPLED_DAYS[SAMPLED_DAYS + WINDOW < len(returns)]
    windows = np.concatenate([returns[day : day + WINDOW].T for day in days])
    query = "SELECT garch_fit(t, r).loglik FROM unnest(?) WITH ORDINALITY x(r, t)"
    return windows, np.array([con.execute(query, [window.tolist()]).fetchone()[0] for window in windows])


def _backtest(con: Any, data: tuple[np.ndarray, np.ndarray]) -> tuple[tuple[int, int, bool], np.ndarray]:
    record = con.execute("""
        SELECT count(var), count(*), kupiec_test(violation, 0.05).p_value > 0.001
        FROM var_backtest('sim_pair', ['copula_garch_tv_sjc'], [0.05])""").fetchone()
    return record, data[1]


def _check_backtest(ours: Any, theirs: Any) -> None:
    record, margin_logliks = ours
    assert record == (DAYS, DAYS, True)
    _check_logliks(margin_logliks, theirs)


JOBS = (
    Job(
        "Skewed-t GARCH, 550 days, 200 series",
        "arch",
        (150, 50),
        _prepare_series,
        lambda con, _: con.execute(
            "SELECT garch_fit(t, r).loglik FROM returns GROUP BY series ORDER BY series"
        ).fetchall(),
        lambda windows: [_arch_loglik(window) for window in windows],
        _check_logliks,
        scales_with_threads=True,
    ),
    Job(
        "Daily time-varying SJC backtest, 1,947 days",
        "arch, margin fits alone",
        (20, 5),
        _prepare_portfolio,
        _backtest,
        lambda data: [_arch_loglik(window) for window in data[0]],
        _check_backtest,
        scales_with_threads=True,
        peer_factor=DAYS / len(SAMPLED_DAYS),
    ),
)
