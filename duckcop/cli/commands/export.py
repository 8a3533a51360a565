"""duckcop export: the stored results as files."""

import argparse
from pathlib import Path
from typing import Any

_FORMATS = ("parquet", "csv")


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("export", help="write the result_* tables as Parquet and CSV files")
    parser.add_argument("database", metavar="DB")
    parser.add_argument("directory", metavar="DIR", type=Path)
    parser.add_argument("--format", choices=_FORMATS, help="only this format (default: both)")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.database.connection import connect_existing
    from duckcop.nightly import ledger
    from duckcop.studies.export import export_table
    from duckcop.studies.results import require_results

    with connect_existing(arguments.database, read_only=True) as con:
        tables = require_results(con, arguments.database)
        arguments.directory.mkdir(parents=True, exist_ok=True)
        has_ledger = "result_book" in tables and con.sql("FROM risk_forecasts LIMIT 1").fetchall()
        for table in (*tables, "duckcop_results", *(ledger.TABLES if has_ledger else ())):
            for file_format in [arguments.format] if arguments.format else _FORMATS:
                export_table(con, table, arguments.directory, file_format)
    also = ", the ledger" if has_ledger else ""
    print(f"Wrote {len(tables)} result tables{also} and duckcop_results to {arguments.directory}")
