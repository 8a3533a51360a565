"""duckcop convert: a database that DuckDB 1.4 opens."""

import argparse
import sys
from pathlib import Path
from typing import Any


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "convert",
        help="rewrite a database so that DuckDB 1.4 and 1.5 open it",
        description="The file is replaced only once a copy has been checked against it.",
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help="write a new file, and leave DB as it is"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.database.converting import convert
    from duckcop.runtime.progress import ticking

    with ticking("converting"):
        cautions = convert(arguments.database, arguments.output)
    for caution in cautions:
        print(f"duckcop: warning: {caution}", file=sys.stderr)
    print(f"{arguments.output or arguments.database} now opens in DuckDB 1.4 and newer.")
