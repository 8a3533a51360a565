"""Helpers for the tests of every area."""

import pandas as pd


def one(con, query, *parameters):
    """The only value that a query returns."""
    ((value,),) = con.execute(query, parameters).fetchall()
    return value


def load_market_file(con, path, kind, unit, columns=None):
    """Load a wide CSV whose first column is `date`, and return it as a frame."""
    wide = pd.read_csv(path, index_col="date", parse_dates=True)
    wide = wide[list(columns)] if columns else wide
    con.executemany(
        "INSERT INTO market_series (series, kind, unit) VALUES (?, ?, ?)",
        [(name, kind, unit) for name in wide],
    )
    long = wide.reset_index().melt("date", var_name="series").dropna()
    con.from_df(long).select("series, date, value").insert_into("market_data")
    return wide
