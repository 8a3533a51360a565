"""Spreads the ledger's tasks over Dask's workers. They get their data through it, and write nothing."""

import hashlib
import importlib
import logging
import re
import threading
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from duckcop import __version__
from duckcop.errors import DuckcopError
from duckcop.nightly.ledger import INPUT_TABLES, OPTIONAL_INPUTS, Compute, Connection, compute_rows

MOST_LOCAL_WORKERS = 256
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60

_HELD_SERIES = """
    WITH _dc_rows AS MATERIALIZED (FROM _dc_described('positions')),
    held AS (SELECT series FROM _dc_series_held('_dc_rows'))
    FROM market_data
    SEMI JOIN (FROM held UNION SELECT proxy FROM risk_factors SEMI JOIN held USING (series)) USING (series)
"""

_on_worker = threading.local()


def build_of_this_process() -> str:
    """Results are the same to the bit only from the same code, compiled for the same processor."""
    import duckdb

    from duckcop.bindings.calling import cpu_level
    from duckcop.database.resources import shipped

    sources = [*sorted(Path(__file__).parents[1].rglob("*.py")), *sorted(shipped("sql").rglob("*.sql"))]
    code = hashlib.sha256("".join(path.read_text(encoding="utf-8") for path in sources).encode()).hexdigest()[
        :8
    ]
    return f"duckcop {__version__} (code {code}), DuckDB {duckdb.__version__}, {cpu_level()}"


def _work(run: str, inputs: dict[str, pa.Table], wanted: pa.Table, build: str) -> pa.Table:
    from duckcop.database.connection import connect

    if getattr(_on_worker, "run", None) != run:
        _require_same(build, {"a worker that joined later": build_of_this_process()})
        con = connect()
        con.execute("SET threads = 1")
        for name, rows in inputs.items():
            con.execute(f"DROP TABLE {name}")  # and with it the keys, which only slow the load
            con.from_arrow(rows).create(name)
        _on_worker.run, _on_worker.con = run, con
    return compute_rows(_on_worker.con, wanted)


def _require_same(build: str, workers: dict[str, str]) -> None:
    for worker, theirs in workers.items():
        if theirs != build:
            raise DuckcopError(
                f"this machine runs {build}, but {worker} runs {theirs}. Install the same on all of them; "
                "DUCKCOP_CPU makes different processors use the same instructions."
            )


def _client(stack: ExitStack, address: str) -> Any:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise DuckcopError('--cluster needs Dask: in a clone, run pip install ".[cluster]"') from None
    target = address
    if address.startswith("local:") or address == "local":
        if not re.fullmatch(r"local:\d+", address) or not 1 <= int(address[6:]) <= MOST_LOCAL_WORKERS:
            raise DuckcopError(
                f"--cluster local:N takes from 1 to {MOST_LOCAL_WORKERS} workers, not {address!r}"
            )
        target = stack.enter_context(
            distributed.LocalCluster(
                n_workers=int(address[6:]),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.ERROR,
            )
        )
    try:
        client = stack.enter_context(
            distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        )
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except (OSError, ValueError) as error:
        raise DuckcopError(f"there is no Dask scheduler with a worker at {address}: {error}") from None
    return client


def _same(inputs: dict[str, pa.Table]) -> dict[str, pa.Table]:
    return inputs


@contextmanager
def cluster(address: str) -> Iterator[Compute]:
    """`address` is local:N or a scheduler's. A worker that dies has its tasks done again by another."""
    build = build_of_this_process()
    with ExitStack() as stack:
        client = _client(stack, address)
        try:
            _require_same(build, client.run(build_of_this_process))
        except ImportError as error:
            raise DuckcopError(f"a worker lacks this version of duckcop: {error}") from None

        def compute(con: Connection, tasks: Sequence[pa.Table]) -> Iterator[pa.Table]:
            from distributed import KilledWorker

            queries = {
                name: _HELD_SERIES if name == "market_data" else f"FROM {name}" for name in INPUT_TABLES
            } | {name: f"FROM _dc_{name}" for name in OPTIONAL_INPUTS}
            tables = {name: con.sql(query).to_arrow_table() for name, query in queries.items()}
            # A task, since scattered data would be lost with its worker.
            inputs, run = client.submit(_same, tables, pure=False), uuid.uuid4().hex
            pending = [client.submit(_work, run, inputs, task, build, pure=False) for task in tasks]
            try:
                while pending:
                    yield pending.pop(0).result()
            except KilledWorker as error:
                raise DuckcopError(f"a task killed every worker that tried it: {error}") from None

        yield compute
