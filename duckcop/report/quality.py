"""The suspect stretches of the market data, which are read as the report is written."""

import duckdb
import pandas as pd

from duckcop.report import wording
from duckcop.report.blocks import Column, Table
from duckcop.report.stored import frame

# These put a false move among a model's scenarios. The others only hide or delay true ones.
DISTORTING = ["split", "scale", "spike", "not_positive", "implausible"]
COLUMNS = (
    Column("Series", "series"),
    Column("Problem", "problem", wording.problem),
    Column("From", "start_date", wording.day),
    Column("To", "end_date", wording.day),
    Column("Detail", "detail"),
)
_MOST_ROWS = 200


def suspect_quotes(con: duckdb.DuckDBPyConnection) -> pd.DataFrame:
    order = "list_contains(?, problem) DESC, end_date DESC, series, problem"
    return frame(con, f"FROM market_quality ORDER BY {order}", [DISTORTING])


def finding(rows: pd.DataFrame) -> str:
    counts = ", ".join(f"{wording.problem(name)} ({n:,})" for name, n in rows.problem.value_counts().items())
    return f"{wording.counted(len(rows), 'finding')} in {rows.series.nunique():,} series: {counts}."


def table(rows: pd.DataFrame) -> Table:
    note = "False moves first, and then the latest. No study leaves out a quote because it is listed here."
    return Table("Suspect quotes", note, rows, COLUMNS, most=_MOST_ROWS, rest="duckcop quality")
