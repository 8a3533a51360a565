"""Stores each study's views as result_* tables, which any client reads without the extension."""

import re
import time
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime

import duckdb

from duckcop import __version__
from duckcop.bindings.calling import prepare
from duckcop.bindings.progress import kernel_tasks
from duckcop.database import sqlfiles
from duckcop.database.kinds import KINDS
from duckcop.database.quoting import literal
from duckcop.database.schema import existing_relations, foreign_tables
from duckcop.database.sqlfiles import Definition
from duckcop.database.transactions import transaction
from duckcop.errors import DuckcopError
from duckcop.nightly.ledger import NEEDED_TABLES, ROWS, Night, append_missing
from duckcop.runtime.progress import ticking

LEDGER_STUDY = "book"  # its views read the ledger, which a run first brings up to date
_COMMENT = "Stored by `duckcop run`; see duckcop_results."


def studies() -> list[str]:
    return sqlfiles.studies()


def result_table(view: str) -> str:
    return view.replace("study_", "result_", 1)


def stored_results(con: duckdb.DuckDBPyConnection) -> list[str]:
    """The result_* tables that duckcop has written."""
    query = "SELECT table_name FROM duckdb_tables() WHERE database_name = current_database() AND comment = ?"
    return sorted(name for (name,) in con.execute(query, [_COMMENT]).fetchall())


def stale_studies(con: duckdb.DuckDBPyConnection) -> list[str]:
    return [
        study
        for (study,) in con.execute("SELECT study FROM duckcop_results WHERE stale ORDER BY 1").fetchall()
    ]


def require_results(con: duckdb.DuckDBPyConnection, database: str) -> list[str]:
    """The stored tables, for a command that hands them on. None is an error, and stale ones a warning."""
    tables = stored_results(con)
    if not tables:
        raise DuckcopError(f"{database} has no results yet; `duckcop run` stores them")
    if stale := stale_studies(con):
        warnings.warn(f"the data or settings have changed since {', '.join(stale)} ran", stacklevel=1)
    return tables


def _views_of(study: str) -> list[Definition]:
    return [d for d in sqlfiles.definitions() if d.kind == "VIEW" and d.topic == study]


def compile_for(studies: Sequence[str]) -> None:
    """The kernels that several studies may call, all at once. A single one compiles those that it meets."""
    if len(studies) < 2:
        return
    texts = [view.body for study in studies for view in _views_of(study)]
    texts += [ROWS] if LEDGER_STUDY in studies else []
    words: set[str] = set()
    while texts:
        found = set(re.findall(r"\w+", texts.pop())) - words
        words |= found
        texts += [sqlfiles.declared()[word].body for word in found if word in sqlfiles.declared()]
    prepare(words)


def is_displaced(con: duckdb.DuckDBPyConnection, study: str) -> bool:
    """Whether the user's own tables have taken names that it needs. Connecting has warned of them."""
    if not (foreign := foreign_tables(con)):
        return False
    is_left_out = not {view.name for view in _views_of(study)} <= existing_relations(con)
    return is_left_out or (study == LEDGER_STUDY and not foreign.isdisjoint(NEEDED_TABLES))


def run_study(con: duckdb.DuckDBPyConnection, study: str) -> dict[str, int]:
    """As `duckcop run` with no options. Returns the row counts of the study's tables."""
    if study == LEDGER_STUDY:
        append_missing(con, Night())
    return store_views(con, study)


def store_views(con: duckdb.DuckDBPyConnection, study: str) -> dict[str, int]:
    """Replace all of a study's tables or none of them, and return their row counts."""
    views = _views_of(study)
    tables = {view.name: result_table(view.name) for view in views if view.is_study_view}
    if taken := (set(tables.values()) & existing_relations(con)) - set(stored_results(con)):
        raise DuckcopError(
            f"this database has its own {', '.join(sorted(taken))}; rename it to store results"
        )
    started = time.monotonic()
    rows = {}
    with transaction(con):
        # Each view is computed once, into a temporary table of its name that the later views then read.
        for step, view in enumerate(views, 1):
            with ticking(f"{view.name} ({step} of {len(views)})", kernel_tasks):
                con.execute(f"CREATE TEMP TABLE {view.name} AS FROM {view.name}")
        for name, table in tables.items():
            rows[table] = con.execute(f"CREATE OR REPLACE TABLE {table} AS FROM temp.{name}").fetchall()[0][0]
            con.execute(f"COMMENT ON TABLE {table} IS {literal(_COMMENT)}")
        for view in views:
            con.execute(f"DROP TABLE temp.{view.name}")
        con.execute(
            """
            INSERT OR REPLACE INTO duckcop_runs
            SELECT $study, $now, $seconds, $version, _dc_study_settings($study),
                   _dc_setting($study || '_seed'), fingerprint
            FROM _dc_data_fingerprint
            """,
            {
                "study": study,
                "now": datetime.now(UTC).replace(tzinfo=None, microsecond=0),
                "seconds": round(time.monotonic() - started, 2),
                "version": __version__,
            },
        )
    return rows


def has_data(study: str, rows: dict[str, int]) -> bool:
    """Judged by the study's main table: side tables such as a simulation experiment need no market data."""
    return rows.get(f"result_{study}", next(iter(rows.values()))) > 0


def why_empty(con: duckdb.DuckDBPyConnection, study: str) -> str:
    """What a study that gave no rows looks for, and which of those kinds of series the database lacks."""
    needed = sqlfiles.data_needed_by(study)
    present = {kind for (kind,) in con.execute("SELECT DISTINCT kind FROM market_values").fetchall()}
    absent = [kind for kind in KINDS if kind not in present and re.search(rf"\b{kind}\b", needed)]
    lacking = f" This database has no series of kind {' or '.join(absent)}." if absent else ""
    return f"It needs {needed.rstrip('.')}.{lacking}"
