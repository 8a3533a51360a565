"""duckcop setting: list or change the arguments of the study views."""

import argparse
from pathlib import Path
from typing import Any

from duckcop.cli.arguments import existing_database
from duckcop.errors import DuckcopError
from duckcop.importer.summary import format_table


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "setting",
        aliases=["set"],
        help="list or change the settings of the studies",
        description="Lists the settings with their defaults, or changes one.",
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument("name", metavar="NAME", nargs="?")
    parser.add_argument("value", metavar="VALUE", nargs="?")
    parser.add_argument("--file", help="a table with the columns name and value")
    parser.add_argument("--reset", action="store_true", help="give the named setting its default again")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.database import sqlfiles
    from duckcop.importer import definitions
    from duckcop.importer.records import read_records
    from duckcop.studies.settings import store_setting

    name, value = arguments.name, arguments.value
    if (arguments.reset and (name is None or value is not None)) or (arguments.file and name is not None):
        raise DuckcopError("Give a name with its value, a name with --reset, or --file alone.")
    declared = sqlfiles.settings()
    changes: dict[str, str | None] = {}
    if arguments.file:
        changes = {row["name"]: row["value"] for row in read_records(Path(arguments.file), ["name", "value"])}
    elif name is not None:
        definitions.require("setting", name, declared)
        changes = {name: value} if arguments.reset or value is not None else {}
    with existing_database(arguments.database, changing=bool(changes)) as con:
        for changed, text in changes.items():
            store_setting(con, changed, text)
        stored = dict(con.execute("SELECT name, value FROM duckcop_settings").fetchall())
    rows = [
        (
            shown,
            stored.get(shown, declared[shown].default),
            declared[shown].default,
            declared[shown].description,
        )
        for shown in ([name] if name else changes or sorted(declared))
    ]
    print(format_table(["name", "value", "default", "description"], rows))
