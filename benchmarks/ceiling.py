"""What two threads can give at most: on this machine just now, and with DuckDB's share of a grouped job."""

import functools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np
import pyarrow as pa
from duckdb.func import ARROW

from benchmarks.job import Gathering

_SORTS = 60  # about as long as a grouped job


def parallel_sorting() -> list[Callable[[], Any]]:
    """Work with no serial part, on one thread and on two. A busy host holds its speed-up well below 2."""
    values, pool = np.random.default_rng(1).random(100_000), ThreadPoolExecutor(1)

    def sort_each(tasks: Iterable[int], scratch: np.ndarray) -> None:
        for _ in tasks:
            np.copyto(scratch, values)
            scratch.sort()  # frees the GIL

    def on_threads(helpers: int) -> None:
        tasks = iter(range(_SORTS))
        helping = [pool.submit(sort_each, tasks, scratches[1]) for _ in range(helpers)]
        sort_each(tasks, scratches[0])
        wait(helping)

    scratches = np.empty((2, len(values)))
    return [functools.partial(on_threads, helpers) for helpers in (0, 1)]


def _do_nothing(lists: pa.ChunkedArray) -> pa.Array:
    return pa.nulls(len(lists), pa.float64())


def gathering_alone(con: Any, gathering: Gathering, native: bool) -> Callable[[], Any]:
    """The job's query with a function that does nothing in place of the kernel."""
    if not native:
        fields = ", ".join(f"f{i} DOUBLE" for i in range(len(gathering.fields)))
        types = [con.sqltype(f"STRUCT({fields})[]")], con.sqltype("DOUBLE")
        con.create_function("do_nothing", _do_nothing, *types, type=ARROW, null_handling="special")
    row = ", ".join(f"'f{i}': {field}::DOUBLE" for i, field in enumerate(gathering.fields))
    query = f"""
        SELECT {"len" if native else "do_nothing"}(list({{{row}}}))
        FROM {gathering.table} GROUP BY {gathering.key} ORDER BY {gathering.key}"""
    return lambda: con.execute(query).fetchall()


def best_speed_up(whole: float, gathered_on_one: float, gathered_on_two: float) -> float:
    """Amdahl's law, if all but the gathering took exactly half as long on two threads."""
    return whole / (gathered_on_two + (whole - gathered_on_one) / 2)
