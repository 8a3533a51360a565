"""duckcop sql: run a query and print its result."""

import argparse
import csv
import sys
from typing import Any

_CSV_BATCH_ROWS = 10_000


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("sql", help="run SQL and print the last statement's result")
    parser.add_argument("database", metavar="DB", help="a database file, or :memory:")
    parser.add_argument("query", metavar="QUERY", help="the SQL, or - to read it from standard input")
    parser.add_argument("--csv", action="store_true", help="print every row, as CSV")
    parser.add_argument(
        "--max-rows", type=int, default=100, metavar="N", help="rows in the table (default 100)"
    )
    parser.add_argument("--read-only", action="store_true", help="open the database read-only")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.bindings.progress import kernel_tasks
    from duckcop.cli.tables import as_table
    from duckcop.database.connection import connect_for
    from duckcop.runtime.progress import ticking
    from duckcop.studies.export import for_spreadsheets

    query = sys.stdin.read() if arguments.query == "-" else arguments.query
    with connect_for(query, arguments.database, arguments.read_only) as con, ticking("query", kernel_tasks):
        rows = con.sql(query)
        if rows is None:
            return
        if arguments.csv:
            rows = for_spreadsheets(rows)
            writer = csv.writer(sys.stdout, lineterminator="\n")
            writer.writerow(rows.columns)
            for batch in rows.to_arrow_reader(_CSV_BATCH_ROWS):
                writer.writerows(zip(*(column.to_pylist() for column in batch.columns), strict=True))
            return
        table = as_table(rows, arguments.max_rows)
    print(table)
