"""duckcop run: store the studies' results."""

import argparse
import sys
import time
from collections.abc import Sequence
from typing import Any

from duckcop.database import sqlfiles
from duckcop.errors import DuckcopError, is_interruption, plain_message


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("run", help="store each study_* view as a result_* table")
    parser.add_argument("database", metavar="DB")
    parser.add_argument(
        "studies",
        nargs="*",
        metavar="STUDY",
        help=f"any of {', '.join(sqlfiles.studies())} (default: all)",
    )
    parser.set_defaults(run=run)


def run_studies(con: Any, chosen: Sequence[str] = ()) -> bool:
    """Run and report each study; one that fails does not stop the others. True if none failed."""
    import duckdb

    from duckcop.bindings.precompile import compile_catalogue
    from duckcop.studies import results
    from duckcop.studies.remarks import remarks

    known = results.studies()
    wanted = [name.lower().replace("-", "_").removeprefix("study_") for name in chosen] or known
    if unknown := [name for name in wanted if name not in known]:
        raise DuckcopError(f"there is no study {unknown[0]!r}; choose from {', '.join(known)}")
    compile_catalogue()
    succeeded = True
    for study in wanted:
        started = time.monotonic()
        try:
            rows = results.run_study(con, study)
        except (duckdb.Error, DuckcopError) as error:
            if is_interruption(error):
                raise
            print(f"{study}: failed, and keeps its earlier results: {plain_message(error)}", file=sys.stderr)
            succeeded = False
            continue
        if results.has_data(study, rows):
            seconds = time.monotonic() - started
            print(f"{study}: {sum(rows.values()):,} rows in {len(rows)} tables, {seconds:.1f} s", flush=True)
        else:
            print(f"{study}: nothing to work on. {results.why_empty(con, study)}", flush=True)
        for remark in remarks(con, study):
            print(f"  {remark}", flush=True)
    return succeeded


def run(arguments: argparse.Namespace) -> int:
    from duckcop.database.connection import connect_existing

    with connect_existing(arguments.database) as con:
        return 0 if run_studies(con, arguments.studies) else 1
