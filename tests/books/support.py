"""Simulated markets, books on them, and the figures worked out with pandas."""

import numpy as np
import pandas as pd

from benchmarks.support.samples import garch_returns


def prices(names, days=400, seed=1, rho=0.5):
    levels = 100 * np.exp(np.cumsum(garch_returns(days, seed, len(names), rho), axis=0))
    return pd.DataFrame(levels, pd.bdate_range("2015-01-05", periods=days, name="date"), list(names))


def hold(con, series, measure, amount, book="b", **more):
    row = {"book": book, "series": series, "measure": measure, "amount": amount, **more}
    con.execute(
        f"INSERT INTO positions ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})", list(row.values())
    )


def risk(con, arguments="", book="b"):
    return con.sql(f"FROM book_risk('{book}'{', ' if arguments else ''}{arguments})").df()


def headline(con, arguments="", book="b"):
    """The book's VaR at 1%, its ES at 2.5%, and its status."""
    rows = risk(con, arguments, book).query("level == 'book'").set_index("alpha")
    return rows["var"][0.01], rows.es[0.025], rows.status[0.01]


def var_and_es(pnl, var_alpha=0.01, es_alpha=0.025):
    losses = np.sort(-np.asarray(pnl))[::-1]
    size = len(losses) * es_alpha
    weights = np.clip(size - np.arange(len(losses)), 0, 1)
    return losses[int(np.ceil(round(len(losses) * var_alpha, 9))) - 1], weights @ losses / size
