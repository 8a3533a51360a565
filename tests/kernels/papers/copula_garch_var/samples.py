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


def store(con, **columns):
    """Make the table `sample`, with these columns and a time t that counts from 0."""
    frame = pd.DataFrame(columns).rename_axis("t").reset_index()
    con.execute("DROP TABLE IF EXISTS sample")
    con.from_df(frame).create("sample")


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
