"""A table of samples in time order."""

import pandas as pd


def store(con, **columns):
    """Make the table `sample`, with these columns and a time t that counts from 0."""
    frame = pd.DataFrame(columns).rename_axis("t").reset_index()
    con.execute("DROP TABLE IF EXISTS sample")
    con.from_df(frame).create("sample")
