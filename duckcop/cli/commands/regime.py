"""duckcop regime: list, define or delete named periods."""

import argparse
from collections import defaultdict
from pathlib import Path
from typing import Any

from duckcop.cli.arguments import existing_database, print_query
from duckcop.errors import DuckcopError


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "regime",
        help="list or define regimes, such as a crisis",
        description="Lists regimes, or defines one anew from one or more spans. Both ends belong to a span.",
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument("name", metavar="NAME", nargs="?")
    parser.add_argument("dates", metavar="START END", nargs="*", help="such as 2007-08-09, 2007-08 or 2007")
    parser.add_argument("--file", help="a table with the columns regime, start_date and end_date")
    parser.add_argument("--delete", action="store_true", help="delete the named regime")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.importer import definitions
    from duckcop.importer.records import read_records

    name, dates = arguments.name, arguments.dates
    if (
        len(dates) % 2
        or (arguments.delete and (name is None or dates))
        or (arguments.file and name is not None)
    ):
        raise DuckcopError(
            "Give a name with pairs of start and end dates, a name with --delete, or --file alone."
        )
    regimes = defaultdict(list)
    for row in (
        read_records(Path(arguments.file), ["regime", "start_date", "end_date"]) if arguments.file else ()
    ):
        regimes[row["regime"]].append((row["start_date"], row["end_date"]))
    if dates:
        regimes[name] = list(zip(dates[::2], dates[1::2], strict=True))
    with existing_database(arguments.database, bool(regimes or arguments.delete)) as con:
        for regime, spans in regimes.items():
            definitions.store_regime(con, regime, spans)
        if arguments.delete:
            definitions.delete_named(con, "market_regimes", "regime", name)
        query = "FROM market_regimes WHERE regime = coalesce(?, regime) ORDER BY ALL"
        print_query(con, query, [name], "Deleted." if arguments.delete else "No such regime yet.")
