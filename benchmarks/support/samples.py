"""Simulated returns, and ways to put them in a database."""

import numpy as np
import pandas as pd


def garch_returns(days, seed, assets=1, rho=0.5):
    """GARCH(1,1) returns with a column per asset, driven by correlated t shocks."""
    rng = np.random.default_rng(seed)
    correlation = np.full((assets, assets), rho) + (1 - rho) * np.eye(assets)
    shocks = rng.standard_normal((days, assets)) @ np.linalg.cholesky(correlation).T
    shocks *= np.sqrt(4 / rng.chisquare(6, (days, 1)))
    returns, variance = np.empty((days, assets)), np.full(assets, 1e-4)
    for t in range(days):
        returns[t] = np.sqrt(variance) * shocks[t]
        variance = 1e-5 + 0.15 * returns[t] ** 2 + 0.75 * variance
    return returns + 3e-4


def add_portfolio(con, name, returns, weights):
    """Prices with these log returns, as the series <name>_0 and so on. Gives the returns' dates."""
    series = [f"{name}_{asset}" for asset in range(len(weights))]
    logs = np.vstack([np.zeros(len(weights)), np.cumsum(returns, axis=0)])
    prices = pd.DataFrame(np.exp(logs), pd.bdate_range("2001-01-01", periods=len(logs), name="date"), series)
    long = prices.reset_index().melt("date", var_name="series")
    con.from_df(long).select("series, date, value").insert_into("market_data")
    con.execute("INSERT INTO market_series (series, kind, unit) SELECT unnest(?), 'stock', 'level'", [series])
    con.execute("INSERT INTO portfolios SELECT ?, unnest(?), unnest(?)", [name, series, list(weights)])
    return prices.index[1:]


def add_series(con, frame, kind="stock", unit="level"):
    con.execute(
        "INSERT INTO market_series (series, kind, unit) SELECT unnest(?), ?, ?", [list(frame), kind, unit]
    )
    add_quotes(con, frame)
    return frame


def add_quotes(con, frame):
    long = frame.reset_index().melt("date", var_name="series").dropna()
    con.from_df(long).select("series, date, value").insert_into("market_data")


def correlation_of(q):
    return q / np.sqrt(np.outer(np.diag(q), np.diag(q)))


def dcc_sample(days, size, a, b, seed):
    rng, target = np.random.default_rng(seed), 0.4 + 0.6 * np.eye(size)
    q, zs = target, np.empty((days, size))
    for t in range(days):
        zs[t] = np.linalg.cholesky(correlation_of(q)) @ rng.standard_normal(size)
        q = (1 - a - b) * target + a * np.outer(zs[t], zs[t]) + b * q
    return zs
