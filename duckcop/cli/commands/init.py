"""duckcop init: an empty database."""

import argparse
from typing import Any


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("init", help="create a database, or upgrade its macros and views")
    parser.add_argument("database", metavar="DB")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.database.connection import connect

    connect(arguments.database).close()
    print(f"{arguments.database} is ready. Add market data with `duckcop import`.")
