"""duckcop swaps: list, load or delete swaps and their collateral terms."""

import argparse
from typing import Any

from duckcop.cli.arguments import add_layout_options, existing_database, layout_options, print_query
from duckcop.errors import DuckcopError

_SETS = """
    SELECT t.counterparty, t.netting_set, count(*) AS swaps, format('{:,.0f}', sum(notional)) AS notional,
        max(maturity_date) AS last_maturity, format('{:,.0f}', k.threshold) AS threshold,
        format('{:,.0f}', k.own_threshold) AS own_threshold
    FROM swap_trades t LEFT JOIN swap_collateral k
        ON lower(k.counterparty) = lower(t.counterparty) AND lower(k.netting_set) = lower(t.netting_set)
    GROUP BY ALL ORDER BY ALL
"""
_TRADES = """SELECT * EXCLUDE (counterparty) REPLACE (format('{:,.0f}', notional) AS notional)
             FROM swap_trades WHERE lower(counterparty) = lower(?) ORDER BY ALL"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "swaps",
        help="list netting sets of swaps, or load them from a file",
        description="Lists the netting sets, shows a counterparty's swaps, or loads files, all or nothing. "
        "A file replaces what is stored for the counterparties that it names.",
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument("name", metavar="COUNTERPARTY", nargs="?")
    parser.add_argument(
        "--file",
        help="a table with counterparty, side, notional, strike, start_date and maturity_date, and any of "
        "netting_set, trade, period, floating_period and fixing",
    )
    parser.add_argument(
        "--collateral",
        metavar="FILE",
        help="a table with counterparty and threshold, and any of netting_set, own_threshold "
        "and margin_period",
    )
    parser.add_argument("--replace", action="store_true", help="drop the counterparties that a file lacks")
    parser.add_argument("--delete", action="store_true", help="delete the counterparty's swaps and terms")
    add_layout_options(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.database.schema import require_tables
    from duckcop.importer.books.swaps import SWAP_TABLES, import_collateral, import_swaps
    from duckcop.importer.definitions import delete_named

    name, said = arguments.name, []
    sources = zip(
        (arguments.file, arguments.collateral), SWAP_TABLES, (import_swaps, import_collateral), strict=True
    )
    loads = [source for source in sources if source[0] is not None]
    if (
        (arguments.delete and name is None)
        or (loads and name is not None)
        or (arguments.replace and not loads)
    ):
        raise DuckcopError("Give a counterparty, perhaps with --delete; or files, perhaps with --replace.")
    with existing_database(arguments.database, bool(loads) or arguments.delete) as con:
        require_tables(con, *SWAP_TABLES)
        for path, table, load in loads:
            if arguments.replace:
                con.execute(f"DELETE FROM {table}")
            said.append(load(con, path, **layout_options(arguments)))
        if arguments.delete:
            delete_named(con, "swap_trades", "counterparty", name)
            con.execute("DELETE FROM swap_collateral WHERE lower(counterparty) = lower(?)", [name])
            said.append("Deleted.")
        if not said:
            query, parameters = (_SETS, []) if name is None else (_TRADES, [name])
            print_query(con, query, parameters, "No such swaps yet: see `duckcop swaps --help`.")
            return
    print("\n".join(said))
