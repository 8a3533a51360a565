"""Times each job through SQL under both bindings, beside its peer, after checking that the results agree.

Usage: python -m benchmarks.run [WORD...] [--repeats N] [--growth]
"""

import argparse
import importlib
import multiprocessing
import os
import pkgutil
import resource
import statistics
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import duckcop
from benchmarks import jobs
from benchmarks.job import Job
from benchmarks.machine import parallel_sorting

_THREAD_TARGET = 1.7
_SHORTEST_SCALING_SECONDS = 0.2  # in a shorter job, DuckDB's serial work decides
_ENOUGH_SECONDS = 8  # slow work is repeated only while its runs total less than this


def all_jobs() -> dict[str, Job]:
    modules = (
        importlib.import_module(f"{jobs.__name__}.{m.name}") for m in pkgutil.iter_modules(jobs.__path__)
    )
    return {job.name: job for module in modules for job in getattr(module, "JOBS", ())}


def medians(works: Sequence[Callable[[], Any]], repeats: int) -> list[tuple[float, Any]]:
    """Each one's median seconds and result. They take turns, so a drift in the machine's speed hits all."""
    times: list[list[float]] = [[] for _ in works]
    results: list[Any] = [None] * len(works)
    for _ in range(repeats):
        for index, work in enumerate(works):
            if sum(times[index]) < _ENOUGH_SECONDS:
                started = time.perf_counter()
                results[index] = work()
                times[index].append(time.perf_counter() - started)
    return list(zip(map(statistics.median, times), results, strict=True))


def _database(job: Job, native: bool, threads: int, scale: int = 1) -> tuple[Any, Any]:
    con = duckcop.connect(native=native)
    data = job.prepare(con, scale)
    con.execute(f"SET threads = {threads}; SET enable_progress_bar = false")
    return con, data


def _prepared(job: Job, native: bool, threads: int, scale: int = 1) -> tuple[Callable[[], Any], Any]:
    """The job's query on a database of its own, and its data."""
    con, data = _database(job, native, threads, scale)
    return lambda: job.query(con, data), data


def compare(name: str, repeats: int) -> str:
    job = all_jobs()[name]
    queries, data = zip(*(_prepared(job, native, n) for native in (True, False) for n in (1, 2)), strict=True)
    queries[-1]()  # loads the kernels into Python
    works = [lambda: job.peer(data[0]), *queries, *parallel_sorting()]
    (peer, theirs), *ours, (sorted_on_one, _), (sorted_on_two, _) = medians(works, repeats)
    for _, result in ours:
        job.check(result, theirs)
    peer *= job.peer_factor
    cells = []
    for (one, _), (two, _), target in zip(ours[::2], ours[1::2], job.targets, strict=True):
        ratio = f"{peer / one:,.1f} ({target:g}{' missed' if peer / one < target else ''})"
        should_scale = job.scales_with_threads and one > _SHORTEST_SCALING_SECONDS
        missed = " (missed)" if should_scale and one / two < _THREAD_TARGET else ""
        cells += [f"{one * 1e3:,.0f}", ratio, f"{one / two:.2f}{missed}"]
    cells.append(f"{sorted_on_one / sorted_on_two:.2f}")
    return f"| {name} | {job.peer_name} | {peer * 1e3:,.0f} | {' | '.join(cells)} |"


def cost_at_scale(name: str, scale: int) -> tuple[float, float]:
    """Seconds at one thread, and the process's peak memory in MB, test data included."""
    query, _ = _prepared(all_jobs()[name], native=True, threads=1, scale=scale)
    ((seconds, _),) = medians([query], repeats=5)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the jobs whose names hold one of these")
    parser.add_argument("--repeats", type=int, default=61)
    parser.add_argument("--growth", action="store_true", help="compare each job with ten times its size")
    arguments = parser.parse_args()
    names = [n for n in all_jobs() if any(word.lower() in n.lower() for word in arguments.words or [""])]
    duckcop.connect(native=True).close()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # the peers get one thread too
    # A fresh process per measurement, so that no job inherits another's heap.
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        if arguments.growth:
            print("| Job | ms | ms at 10× | Growth | Peak MB | Peak MB at 10× |\n|---|--:|--:|--:|--:|--:|")
            for name in names:
                (small, mb), (large, large_mb) = (
                    pool.submit(cost_at_scale, name, s).result() for s in (1, 10)
                )
                times = f"{small * 1e3:,.0f} | {large * 1e3:,.0f} | {large / small:.1f}"
                print(f"| {name} | {times} | {mb:,.0f} | {large_mb:,.0f} |", flush=True)
            return
        ours = " | ".join(f"{b} ms | × peer (target) | × on 2 threads" for b in ("Native", "Arrow"))
        print(f"| Job | Peer | Peer ms | {ours} | Machine × |\n|---|---|{'--:|' * 8}")
        for name in names:
            print(pool.submit(compare, name, arguments.repeats).result(), flush=True)


if __name__ == "__main__":
    main()
