"""duckcop demo: every study on the sample data, and its report."""

import argparse
import contextlib
from pathlib import Path
from typing import Any


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("demo", help="run every study on the sample data and write its report")
    parser.add_argument(
        "directory", metavar="DIR", type=Path, nargs="?", default=Path("demo"), help="default: demo"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    import duckdb

    from duckcop.cli.commands.run import run_studies
    from duckcop.cli.tables import as_table
    from duckcop.database import sqlfiles
    from duckcop.database.connection import connect
    from duckcop.importer.sample_data import load_sample_data
    from duckcop.report import write_report
    from duckcop.runtime.progress import ticking

    arguments.directory.mkdir(parents=True, exist_ok=True)
    database, report = arguments.directory / "demo.duckdb", arguments.directory / "report.html"
    with connect(database) as con:
        # A database from an earlier demo may hold the user's own work by now, so it is kept.
        if not con.sql("FROM market_series LIMIT 1").fetchall():
            load_sample_data(con)
        if not run_studies(con):
            return 1
        for study in sqlfiles.studies():
            for highlight in sqlfiles.captioned_queries(study, "Highlight"):
                with contextlib.suppress(duckdb.BinderException):  # a forked view has left out a column
                    print(f"\n{highlight.caption}\n{as_table(con.sql(highlight.query))}")
        with ticking("drawing the report"):
            write_report(con, report)
    print(f"\nDatabase: {database}\nReport:   {report}")
    return 0
