"""duckcop import: read market data from files."""

import argparse
import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

import duckcop
from duckcop.cli.arguments import add_description_options, check_database_name
from duckcop.cli.output import add_json_option, print_json


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "import",
        help="read market data from CSV, TSV, workbook or Parquet files",
        description="Reads wide or long tables as vendors publish them. It stores everything or nothing.",
    )
    parser.add_argument("database", metavar="DB", help="created if it does not exist")
    parser.add_argument("files", metavar="FILE", nargs="+")
    parser.add_argument("--name", action="append", help="a name for each series read, in order; repeat it")
    parser.add_argument("--prefix", metavar="TEXT", help="put before every series name")
    parser.add_argument(
        "--portfolio", metavar="NAME", help="add the series to this equally weighted portfolio"
    )
    parser.add_argument(
        "--returns",
        choices=["simple", "log"],
        help="the values are returns, in --unit decimal or percent; they are stored as an index",
    )
    parser.add_argument("--replace", action="store_true", help="overwrite stored values that conflict")
    parser.add_argument(
        "--dry-run", action="store_true", help="print what would be stored, and change nothing"
    )
    add_json_option(parser)
    add_description_options(parser)
    layout = parser.add_argument_group("how to read the files (recognised unless given)")
    layout.add_argument("--sheet", action="append", metavar="NAME", help="read only this sheet; repeatable")
    layout.add_argument(
        "--column", dest="columns", action="append", metavar="NAME", help="read only this column; repeatable"
    )
    layout.add_argument("--table", type=int, metavar="N", help="of tables below each other, read this one")
    layout.add_argument("--date-column", metavar="NAME", help="by its name or number")
    layout.add_argument(
        "--series-column",
        action="append",
        metavar="NAME",
        help="names the series in a long table; repeatable",
    )
    layout.add_argument("--header-row", type=int, metavar="N", help="the row that holds the names, from 1")
    layout.add_argument(
        "--date-format", metavar="FORMAT", help="dmy, mdy, ymd, or a pattern such as %%d%%m%%Y"
    )
    layout.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    layout.add_argument("--separator", metavar="CHARACTER", help="also tab or space")
    layout.add_argument("--encoding", metavar="NAME", help="such as cp1252")
    layout.add_argument(
        "--missing", action="append", metavar="TEXT", help="one more mark for no value; repeatable"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.importer.descriptions import foreign_names
    from duckcop.importer.importing import Options, import_readings, read_files, split_options

    check_database_name(arguments.database)
    options: Any = {name: getattr(arguments, name) for name in Options.__annotations__}
    read_options, choices = split_options(options)
    is_new = not Path(arguments.database).exists()

    @functools.cache
    def known_names() -> set[str]:
        with duckcop.connect(arguments.database, read_only=True) as con:
            return foreign_names(con)

    readings = read_files(
        arguments.files, read_options if is_new else replace(read_options, known_names=known_names)
    )
    if is_new:
        # Trying first means that a refusal leaves no empty database behind.
        summary = import_readings(None, readings, choices, dry_run=True)
    if not (is_new and arguments.dry_run):
        with duckcop.connect(arguments.database, read_only=arguments.dry_run) as con:
            summary = import_readings(con, readings, choices, arguments.dry_run)
    if arguments.json:
        print_json(**vars(summary))
    else:
        print(summary.text())
