"""The CDS-volatility study on 12 real pairs: `python -m benchmarks.cds_volatility_real FOLDER`.

It prints the figures of docs/studies/cds_volatility.md. The files are vendor data and do not ship here.
"""

import sys
from pathlib import Path

import duckdb

import duckcop

# The files hold no sectors or ratings. These sectors are model-labelled; ratings are left empty.
SECTORS = {
    "consumer": ("DIS", "HD", "MCD", "WMT"),
    "financial": ("AIG", "ALL", "MET", "WFC"),
    "other": ("CAT", "DD", "IBM", "PFE"),
}
FINDINGS = ("study_cds_volatility_best", "study_cds_volatility_summary", "study_cds_volatility")


def load_pairs(con: duckdb.DuckDBPyConnection, folder: Path) -> None:
    duckcop.import_file(con, folder / "cds_5y_daily_2006_2012.csv", kind="cds", unit="bp")
    duckcop.import_file(con, folder / "stocks_daily_2004_2012.csv", kind="stock", unit="level")
    con.executemany(
        "UPDATE market_series SET entity = $1, sector = $2 WHERE series IN ($1, 'C' || $1 || '1U5')",
        [(ticker, sector) for sector, tickers in SECTORS.items() for ticker in tickers],
    )


def main(folder: str) -> None:
    with duckcop.connect() as con:
        load_pairs(con, Path(folder))
        for view in FINDINGS:
            print(f"\n{view}\n{con.table(view).df().round(4).to_string(index=False)}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
