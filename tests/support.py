"""Helpers for the tests of every area."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

from duckcop.importer.sample_data import load_sample_data
from duckcop.nightly.ledger import Night, append_missing

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
LIGHT_SETTINGS = {
    "credit_portfolio_dfs": "4",
    "book_backfill_days": "40",
    "network_firms": "2, 5",
    "network_n_boot": "9",
    "network_scenarios": "100",
    "var_n_sims": "1000",
    "var_refit_every": "100",
    "var_start_date": "2016-06-01",
    "wrong_way_n_boot": "3",
    "wrong_way_paths": "256",
    "wrong_way_runs": "1",
}


def load_small_demo(con):
    """The sample data, with settings under which every study is quick."""
    load_sample_data(con)
    for name, value in LIGHT_SETTINGS.items():
        assert one(con, "UPDATE duckcop_settings SET value = ? WHERE name = ?", value, name) == 1
    append_missing(con, Night())


def duckcop_command(*arguments, status=0):
    command = [sys.executable, "-m", "duckcop", *map(str, arguments)]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert finished.returncode == status, finished.stderr
    return finished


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
