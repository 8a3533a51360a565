"""duckcop instruments: list, load or delete instruments and their marks."""

import argparse
from typing import Any

from duckcop.cli.arguments import add_layout_options, existing_database, layout_options, print_query
from duckcop.errors import DuckcopError

_LISTING = """
    SELECT instrument, kind, currency, coalesce(underlying, entity) AS "on", maturity, coupon, strike,
           mark, marked_on
    FROM instruments LEFT JOIN (
        SELECT instrument, arg_max(price, date) AS mark, max(date) AS marked_on
        FROM instrument_prices GROUP BY instrument
    ) USING (instrument) ORDER BY kind, instrument
"""
_TERMS = """
    UNPIVOT (SELECT COLUMNS(*)::VARCHAR FROM instruments WHERE instrument = ?)
    ON COLUMNS(*) INTO NAME term VALUE value
"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "instruments",
        help="list bonds, swaps, CDS, options, futures, forwards and cash, or load their terms and marks",
        description="Lists the instruments, shows one, or loads a file: all of it or nothing.",
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument("name", metavar="INSTRUMENT", nargs="?")
    parser.add_argument(
        "--file",
        help="a table of each instrument with its kind and terms, or its price and date, or both",
    )
    parser.add_argument(
        "--date", metavar="DATE", help="of prices that have none (default: their series' last day)"
    )
    parser.add_argument("--delete", action="store_true", help="delete the instrument and its marks")
    add_layout_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.database.schema import require_tables
    from duckcop.importer.books import instruments
    from duckcop.importer.definitions import require

    name, is_loading = arguments.name, arguments.file is not None
    if (
        (arguments.delete and name is None)
        or (is_loading and name is not None)
        or (arguments.date and not is_loading)
    ):
        raise DuckcopError("Give an instrument, perhaps with --delete; or --file, perhaps with --date.")
    with existing_database(arguments.database, is_loading or arguments.delete) as con:
        require_tables(con, *instruments.TABLES)
        if is_loading:
            said = instruments.import_instruments(
                con, arguments.file, date=arguments.date, **layout_options(arguments)
            )
        elif arguments.delete:
            instruments.delete_instrument(con, name)
            said = "Deleted."
        elif name is not None:
            require("instrument", name, instruments.stored_terms(con))
            return print_query(con, _TERMS, [name], "")
        else:
            return print_query(con, _LISTING, [], "No instruments yet: see `duckcop instruments --help`.")
    print(said)
