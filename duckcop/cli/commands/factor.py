"""duckcop factor: say how a series changes in a book's risk, and what stands in for it."""

import argparse
from typing import Any

from duckcop.cli.arguments import existing_database, print_query
from duckcop.errors import DuckcopError


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "factor",
        help="give a series a proxy, or absolute changes, in the risk of books",
        description="Lists the table risk_factors, or changes a series' row. What is not given is kept.",
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument("series", metavar="SERIES", nargs="?")
    parser.add_argument("--change", choices=["log", "absolute"], help="absolute allows prices below zero")
    parser.add_argument("--proxy", metavar="SERIES", help="stands in before the series' first quote")
    parser.add_argument("--beta", type=float, help="multiplies the proxy's changes; estimated unless given")
    parser.add_argument("--delete", action="store_true", help="return the series to the defaults")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.database.schema import require_tables
    from duckcop.importer.definitions import delete_named, store_factor

    series, given = arguments.series, (arguments.change, arguments.proxy, arguments.beta)
    changing = any(value is not None for value in given)
    if (changing and arguments.delete) or ((changing or arguments.delete) and series is None):
        raise DuckcopError("Give a series with --change, --proxy or --beta, or a series with --delete.")
    with existing_database(arguments.database, changing or arguments.delete) as con:
        require_tables(con, "risk_factors")
        if changing:
            store_factor(con, series, *given)
        if arguments.delete:
            delete_named(con, "risk_factors", "series", series)
        query = "FROM risk_factors WHERE series = coalesce(?, series) ORDER BY series"
        print_query(con, query, [series], "Deleted." if arguments.delete else "None: the defaults apply.")
