"""duckcop series: list, describe, rename or delete series."""

import argparse
from pathlib import Path
from typing import Any

from duckcop.cli.arguments import add_description_options, existing_database, print_query
from duckcop.errors import DuckcopError

_LISTING = """
    SELECT series, kind, unit, entity, sector, rating, tenor_years, "from", "to",
        coalesce("values", 0) AS "values", source, currency
    FROM market_series LEFT JOIN (
        SELECT series, min(date) AS "from", max(date) AS "to", count(value) AS "values"
        FROM market_data GROUP BY series
    ) USING (series) LEFT JOIN _dc_series_currencies USING (series)
    WHERE len($1::VARCHAR[]) = 0 OR series IN (SELECT unnest($1::VARCHAR[]))
    ORDER BY series
"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "series",
        help="list series, or change their kind, unit and other metadata",
        description="Lists the series, or changes those named. A new unit does not convert the values.",
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument("names", metavar="SERIES", nargs="*")
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--rename", metavar="NAME", help="the new name of one series")
    action.add_argument("--delete", action="store_true", help="delete the named series and their values")
    add_description_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.importer import definitions
    from duckcop.importer.descriptions import (
        FIELDS,
        Description,
        describe,
        read_metadata,
        stored_descriptions,
    )

    flags = describe(**{name: getattr(arguments, name) for name in FIELDS})
    metadata = read_metadata(Path(arguments.metadata)) if arguments.metadata else {}
    names = arguments.names or list(metadata)
    describing = bool(metadata) or flags != Description()
    renaming = arguments.rename is not None
    if (describing and not names) or (arguments.delete and not arguments.names):
        raise DuckcopError("Name the series to change. `duckcop series DB` lists them.")
    if renaming and len(arguments.names) != 1:
        raise DuckcopError("--rename takes exactly one series.")
    with existing_database(arguments.database, changing=describing or renaming or arguments.delete) as con:
        stored = stored_descriptions(con)
        for name in names:
            definitions.require("series", name, stored)
        if describing:
            definitions.redescribe_series(
                con, {name: metadata.get(name, flags).over(flags) for name in names}
            )
        if renaming:
            definitions.rename_series(con, names[0], arguments.rename)
            names = [arguments.rename]
        for name in dict.fromkeys(names) if arguments.delete else ():
            definitions.delete_series(con, name)
        print_query(
            con, _LISTING, [names], "Deleted." if arguments.delete else "No series yet: see `duckcop import`."
        )
