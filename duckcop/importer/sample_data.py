"""Loads the sample data of data/ into a database."""

import duckdb

from duckcop.database.resources import shipped
from duckcop.database.transactions import transaction

_TABLE_FILES = {
    "market_series": "series.csv",
    "portfolios": "portfolios.csv",
    "market_regimes": "regimes.csv",
    "positions": "positions.csv",
    "credit_exposures": "exposures.csv",
    "swap_trades": "swaps.csv",
    "swap_collateral": "collateral.csv",
    "instruments": "instruments.csv",
    "series_currencies": "currencies.csv",
    "books": "books.csv",
    "risk_limits": "limits.csv",
}
_READ = "read_csv(?, header = true, all_varchar = true)"
_TO_LONG = "UNPIVOT (value FOR series IN (* EXCLUDE (date)))"


def load_sample_data(con: duckdb.DuckDBPyConnection) -> None:
    """Add the real and the simulated series, with their portfolios, books and settings, to empty tables."""
    with transaction(con):
        for folder in (shipped("data") / "real", shipped("data") / "simulated"):
            for table, name in _TABLE_FILES.items():
                if (folder / name).exists():
                    con.execute(f"INSERT INTO {table} BY NAME FROM {_READ}", [str(folder / name)])
            for path in sorted(folder.glob("values*.csv")):
                con.execute(f"INSERT INTO market_data BY NAME FROM {_READ} {_TO_LONG}", [str(path)])
            if (folder / "settings.csv").exists():
                con.execute(
                    f"INSERT OR REPLACE INTO duckcop_settings FROM {_READ}", [str(folder / "settings.csv")]
                )
