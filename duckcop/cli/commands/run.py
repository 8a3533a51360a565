"""duckcop run: add the night's forecasts to the ledger, and store the studies' results."""

import argparse
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from duckcop.cli.money import limit_sentence, money_table
from duckcop.cli.outcomes import Outcome, add_strict_option, day, exit_code, outcomes_of
from duckcop.cli.output import add_json_option, print_json
from duckcop.database import sqlfiles
from duckcop.errors import DuckcopError, is_interruption, is_time_limit, plain_message
from duckcop.runtime.terminal import printable
from duckcop.studies.amounts import heading, money

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

    from duckcop.nightly.ledger import Night
    from duckcop.nightly.night import BookNight

_UNFORECAST_PORTFOLIOS = (
    "SELECT count(*) FROM (SELECT 1 FROM result_var_tomorrow GROUP BY portfolio HAVING count(var) = 0)"
)


@dataclass
class StudyRun:
    study: str
    error: str | None = None
    has_data: bool = False
    rows: dict[str, int] = field(default_factory=dict)
    seconds: float = 0.0
    remarks: list[str] = field(default_factory=list)
    forecasts_added: int | None = None
    books: list["BookNight"] = field(default_factory=list)


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "run", help="add each book's missing forecasts to the ledger, and store each study_* view as a table"
    )
    parser.add_argument("database", metavar="DB")
    parser.add_argument(
        "studies",
        nargs="*",
        metavar="STUDY",
        help=f"any of {', '.join(sqlfiles.studies())} (default: all)",
    )
    add_strict_option(parser, "stale data, a warning or a breached limit")
    add_json_option(parser)
    books = parser.add_argument_group("for the study book")
    books.add_argument(
        "--as-of", type=day, metavar="DATE", help="the day expected (default: the data's last)"
    )
    books.add_argument(
        "--restate", action="store_true", help="add new rows beside the forecasts whose inputs have changed"
    )
    books.add_argument(
        "--cluster", metavar="WHERE", help="local:N for N workers, or a Dask scheduler's address"
    )
    parser.set_defaults(run=run)


def _wanted(chosen: Sequence[str]) -> list[str]:
    known = sqlfiles.studies()
    wanted = [name.lower().replace("-", "_").removeprefix("study_") for name in chosen] or known
    if unknown := [name for name in wanted if name not in known]:
        raise DuckcopError(f"there is no study {unknown[0]!r}; choose from {', '.join(known)}")
    return wanted


def _run_one(con: "DuckDBPyConnection", study: str, night: "Night") -> StudyRun:
    import duckdb

    from duckcop.nightly import ledger
    from duckcop.nightly.night import book_nights
    from duckcop.studies import results
    from duckcop.studies.remarks import remarks

    done, started = StudyRun(study), time.monotonic()
    try:
        if study == results.LEDGER_STUDY:
            done.forecasts_added = ledger.append_missing(con, night)
            done.books = book_nights(con, night.as_of)
        done.rows = results.store_views(con, study)
    except (duckdb.Error, DuckcopError) as error:
        if is_interruption(error):
            raise
        done.error = plain_message(error)
        return done
    done.has_data, done.seconds = results.has_data(study, done.rows), round(time.monotonic() - started, 1)
    done.remarks = [] if done.has_data else [results.why_empty(con, study)]
    done.remarks += remarks(con, study)
    return done


def _alerts(night: "BookNight") -> Iterator[str]:
    if night.status != "ok":
        yield night.status
    if night.closed:
        yield f"closed: it has held nothing since {night.as_of}"
    elif night.stale and night.as_of < night.expected:
        yield f"stale: {night.expected} was expected, but its last day is {night.as_of}"
    if night.carried and night.has_forecast:
        more = f" and {len(night.carried) - 8} more" if len(night.carried) > 8 else ""
        yield f"no quote on {night.as_of} of {', '.join(night.carried[:8])}{more}; the last level is carried"
    if night.inputs_changed:
        yield "warning: inputs of issued forecasts have changed; see the view risk_affected, and --restate"
    for limit in night.limits:
        if limit["breached"]:
            yield limit_sentence(limit)
        elif limit["status"] != night.status:
            owner = "the book" if limit["desk"] is None else f"desk {limit['desk']}"
            yield f"limit of {owner}: {limit['status']}"


