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
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import duckcop
from benchmarks import jobs
from benchmarks.job import Job

_ENOUGH_SECONDS = 10  # a slow peer is repeated only while its runs total less than this


def all_jobs() -> dict[str, Job]:
    modules = (
        importlib.import_module(f"{jobs.__name__}.{m.name}") for m in pkgutil.iter_modules(jobs.__path__)
    )
    return {job.name: job for module in modules for job in getattr(module, "JOBS", ())}


def median_seconds(work: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    times: list[float] = []
    while len(times) < repeats and sum(times) < _ENOUGH_SECONDS:
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return statistics.median(times), result


def _timed(job: Job, con: Any, data: Any, threads: int, repeats: int) -> tuple[float, Any]:
    con.execute(f"SET threads = {threads}")
    return median_seconds(lambda: job.query(con, data), repeats)


def compare(name: str, repeats: int) -> str:
    job = all_jobs()[name]
    cells = []
    peer = None
    for native, target in zip((True, False), job.targets, strict=True):
        with duckcop.connect(native=native) as con:
            data = job.prepare(con, 1)
            job.query(con, data)
            peer = peer or median_seconds(lambda data=data: job.peer(data), repeats)
            (one, ours), (two, ours_on_two) = (_timed(job, con, data, threads, repeats) for threads in (1, 2))
        job.check(ours, peer[1])
        job.check(ours_on_two, peer[1])
        ratio = peer[0] * job.peer_factor / one
        missed = " missed" if ratio < target else ""
        cells += [f"{one * 1e3:,.1f}", f"{ratio:,.1f} ({target:g}{missed})", f"{one / two:.2f}"]
    assert peer is not None
    return f"| {name} | {job.peer_name} | {peer[0] * job.peer_factor * 1e3:,.0f} | {' | '.join(cells)} |"


def cost_at_scale(name: str, scale: int) -> tuple[float, float]:
    """Seconds at one thread, and the process's peak memory in MB, test data included."""
    job = all_jobs()[name]
    with duckcop.connect(native=True) as con:
        seconds, _ = _timed(job, con, job.prepare(con, scale), threads=1, repeats=3)
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the jobs whose names hold one of these")
    parser.add_argument("--repeats", type=int, default=7)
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
        print(f"| Job | Peer | Peer ms | {ours} |\n|---|---|{'--:|' * 7}")
        for name in names:
            print(pool.submit(compare, name, arguments.repeats).result(), flush=True)


if __name__ == "__main__":
    main()
