"""duckcop report: the stored results as one HTML file."""

import argparse
from pathlib import Path
from typing import Any


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("report", help="write the stored results as one offline HTML file")
    parser.add_argument("database", metavar="DB")
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help="default: report.html in the database's folder"
    )
    parser.add_argument("--all", action="store_true", help="also show studies that use none of your data")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.database.connection import connect_existing
    from duckcop.report import write_report
    from duckcop.runtime.progress import ticking
    from duckcop.studies.results import require_results

    path = arguments.output or Path(arguments.database).parent / "report.html"
    with connect_existing(arguments.database, read_only=True) as con:
        require_results(con, arguments.database)
        with ticking("drawing the report"):
            write_report(con, path, arguments.all)
    print(f"Wrote {path}")