def _print_books(nights: Sequence["BookNight"]) -> None:
    daily = [[row for row in night.figures if row["horizon"] == 1] for night in nights]
    alphas = sorted(set.intersection(*({row["alpha"] for row in rows} for rows in daily)))
    header = ["book", "as of", *(heading(key, alpha) for alpha in alphas for key in ("var", "es"))]
    cells = [
        [
            f"{night.book} (simulated)" if night.simulated else night.book,
            str(night.as_of),
            *(money(row[key]) for row in rows if row["alpha"] in alphas for key in ("var", "es")),
        ]
        for night, rows in zip(nights, daily, strict=True)
    ]
    lines = money_table(header, cells, labels=2).splitlines()
    lines += [printable(f"{night.book}: {alert}") for night in nights for alert in _alerts(night)]
    print("\n".join(f"  {line}" for line in lines), flush=True)


def _print(done: StudyRun) -> None:
    if done.error is not None:
        print(f"{done.study}: failed, and keeps its earlier results: {done.error}", file=sys.stderr)
        return
    remarks = list(done.remarks)
    added = "" if done.forecasts_added is None else f"{done.forecasts_added:,} forecasts added; "
    if done.has_data:
        tables = f"{sum(done.rows.values()):,} rows in {len(done.rows)} tables"
        print(f"{done.study}: {added}{tables}, {done.seconds:.1f} s", flush=True)
    else:
        print(f"{done.study}: nothing to work on. {remarks.pop(0)}", flush=True)
    if done.books:
        _print_books(done.books)
    for remark in remarks:
        print(f"  {remark}", flush=True)


def _run_each(
    con: "DuckDBPyConnection", studies: Sequence[str], night: "Night", quiet: bool
) -> list[StudyRun]:
    """One study that fails does not stop the others, unless it met the time limit."""
    runs: list[StudyRun] = []
    is_late = False
    for study in studies:
        runs.append(
            StudyRun(study, "not run, after a time limit") if is_late else _run_one(con, study, night)
        )
        is_late = is_late or is_time_limit(runs[-1].error or "")
        if not quiet:
            _print(runs[-1])
    return runs


def run_studies(con: "DuckDBPyConnection", chosen: Sequence[str] = ()) -> bool:
    """Run and report each study. True if none failed."""
    from duckcop.nightly.ledger import Night
    from duckcop.studies.results import compile_for

    compile_for(studies := _wanted(chosen))
    return all(done.error is None for done in _run_each(con, studies, Night(), quiet=False))


def _outcomes(con: "DuckDBPyConnection", done: StudyRun, arguments: argparse.Namespace) -> Iterator[Outcome]:
    if done.error is not None:
        yield Outcome.FAILURE
    elif arguments.studies and not done.has_data:
        yield Outcome.WARNING if done.forecasts_added is None else Outcome.NO_FORECAST
    elif arguments.strict and done.study == "var" and con.sql(_UNFORECAST_PORTFOLIOS).fetchall()[0][0]:
        yield Outcome.NO_FORECAST
    for night in (night for night in done.books if not night.closed):
        for status in (night.status, *(limit["status"] for limit in night.limits)):
            yield from outcomes_of(status)
        flags = {
            Outcome.STALE: night.stale,
            Outcome.WARNING: night.inputs_changed,
            Outcome.BREACH: any(limit["breached"] for limit in night.limits),
        }
        yield from (outcome for outcome, holds in flags.items() if holds)


def run(arguments: argparse.Namespace) -> int:
    from duckcop.database.connection import connect_existing
    from duckcop.nightly.cluster import cluster
    from duckcop.nightly.ledger import Night, compute_here
    from duckcop.studies.results import LEDGER_STUDY, compile_for, is_displaced

    studies = _wanted(arguments.studies)
    if LEDGER_STUDY not in studies and (arguments.as_of or arguments.restate or arguments.cluster):
        raise DuckcopError(f"--as-of, --restate and --cluster apply only to the study {LEDGER_STUDY}")
    with connect_existing(arguments.database) as con, ExitStack() as stack:
        if not arguments.studies:
            studies = [study for study in studies if not is_displaced(con, study)]
        compile_for(studies)
        compute = stack.enter_context(cluster(arguments.cluster)) if arguments.cluster else compute_here
        runs = _run_each(con, studies, Night(arguments.as_of, arguments.restate, compute), arguments.json)
        code = exit_code(
            (kind for done in runs for kind in _outcomes(con, done, arguments)), arguments.strict
        )
    if arguments.json:
        errors = "; ".join(f"{done.study}: {done.error}" for done in runs if done.error is not None)
        print_json(errors or None, exit_code=code, studies=runs)
    return code
