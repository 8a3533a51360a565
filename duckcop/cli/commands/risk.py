"""duckcop risk: what each book can lose, and where. It stores nothing."""

import argparse
import re
import sys
from typing import TYPE_CHECKING, Any

from duckcop.cli.arguments import check_database_name
from duckcop.cli.outcomes import Outcome, add_strict_option, day, exit_code, outcomes_of
from duckcop.cli.output import add_json_option, print_json, query_records
from duckcop.cli.risk_text import Record, book_text, shown_alphas
from duckcop.errors import DuckcopError, is_interruption, plain_message
from duckcop.runtime.terminal import printable

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

_MOVE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e-?\d+)?)\s*(%|bps?)?", re.IGNORECASE)
_RISK = """
    FROM book_risk(?, ?, ?, ?, model := ?, window_days := ?, seed := ?, group_by := ?, benchmark := ?)
"""
_STRESS = """
    FROM book_stress(?, ?::STRUCT(series VARCHAR, move DOUBLE, low DOUBLE, high DOUBLE)[], ?, model := ?,
                     window_days := ?, alpha := ?, seed := ?, group_by := ?, others := ?)
"""
_ABOUT = """
    SELECT (SELECT currency FROM books WHERE book = $1) AS currency,
           (SELECT bool_or(_dc_is_simulated(name)) FROM (
                SELECT unnest([p.series, i.underlying, i.spread, i.volatility, i.entity, i.curve]) AS name
                FROM positions p LEFT JOIN _dc_instruments i ON i.instrument = p.series WHERE p.book = $1
           )) AS simulated,
           (SELECT bool_or(measure NOT IN ('quantity', 'shares', 'value', 'futures'))
            FROM positions WHERE book = $1) AS holds_sensitivities
"""
_LIMITS = """
    SELECT desk, measure, alpha, horizon, amount, multiple, benchmark FROM _dc_all_limits
    WHERE book = ? AND horizon = ? ORDER BY desk NULLS FIRST, measure, alpha, amount, multiple
"""
_LIMIT_IN_MONEY = """
    SELECT _dc_limit_in_money(l, ?::DOUBLE, ?::DOUBLE, ?::DOUBLE)
    FROM (SELECT ?::DOUBLE AS amount, ?::DOUBLE AS multiple, ?::VARCHAR AS benchmark) l
"""
_WORST = "arg_min(status, (status NOT LIKE 'failed%', status = 'ok', status LIKE 'note%', status))"
_CAUSES = f"""
    SELECT date, desk, cause, _dc_total(pnl) AS pnl, {_WORST} AS status
    FROM book_pnl_explain($1, $2, $2) GROUP BY date, desk, cause
    ORDER BY cause = 'cross', cause <> 'time', cause, desk
"""
_SENSITIVITIES = f"""
    SELECT measure, series, tenor_years, sum(amount) AS amount, {_WORST} AS status
    FROM book_sensitivities(?, ?) GROUP BY ALL ORDER BY measure, tenor_years, series
"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "risk",
        help="print a book's VaR and ES by desk, position or tag, and stress it",
        description="Prints the value, VaR at 99% and ES at 97.5%, in money. It stores nothing.",
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument("book", metavar="BOOK", nargs="?", help="default: every book")
    parser.add_argument("--horizon", type=int, default=1, metavar="N", help="in days (default 1)")
    parser.add_argument(
        "--shock",
        action="append",
        default=[],
        metavar="SERIES=MOVE",
        help="such as SP500=-10%%, DGS10=+50bp, or the range SP500=..-5%%; repeat it for a joint shock",
    )
    parser.add_argument(
        "--others",
        choices=["copula", "hold"],
        help="under a shock, the other series are drawn from the copula (default), or held where they are",
    )
    parser.add_argument(
        "--by",
        action="append",
        default=[],
        metavar="TAG",
        help="also split the risk by risk_type, or by a text column of the positions file; may be repeated",
    )
    parser.add_argument("--benchmark", metavar="BOOK", help="the risk against this book, at the same value")
    parser.add_argument("--explain", action="store_true", help="also split the last day's P&L by its causes")
    parser.add_argument("--sensitivities", action="store_true", help="also print greeks, DV01 and CS01")
    parser.add_argument("--as-of", type=day, metavar="DATE", help="default: the book's last day")
    parser.add_argument(
        "--model", metavar="NAME", help="a row of risk_models (default: the setting book_model)"
    )
    parser.add_argument("--window-days", type=int, metavar="N", help="default: the model's own")
    parser.add_argument("--alpha", type=float, metavar="P", help="one tail probability for both VaR and ES")
    parser.add_argument("--top", type=int, default=10, metavar="N", help="positions shown (default 10)")
    add_strict_option(parser, "stale data, a warning or a breached limit")
    add_json_option(parser)
    parser.set_defaults(run=run)


def _move(text: str, shock: str) -> float | None:
    if not (text := text.strip().replace("−", "-")):
        return None
    if not (found := _MOVE.fullmatch(text)):
        raise DuckcopError(f"--shock {shock!r} is not like SP500=-10%, DGS10=+50bp or SP500=-20%..-10%")
    return float(found[1]) / {"": 1, "%": 100, "b": 10_000}[(found[2] or "")[:1].lower()]


def _shock(text: str) -> Record:
    series, _, move = text.rpartition("=")  # a ticker such as CL=F holds the sign itself
    if not series:
        raise DuckcopError(f"--shock {text!r} needs a series and its move, as in SP500=-10%")
    low, dots, high = move.partition("..")
    ends = {"low": _move(low, text), "high": _move(high, text)} if dots else {"move": _move(move, text)}
    return {"series": series, "move": None, "low": None, "high": None} | ends


def _figure(limit: Record, rows: list[Record], desk: str | None) -> float | None:
    wanted = ("book" if desk is None else "desk", desk, limit["alpha"])
    own = [row for row in rows if (row["level"], row["desk"], row["alpha"]) == wanted]
    return own[0][limit["measure"]] if own else 0.0


def _limit_use(con: "DuckDBPyConnection", limit: Record, own: list[Record], theirs: list[Record]) -> Record:
    """`own` are the book's rows of book_risk, and `theirs` those of the limit's benchmark, if it has one."""
    basis = [own[0]["book_value"], _figure(limit, theirs, None), theirs[0]["book_value"] if theirs else None]
    terms = [limit.pop("amount"), limit["multiple"], limit["benchmark"]]
    ((amount,),) = con.execute(_LIMIT_IN_MONEY, [*basis, *terms]).fetchall()
    risk = _figure(limit, own, limit["desk"])
    use = None if amount is None else risk / amount
    return limit | {"limit": amount, "risk": risk, "use": use, "breached": use is not None and risk > amount}


def _assess(con: "DuckDBPyConnection", book: str, arguments: argparse.Namespace) -> Record:
    settings = "SELECT _dc_setting('book_model'), _dc_setting_number('book_seed')"
    ((usual_model, seed),) = con.sql(settings).fetchall()
    model = [arguments.model or usual_model or "house", arguments.window_days]
    seed = 1 if seed is None else seed
    limits = query_records(con, _LIMITS, [book, arguments.horizon])
    var_alpha, es_alpha = shown_alphas(arguments)
    tags = [tag for text in arguments.by for tag in text.split(",")]
    alphas = [var_alpha, es_alpha, *(limit["alpha"] for limit in limits)]

    def risk_of(name: str, as_of: object, tags: list[str], benchmark: str | None = None) -> list[Record]:
        return query_records(
            con, _RISK, [name, as_of, alphas, arguments.horizon, *model, seed, tags, benchmark]
        )

    rows = risk_of(book, arguments.as_of, tags, arguments.benchmark)
    as_of = rows[0]["as_of"] or arguments.as_of
    own = risk_of(book, as_of, []) if limits and arguments.benchmark else rows
    uses = [
        _limit_use(con, limit, own, risk_of(limit["benchmark"], as_of, []) if limit["benchmark"] else [])
        for limit in limits
        if own[0]["var"] is not None
    ]
    shocks, stress = [_shock(text) for text in arguments.shock], []
    if shocks:
        asked = [book, shocks, arguments.as_of, *model, var_alpha, seed, tags, arguments.others]
        stress = query_records(con, _STRESS, asked)
    return {
        "book": book,
        **query_records(con, _ABOUT, [book])[0],
        "as_of": rows[0]["as_of"],
        "model": model[0],
        "horizon": arguments.horizon,
        "status": rows[0]["status"],
        "risk": rows,
        "limits": uses,
        "stress": stress,
        "value": rows[0]["book_value"],
        "benchmark": arguments.benchmark,
        "pnl": query_records(con, _CAUSES, [book, as_of]) if arguments.explain else [],
        "sensitivities": query_records(con, _SENSITIVITIES, [book, as_of]) if arguments.sensitivities else [],
    }


def _outcomes(found: Record, arguments: argparse.Namespace) -> set[Outcome]:
    rows = (found, *found["stress"][:1], *found["pnl"], *found["sensitivities"])
    outcomes = {kind for row in rows for kind in outcomes_of(row["status"])}
    if any(limit["limit"] is None for limit in found["limits"]):
        outcomes.update(outcomes_of("failed: a limit was not checked"))
    if any(limit["breached"] for limit in found["limits"]):
        outcomes.add(Outcome.BREACH)
    if (
        arguments.as_of
        and found["as_of"]
        and found["as_of"] < arguments.as_of
        and arguments.as_of.weekday() < 5
    ):
        outcomes.add(Outcome.STALE)
    return outcomes


def run(arguments: argparse.Namespace) -> int:
    import duckdb

    from duckcop.bindings.progress import kernel_tasks
    from duckcop.database.connection import connect_existing
    from duckcop.database.schema import require_tables
    from duckcop.importer.books.positions import book_names
    from duckcop.importer.definitions import require
    from duckcop.runtime.progress import ticking

    check_database_name(arguments.database)
    assessed, errors, outcomes = [], [], set()
    with connect_existing(arguments.database, read_only=True) as con:
        require_tables(con, "positions", "books", "risk_factors", "risk_models", "risk_limits")
        if not (books := sorted(book_names(con))):
            raise DuckcopError(f"{arguments.database} has no book yet; `duckcop book` loads one")
        if arguments.benchmark is not None:
            require("book", arguments.benchmark, books)
        if arguments.book is not None:
            require("book", arguments.book, books)
            books = [arguments.book]
        elif arguments.benchmark is not None:
            raise DuckcopError("--benchmark needs the name of the book that is compared with it")
        for book in books:
            try:
                with ticking(printable(book), kernel_tasks):
                    assessed.append(_assess(con, book, arguments))
            except duckdb.Error as error:
                if is_interruption(error) or len(books) == 1:
                    raise
                errors.append(f"book {book!r}: {plain_message(error)}")
                outcomes.add(Outcome.FAILURE)
                print(f"duckcop: {errors[-1]}", file=sys.stderr)
                continue
            outcomes |= _outcomes(assessed[-1], arguments)
            if not arguments.json:
                print("\n" * (len(assessed) > 1) + book_text(assessed[-1], arguments), flush=True)
    code = exit_code(outcomes, arguments.strict)
    if arguments.json:
        print_json("; ".join(errors) or None, exit_code=code, books=assessed)
    return code
