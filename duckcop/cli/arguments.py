"""What the commands that change market data share. Quick to import, since the parser needs it."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from duckcop.database.kinds import KINDS, UNITS
from duckcop.errors import DuckcopError
from duckcop.importer.summary import format_table

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_DATA_SUFFIXES = (
    ".csv",
    ".tsv",
    ".txt",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
    ".parquet",
    ".json",
    ".gz",
    ".zip",
)


def add_description_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("what the series are")
    group.add_argument("--kind", help=", ".join(KINDS))
    group.add_argument("--unit", help=f"{', '.join(UNITS)}; required for yields, spreads and rates")
    group.add_argument("--entity", help="the issuer; pairs a CDS with its stock")
    group.add_argument("--sector")
    group.add_argument("--rating")
    group.add_argument(
        "--tenor", "--tenor-years", dest="tenor_years", metavar="YEARS", help="such as 5, 10Y or 6M"
    )
    group.add_argument(
        "--currency", metavar="CODE", help="of a price, or of the curve that a rate belongs to"
    )
    group.add_argument(
        "--pair", metavar="EURUSD", help="it is the price of one EUR in USD; such a name needs none"
    )
    group.add_argument("--source", help="where the data came from")
    group.add_argument(
        "--metadata",
        metavar="FILE",
        help="a table with the column series and any of those above; it outranks them",
    )


def add_layout_options(parser: argparse.ArgumentParser) -> None:
    layout = parser.add_argument_group("how to read the files (recognised unless given)")
    layout.add_argument("--sheet", metavar="NAME")
    layout.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    layout.add_argument("--date-format", metavar="FORMAT", help="dmy, mdy, ymd, or such as %%d%%m%%Y")
    layout.add_argument("--separator", metavar="CHARACTER", help="also tab or space")
    layout.add_argument("--encoding", metavar="NAME", help="such as cp1252")


def layout_options(arguments: argparse.Namespace) -> Any:
    return {
        name: getattr(arguments, name)
        for name in ("sheet", "decimal", "date_format", "separator", "encoding")
    }


def check_database_name(database: str) -> None:
    # DuckDB would open a data file as a database in memory, and the changes would be lost.
    if database.lower().endswith(_DATA_SUFFIXES):
        raise DuckcopError(
            f"The first argument is the database, such as market.duckdb, but {database} is a data file."
        )


@contextmanager
def existing_database(database: str, changing: bool) -> Iterator["DuckDBPyConnection"]:
    """A connection in one transaction."""
    from duckcop.database.connection import connect_existing
    from duckcop.database.storing import storing

    check_database_name(database)
    with connect_existing(database, read_only=not changing) as con, storing(con):
        yield con


def print_query(con: "DuckDBPyConnection", query: str, parameters: Sequence[object], if_empty: str) -> None:
    rows = con.execute(query, parameters).fetchall()
    print(format_table([column[0] for column in con.description], rows) if rows else if_empty)
