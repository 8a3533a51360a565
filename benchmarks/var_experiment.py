"""Huang and So's (2018) backtest, with iTraxx Crossover for CDX: the tables of docs/studies/var.md.

Usage: python -m benchmarks.var_experiment FOLDER

FOLDER holds itraxx_crossover_5y_daily.csv, sp500_daily.csv and vix_daily.csv, each with a date column and a
value column, and stocks_daily_2004_2012.csv with a column per stock. They are vendor data, so not shipped.
"""

import argparse
import time
from pathlib import Path

import pandas as pd
from duckdb import DuckDBPyConnection

import duckcop
from duckcop.kernels.papers.copula_garch_var.methods import NAMES as METHODS

FILES = {"iTraxx": "itraxx_crossover_5y_daily", "S&P 500": "sp500_daily", "VIX": "vix_daily"}
REGIMES = (
    ("Subprime", "2007-02-27", "2009-10-02"),
    ("Euro debt", "2009-10-05", "2012-02-10"),
    ("Steady", "2012-02-13", "2014-10-31"),
)


def load(con: DuckDBPyConnection, prices: pd.DataFrame) -> None:
    """Log returns ignore units, so every series can be a plain level."""
    con.execute(
        "INSERT INTO market_series (series, kind, unit) SELECT unnest(?), 'other', 'level'", [list(prices)]
    )
    long = prices.reset_index().melt("date", var_name="series")
    con.from_df(long).select("series, date, value").insert_into("market_data")


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |")


def print_violations(summary: pd.DataFrame) -> None:
    """A row per method and a column per alpha and regime. Bold counts are outside Kupiec's region."""
    regimes = [name for name in (*(regime[0] for regime in REGIMES), "all") if name in set(summary.regime)]
    columns = [(alpha, regime) for alpha in (0.05, 0.01) for regime in regimes]
    cells = summary.set_index(["method", "alpha", "regime"]).sort_index()
    methods = [method for method in METHODS if method in cells.index]
    print_row("Method", *(f"{regime} {alpha:.0%}" for alpha, regime in columns))
    print("|---|" + "--:|" * len(columns))
    first = cells.loc[methods[0]].loc[columns]
    print_row("Days", *first.days)
    print_row("Kupiec's region", *(f"{row.kupiec_lower}–{row.kupiec_upper}" for row in first.itertuples()))
    for method in methods:
        rows = cells.loc[method].loc[columns].itertuples()
        print_row(f"`{method}`", *(r.violations if r.kupiec_accepts else f"**{r.violations}**" for r in rows))


def backtest(con: DuckDBPyConnection) -> None:
    started = time.process_time()
    summaries = con.sql("FROM study_var_summary").df()
    print(f"\nBacktest: {time.process_time() - started:.0f} CPU seconds")
    for portfolio, summary in summaries.groupby("portfolio"):
        print(f"\n{portfolio}\n")
        print_violations(summary)
        whole = summary[(summary.regime == "all") & (summary.alpha == 0.01)]
        print(whole[["method", "days_unscored", "days_flagged", "p_independence"]].to_string(index=False))


def print_noise(con: DuckDBPyConnection) -> None:
    """The relative standard deviation over seeds of the last day's forecasts."""
    query = "SELECT DISTINCT method, alpha, var, es FROM var_forecast('iTraxx and S&P 500', ?, seed := ?)"
    runs = [con.execute(query, [["copula_garch_t", "copula_garch_tv_sjc"], seed]).df() for seed in range(100)]
    forecasts = pd.concat(runs).groupby(["method", "alpha"])
    print(forecasts.std() / forecasts.mean())


def papers_experiment(folder: Path) -> None:
    columns = {
        name: pd.read_csv(folder / f"{file}.csv", index_col="date").iloc[:, 0] for name, file in FILES.items()
    }
    with duckcop.connect() as con:
        load(con, pd.DataFrame(columns).dropna().sort_index().loc["2004-12-01":"2014-10-31"])
        con.executemany("INSERT INTO market_regimes VALUES (?, ?, ?)", REGIMES)
        for partner in ("S&P 500", "VIX"):
            con.execute(
                "INSERT INTO portfolios VALUES ($1, 'iTraxx', 0.5), ($1, $2, 0.5)",
                [f"iTraxx and {partner}", partner],
            )
        print(
            con.sql("SELECT portfolio, family, rotation, aic, status FROM study_var_copulas").df().to_string()
        )
        backtest(con)
        print_noise(con)


def many_stocks(folder: Path) -> None:
    prices = pd.read_csv(folder / "stocks_daily_2004_2012.csv", index_col="date")
    with duckcop.connect() as con:
        load(con, prices)
        con.execute(
            "INSERT INTO portfolios SELECT 'stocks', series, 1 / ? FROM market_series", [prices.shape[1]]
        )
        con.execute(
            "UPDATE duckcop_settings SET value = ? WHERE name = 'var_methods'", [",".join(METHODS[:6])]
        )
        backtest(con)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    papers_experiment(folder)
    many_stocks(folder)
