"""Adds to the ledger the forecasts that it lacks. Nothing here changes or deletes a row of it."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime

import duckdb
import pyarrow as pa
import pyarrow.compute as pc

from duckcop import __version__
from duckcop.database.resources import shipped
from duckcop.database.schema import require_tables
from duckcop.database.transactions import transaction
from duckcop.errors import is_interruption, is_time_limit, plain_message
from duckcop.runtime.progress import ticking

Connection = duckdb.DuckDBPyConnection

TABLES = ("risk_runs", "risk_forecasts", "risk_forecast_parts", "risk_forecast_values")
INPUT_TABLES = (
    "market_series",
    "market_data",
    "return_series",
    "positions",
    "risk_factors",
    "books",
    "credit_recoveries",
)
OPTIONAL_INPUTS = ("instruments", "instrument_prices", "series_currencies", "exchange_rates")
NEEDED_TABLES = (*TABLES, *INPUT_TABLES, "risk_models", "risk_limits", "actual_pnl")

_MOST_LEGS = 100_000  # in one task, which bounds its memory
_FEWEST_LEGS = 2000  # or planning its query would cost more than running it
_FEWEST_TASKS = 16  # if there are that many days, so that workers share them and progress shows

_SCRATCH_TABLES = ("_dc_tonight", "_dc_run", "_dc_days", "_dc_kinds", "_dc_cells", "_dc_computed", "_dc_new")
_TONIGHT = "CREATE TEMP TABLE _dc_tonight AS SELECT ?::DATE AS expected, ? AS started_at, ? AS version"
ROWS = "FROM _dc_ledger_rows('_dc_wanted')"
_FAILED_ROWS = f"""
    {ROWS} WHERE false UNION ALL BY NAME
    SELECT book, as_of, horizon, unnest(settings.alphas) AS alpha, 'book' AS level, status, false AS simulated
    FROM _dc_wanted
"""

Compute = Callable[[Connection, Sequence[pa.Table]], Iterable[pa.Table]]


def nightly_script(name: str) -> str:
    return (shipped("sql") / "nightly" / f"{name}.sql").read_text(encoding="utf-8")


def compute_rows(con: Connection, wanted: pa.Table) -> pa.Table:
    """The ledger's rows for one task. `con` must be outside a transaction, which an error would abort."""
    books = wanted["book"].unique()
    con.register("_dc_wanted", wanted)
    try:
        return con.sql(ROWS).to_arrow_table()
    except duckdb.InvalidInputException as error:
        if is_interruption(error) or is_time_limit(plain_message(error)):
            raise
        if len(books) == 1:
            statuses = pa.array([f"failed: {plain_message(error)}"] * len(wanted))
            con.register("_dc_wanted", wanted.append_column("status", statuses))
            return con.sql(_FAILED_ROWS).to_arrow_table()
    # A book that is past a cap must not stop the others.
    parts = (compute_rows(con, wanted.filter(pc.equal(wanted["book"], book))) for book in books)
    return pa.concat_tables(parts, promote_options="permissive")


def compute_here(con: Connection, tasks: Sequence[pa.Table]) -> Iterator[pa.Table]:
    for task in tasks:
        yield compute_rows(con, task)


@dataclass(frozen=True)
class Night:
    """How to run. `as_of` is the day that is expected; later data is left for later."""

    as_of: date | None = None
    restate: bool = False
    compute: Compute = compute_here


def _tasks(requests: pa.Table) -> list[pa.Table]:
    """Runs of requests. A day's books stay together where they can, so that they share their series' fits."""
    legs = [max(count, 1) for count in requests["legs"].to_pylist()]
    blocks = requests["block"].to_pylist()
    enough = min(max(sum(legs) // _FEWEST_TASKS, _FEWEST_LEGS), _MOST_LEGS)
    starts, size = [0], 0
    for row in range(len(legs)):
        if size >= (enough if blocks[row] != blocks[row - 1] else 2 * _MOST_LEGS):
            starts.append(row)
            size = 0
        size += legs[row]
    # Copies, since a slice would take the whole table along to a worker.
    return [requests.take(list(range(*ends))) for ends in itertools.pairwise([*starts, len(legs)]) if legs]


def _plan(con: Connection, night: Night) -> list[pa.Table]:
    con.execute(_TONIGHT, [night.as_of, datetime.now(UTC).replace(tzinfo=None, microsecond=0), __version__])
    con.execute(nightly_script("plan"))
    if night.restate:
        con.execute(nightly_script("restate"))
    return _tasks(con.sql(nightly_script("requests")).to_arrow_table())


def _compute(con: Connection, night: Night, tasks: Sequence[pa.Table]) -> None:
    done = 0
    with ticking("forecasts", lambda: f", {done} of {len(tasks)} parts"):
        for rows in night.compute(con, tasks):
            if done:
                con.from_arrow(rows).insert_into("_dc_computed")
            else:
                con.register("_dc_first_rows", rows)
                con.execute("CREATE TEMP TABLE _dc_computed AS FROM _dc_first_rows")
                con.unregister("_dc_first_rows")
            done += 1


def append_missing(con: Connection, night: Night) -> int:
    """Work the forecasts out, then add them all in one transaction. Returns how many rows were added."""
    require_tables(con, *NEEDED_TABLES)
    try:
        if not (tasks := _plan(con, night)):
            return 0
        _compute(con, night, tasks)
        with transaction(con):
            con.execute(nightly_script("append"))
            return int(con.sql("SELECT count(*) FROM _dc_new").fetchall()[0][0])
    finally:
        with suppress(duckdb.Error):
            con.unregister("_dc_wanted")
            for table in _SCRATCH_TABLES:
                con.execute(f"DROP TABLE IF EXISTS temp.{table}")
