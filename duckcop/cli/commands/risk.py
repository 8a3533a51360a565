"""duckcop risk: what each book can lose, and where. It stores nothing."""

import argparse
import re
import sys
from collections import defaultdict
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from duckcop.cli.arguments import check_database_name
from duckcop.cli.money import limit_sentence, money_table
from duckcop.cli.outcomes import Outcome, add_strict_option, day, exit_code, outcomes_of
from duckcop.cli.output import add_json_option, print_json, query_records
from duckcop.errors import DuckcopError, is_interruption, plain_message
from duckcop.runtime.terminal import printable
from duckcop.studies.amounts import heading, money

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

Record = dict[str, Any]

_VAR_ALPHA, _ES_ALPHA = 0.01, 0.025
_MOVE = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e-?\d+)?)\s*(%|bps?)?", re.IGNORECASE)
_RISK = "FROM book_risk(?, ?, ?, ?, model := ?, window_days := ?, seed := ?, group_by := ?)"
_STRESS = """
    FROM book_stress(?, ?::STRUCT(series VARCHAR, move DOUBLE, low DOUBLE, high DOUBLE)[], ?, model := ?,
                     window_days := ?, alpha := ?, seed := ?, group_by := ?)
"""
_ABOUT = """
    SELECT (SELECT currency FROM books WHERE book = $1) AS currency,
           (SELECT bool_or(_dc_is_simulated(series)) FROM positions WHERE book = $1) AS simulated
"""
_LIMITS = """
    SELECT desk, measure, alpha, horizon, amount AS "limit" FROM risk_limits WHERE book = ? AND horizon = ?
    ORDER BY desk NULLS FIRST, measure, alpha
"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "risk",
        help="print a book's VaR and ES by desk, position or tag, and stress it",
        description="Prints VaR at 99% and ES at 97.5%, in money. It stores nothing.",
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
        "--by",
        action="append",
        default=[],
        metavar="TAG",
        help="also split the risk by risk_type, or by a text column of the positions file; may be repeated",
    )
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


def _limit_use(limit: Record, rows: list[Record]) -> Record:
    level = "book" if limit["desk"] is None else "desk"
    own = [
        row
        for row in rows
        if (row["level"], row["desk"], row["alpha"]) == (level, limit["desk"], limit["alpha"])
    ]
    risk = own[0][limit["measure"]] if own else 0.0
    return limit | {"risk": risk, "use": risk / limit["limit"], "breached": risk > limit["limit"]}


def _assess(con: "DuckDBPyConnection", book: str, arguments: argparse.Namespace) -> Record:
    settings = "SELECT _dc_setting('book_model'), _dc_setting_number('book_seed')"
    ((usual_model, seed),) = con.sql(settings).fetchall()
    model = [arguments.model or usual_model or "house", arguments.window_days]
    seed = 1 if seed is None else seed
    limits = query_records(con, _LIMITS, [book, arguments.horizon])
    var_alpha, es_alpha = _alphas(arguments)
    tags = [tag for text in arguments.by for tag in text.split(",")]
    alphas = [var_alpha, es_alpha, *(limit["alpha"] for limit in limits)]
    rows = query_records(con, _RISK, [book, arguments.as_of, alphas, arguments.horizon, *model, seed, tags])
    shocks, stress = [_shock(text) for text in arguments.shock], []
    if shocks:
        stress = query_records(con, _STRESS, [book, shocks, arguments.as_of, *model, var_alpha, seed, tags])
    return {
        "book": book,
        **query_records(con, _ABOUT, [book])[0],
        "as_of": rows[0]["as_of"],
        "model": model[0],
        "horizon": arguments.horizon,
        "status": rows[0]["status"],
        "risk": rows,
        "limits": [_limit_use(limit, rows) for limit in limits if rows[0]["var"] is not None],
        "stress": stress,
    }


def _alphas(arguments: argparse.Namespace) -> tuple[float, float]:
    return (_VAR_ALPHA, _ES_ALPHA) if arguments.alpha is None else (arguments.alpha, arguments.alpha)


def _shown_parts(rows: list[Record], weight: str, top: int) -> list[tuple[str, Record | None]]:
    """Labelled rows: the book, any desks, each tag's values, and the positions that matter most."""
    by_level: dict[str, list[Record]] = defaultdict(list)
    for row in sorted(rows, key=lambda row: -abs(row[weight])):
        by_level[row["level"]].append(row)
    shown: list[tuple[str, Record | None]] = [("Whole book", by_level["book"][0])]
    if any(row["desk"] is not None for row in by_level["desk"]):
        shown += [("Desks", None), *((f"  {row['desk'] or '(no desk)'}", row) for row in by_level["desk"])]
    for tag in sorted(by_level.keys() - {"book", "desk", "position"}):
        shown += [(f"By {tag}", None), *((f"  {row['name'] or f'(no {tag})'}", row) for row in by_level[tag])]
    if positions := by_level["position"][: max(top, 0)]:
        count = len(by_level["position"])
        shown.append(("Positions" if count <= top else f"Largest {top} of {count:,} positions", None))
        shown += [
            (f"  {row['position']}" + (f" ({row['desk']})" if row["desk"] else ""), row) for row in positions
        ]
    return shown


