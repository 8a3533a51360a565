"""duckcop exposures: list, load or delete books of credit exposures."""

import argparse
from typing import Any

from duckcop.cli.arguments import add_layout_options, existing_database, layout_options, print_query
from duckcop.errors import DuckcopError

_BOOKS = """SELECT book, count(DISTINCT lower(entity)) AS names, format('{:,.0f}', sum(exposure)) AS exposure
            FROM credit_exposures GROUP BY book ORDER BY book"""
_NAMES = """SELECT entity, format('{:,.0f}', e.exposure) AS exposure, lgd, pd, rho
            FROM credit_exposures e WHERE book = ? ORDER BY e.exposure DESC, entity"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "exposures",
        help="list books of credit exposures, or load one from a file",
        description="Lists the books of credit exposures, shows one, or replaces one: all of it or nothing.",
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument("name", metavar="NAME", nargs="?", help="a file with a column `book` needs none")
    parser.add_argument("--file", help="a table with entity and exposure, and any of lgd, pd, rho and book")
    parser.add_argument("--delete", action="store_true", help="delete the book's exposures")
    add_layout_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.database.schema import require_tables
    from duckcop.importer.books.exposures import import_exposures
    from duckcop.importer.definitions import delete_named

    name, has_file = arguments.name, arguments.file is not None
    if arguments.delete and (name is None or has_file):
        raise DuckcopError("--delete takes the name of a book, and nothing else.")
    with existing_database(arguments.database, has_file or arguments.delete) as con:
        require_tables(con, "credit_exposures")
        if arguments.delete:
            delete_named(con, "credit_exposures", "book", name)
            said = "Deleted."
        elif has_file:
            said = import_exposures(con, name, arguments.file, **layout_options(arguments))
        else:
            query, parameters = (_BOOKS, []) if name is None else (_NAMES, [name])
            print_query(con, query, parameters, "No such exposures yet: see `duckcop exposures --help`.")
            return
    print(said)
