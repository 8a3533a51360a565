"""Samples, and a way to run an aggregate on them."""

import numpy as np
import pandas as pd
from scipy import stats

from tests.support import one


def aggregate(con, call, x, y):
    con.register("points", pd.DataFrame({"x": x, "y": y}))
    return one(con, f"SELECT {call} FROM points")


def draw(con, copula, n, seed=1):
    columns = con.sql(
        f"SELECT u, v FROM copula_sample({copula}, {n}, seed := {seed}) ORDER BY i"
    ).fetchnumpy()
    return columns["u"], columns["v"]


def normal_pair(n, rho=0.5, seed=1, decimals=None):
    x, noise = np.random.default_rng(seed).normal(size=(2, n))
    y = rho * x + np.sqrt(1 - rho**2) * noise
    return (x, y) if decimals is None else (x.round(decimals), y.round(decimals))


def pseudo(x):
    return stats.rankdata(x) / (len(x) + 1)


def below(x, y, at_x, at_y):
    """The number of points at or below each corner."""
    return ((x <= at_x[:, None]) & (y <= at_y[:, None])).sum(axis=1)