def _risk_table(rows: list[Record], arguments: argparse.Namespace) -> str:
    var_alpha, es_alpha = _alphas(arguments)
    group_of = itemgetter("level", "desk", "position", "name")
    var = {group_of(row): row["var"] for row in rows if row["alpha"] == var_alpha}
    parts = _shown_parts([row for row in rows if row["alpha"] == es_alpha], "es_contribution", arguments.top)
    whole = next(row["es"] for _, row in parts if row)
    cells = [
        [label, "", "", "", ""]
        if row is None
        else [
            label,
            *map(money, (var[group_of(row)], row["es"], row["es_contribution"])),
            f"{row['es_contribution'] / whole:z.0%}" if whole else "",
        ]
        for label, row in parts
    ]
    return money_table(["", heading("var", var_alpha), heading("es", es_alpha), "Part of ES", "Share"], cells)


def _stress_table(rows: list[Record], top: int) -> str:
    cells = [
        [label, *(money(row[key]) if row else "" for key in ("expected_pnl", "var", "es"))]
        for label, row in _shown_parts(rows, "expected_pnl", top)
    ]
    return money_table(
        ["", "Expected P&L", *(heading(key, rows[0]["alpha"]) for key in ("var", "es"))], cells
    )


def _text(found: Record, arguments: argparse.Namespace) -> str:
    title = f"Book {found['book']!r}{' (simulated data)' if found['simulated'] else ''}"
    if found["as_of"]:
        title += f" at the close of {found['as_of']}"
    unit = f" in {found['currency']}" if found["currency"] else ""
    lines = [printable(f"{title}: {found['horizon']}-day losses{unit}, model {found['model']}")]
    if found["risk"][0]["var"] is not None:
        lines += [_risk_table(found["risk"], arguments), *map(limit_sentence, found["limits"])]
    if found["status"] != "ok":
        lines.append(printable(found["status"]))
    if stress := found["stress"]:
        lines += ["", printable(f"Stress over one day, given {' and '.join(arguments.shock)}")]
        if stress[0]["var"] is not None:
            lines.append(_stress_table(stress, arguments.top))
        if news := stress[0]["status"].replace(found["status"], "").strip(". "):
            lines.append(printable(news))
    return "\n".join(lines)


def _outcomes(found: Record, arguments: argparse.Namespace) -> set[Outcome]:
    outcomes = {kind for row in (found, *found["stress"][:1]) for kind in outcomes_of(row["status"])}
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
        if arguments.book is not None:
            require("book", arguments.book, books)
            books = [arguments.book]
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
                print("\n" * (len(assessed) > 1) + _text(assessed[-1], arguments), flush=True)
    code = exit_code(outcomes, arguments.strict)
    if arguments.json:
        print_json("; ".join(errors) or None, exit_code=code, books=assessed)
    return code
