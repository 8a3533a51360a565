"""duckcop portfolio: list, define or delete portfolios."""

import argparse
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import Any

from duckcop.cli.arguments import existing_database, print_query
from duckcop.errors import DuckcopError


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "portfolio",
        help="list or define portfolios",
        description="Lists portfolios, or defines one anew. Without weights, the series get equal ones.",
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument("name", metavar="NAME", nargs="?")
    parser.add_argument(
        "members", metavar="SERIES[=WEIGHT]", nargs="*", help="such as SP500=0.6 or SP500=60%%"
    )
    parser.add_argument("--file", help="a table with the columns portfolio, series and weight")
    parser.add_argument("--delete", action="store_true", help="delete the named portfolio")
    parser.set_defaults(run=run)


def _member(text: str, known: Collection[str]) -> tuple[str, str]:
    # Tickers such as CL=F hold the sign themselves.
    series, _, weight = text.rpartition("=")
    return (text, "") if text in known or not series or weight.isalpha() else (series, weight)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.importer import definitions
    from duckcop.importer.descriptions import stored_descriptions
    from duckcop.importer.records import read_records

    name = arguments.name
    if (arguments.delete and (name is None or arguments.members)) or (arguments.file and name is not None):
        raise DuckcopError("Give a name with its series, a name with --delete, or --file alone.")
    portfolios = defaultdict(list)
    for row in (
        read_records(Path(arguments.file), ["portfolio", "series"], ["weight"]) if arguments.file else ()
    ):
        portfolios[row["portfolio"]].append((row["series"], row["weight"]))
    with existing_database(
        arguments.database, bool(portfolios or arguments.members or arguments.delete)
    ) as con:
        if arguments.members:
            known = stored_descriptions(con)
            portfolios[name] = [_member(text, known) for text in arguments.members]
        for portfolio, members in portfolios.items():
            weights = definitions.weights_from(members)
            definitions.store_portfolio(con, portfolio, weights)
            if abs(sum(weights.values()) - 1) > 1e-3:
                print(f"Note: the weights of {portfolio!r} add up to {sum(weights.values()):g}, not 1.")
                print("VaR and ES scale with the weights. For shares of a whole, write 0.6 or 60%.")
        if arguments.delete:
            definitions.delete_named(con, "portfolios", "portfolio", name)
        query = "FROM portfolios WHERE portfolio = coalesce(?, portfolio) ORDER BY ALL"
        print_query(con, query, [name], "Deleted." if arguments.delete else "No such portfolio yet.")
