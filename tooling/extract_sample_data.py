"""Rewrites the values in data/real from the data sets that the `arch` package bundles."""

from pathlib import Path

import pandas as pd
from arch.data import default, nasdaq, sp500, vix, wti

FOLDER = Path(__file__).parents[1] / "data" / "real"


def tables() -> dict[str, pd.DataFrame]:
    daily = {
        "SP500": sp500.load()["Adj Close"],
        "NASDAQ": nasdaq.load()["Adj Close"],
        "VIX": vix.load()["vix"],
        "WTI": wti.load()["DCOILWTICO"],
    }
    yields = default.load()
    monthly = {"AAA": yields["AAA"], "BAA": yields["BAA"], "BAA_AAA": yields["BAA"] - yields["AAA"]}
    frames = {"values_daily.csv": pd.DataFrame(daily), "values_monthly.csv": pd.DataFrame(monthly)}
    return {
        name: frame.sort_index().loc["1999":"2018"].dropna(how="all").round(2).rename_axis("date")
        for name, frame in frames.items()
    }


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(FOLDER / name, lineterminator="\n")
