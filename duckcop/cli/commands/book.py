"""duckcop book: list, load or delete books of positions, with their actual P&L and limits."""

import argparse
from typing import TYPE_CHECKING, Any

from duckcop.cli.arguments import add_layout_options, existing_database, layout_options, print_query
from duckcop.errors import DuckcopError

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_LISTING = """
    SELECT book, currency, count(DISTINCT desk) AS desks,
        count(DISTINCT (desk, coalesce(position, series))) AS positions, count(DISTINCT series) AS series,
        count(*) AS "rows", max(valid_from) AS latest_start
    FROM positions LEFT JOIN books USING (book) GROUP BY ALL ORDER BY book
"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "book",
        help="list books of positions, or load one from a file",
        description="Lists the books, shows one in words, or loads one: all of it or nothing.",
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument("name", metavar="NAME", nargs="?", help="a file with a column `book` needs none")
    parser.add_argument(
        "--file",
        help="a table with the columns series, measure and amount, or instrument and quantity with any "
        "terms; and any of position, desk, fx_series, valid_from, valid_to and book. "
        "Other columns of text become tags",
    )
    parser.add_argument(
        "--from", dest="from_date", metavar="DATE", help="the file holds from this day on; keep earlier days"
    )
    parser.add_argument("--replace", action="store_true", help="with --from, drop rows that start later")
    parser.add_argument("--currency", help="the book's currency, such as USD")
    parser.add_argument("--actual-pnl", metavar="FILE", help="a table with date and pnl, and perhaps desk")
    parser.add_argument(
        "--limits",
        metavar="FILE",
        help="a table with amount (money, 20%% of the value, or 2x), and any of desk, measure, alpha, "
        "horizon and benchmark",
    )
    parser.add_argument("--all", action="store_true", help="print every row of a large book")
    parser.add_argument("--delete", action="store_true", help="delete the book, its P&L and its limits")
    add_layout_options(parser)
    parser.set_defaults(run=run)


def _load(con: "DuckDBPyConnection", arguments: argparse.Namespace, max_lines: int | None) -> list[str]:
    from duckcop.importer.books import controls, files, positions
    from duckcop.importer.definitions import require

    name, said = arguments.name, []
    options = layout_options(arguments)
    if arguments.file is not None:
        choices = {choice: getattr(arguments, choice) for choice in ("currency", "from_date", "replace")}
        said.append(
            positions.import_positions(con, name, arguments.file, **choices, **options).text(max_lines)
        )
    elif arguments.currency is not None:
        require("book", name, positions.book_names(con))
        positions.store_currency(con, name, arguments.currency)
        said.append(f"Book {name!r} is shown in {positions.stored_currency(con, name) or 'no currency'}.")
    for path, store in (
        (arguments.actual_pnl, controls.store_actual_pnl),
        (arguments.limits, controls.store_limits),
    ):
        if path is not None:
            said.append(store(con, name, path, files.read_options(con, options)))
    return said


def _show(con: "DuckDBPyConnection", name: str, max_lines: int | None) -> list[str]:
    from duckcop.importer.books import controls, instruments, positions
    from duckcop.importer.definitions import require

    require("book", name, positions.book_names(con))
    rows, currency = positions.stored_positions(con, name), positions.stored_currency(con, name)
    summary = positions.PositionsSummary(
        {name: rows}, {name: currency}, [], terms=instruments.stored_terms(con)
    )
    return [summary.text(max_lines), controls.limits_text(con, name)]


def run(arguments: argparse.Namespace) -> None:
    from duckcop.database.schema import require_tables
    from duckcop.importer.books.positions import BOOK_TABLES, delete_book
    from duckcop.importer.books.wording import MAX_LINES

    name, has_file = arguments.name, arguments.file is not None
    sources = (arguments.file, arguments.actual_pnl, arguments.limits, arguments.currency)
    loading = any(source is not None for source in sources)
    if arguments.delete and (name is None or loading):
        raise DuckcopError("--delete takes the name of a book, and nothing else.")
    if arguments.from_date is not None and not has_file:
        raise DuckcopError("--from says when the positions of --file start, so it needs that file.")
    if arguments.currency is not None and name is None and not has_file:
        raise DuckcopError("--currency needs the name of a book.")
    max_lines = None if arguments.all else MAX_LINES
    with existing_database(arguments.database, loading or arguments.delete) as con:
        require_tables(con, *BOOK_TABLES)
        if arguments.delete:
            delete_book(con, name)
            said = ["Deleted."]
        elif loading:
            said = _load(con, arguments, max_lines)
        elif name is not None:
            said = _show(con, name, max_lines)
        else:
            print_query(con, _LISTING, [], "No books yet: see `duckcop book --help`.")
            return
    # Only once it is committed.
    print("\n".join(filter(None, said)))
