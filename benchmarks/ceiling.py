"""What two threads can give at most: on this machine just now, and with DuckDB's share of a grouped job."""

import functools
import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pyarrow as pa
from duckdb.func import ARROW

from benchmarks.job import Gathering

_BLOCK = bytes(2**19)
_BLOCKS = 64  # about as long as a grouped job


def parallel_hashing() -> list[Callable[[], Any]]:
    """Work with no serial part, on one thread and on two. A busy host holds its speed-up well below 2."""

    def hash_blocks(count: int) -> None:
        digest = hashlib.sha1()
        for _ in range(count):
            digest.update(_BLOCK)  # frees the GIL

    def on_two_threads() -> None:
        helper = pool.submit(hash_blocks, _BLOCKS // 2)
        hash_blocks(_BLOCKS // 2)
        helper.result()

    pool = ThreadPoolExecutor(1)
    return [functools.partial(hash_blocks, _BLOCKS), on_two_threads]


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
