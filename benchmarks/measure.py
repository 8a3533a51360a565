"""Times one job. benchmarks.run calls this in a fresh process, so that no job inherits another's heap."""

import resource
import statistics
import time
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import duckcop
from benchmarks.job import Job
from benchmarks.machine import parallel_sorting


@dataclass
class Timed:
    """A piece of work, with the seconds of each run so far and its last result."""

    work: Callable[[], Any]
    clock: Callable[[], float] = time.perf_counter
    times: list[float] = field(default_factory=list)
    result: Any = None

    def run(self) -> None:
        started = self.clock()
        self.result = self.work()
        self.times.append(self.clock() - started)

    @property
    def seconds(self) -> float:
        return statistics.median_low(self.times)  # of two runs, the first has also loaded code


@dataclass(frozen=True)
class Effort:
    """Work is repeated this often, but only while its runs total less than these seconds."""

    repeats: int
    seconds: float


@dataclass(frozen=True)
class Comparison:
    """Seconds at one thread, and speed-ups on two."""

    native: float
    arrow: float
    peer: float
    on_two_threads: float
    machine: float
    fault: str  # why the peer's time cannot be compared, if it cannot


def _take_turns(works: Sequence[Timed], controls: Sequence[Timed], effort: Effort) -> None:
    """So that a drift in the machine's speed hits all."""
    for _ in range(effort.repeats):
        due = [work for work in works if sum(work.times) < effort.seconds]
        for work in [*due, *controls] if due else ():
            work.run()


def _prepared(job: Job, native: bool, threads: int, scale: int = 1) -> tuple[Timed, Any]:
    """The job's query on a database of its own, and its data."""
    con = duckcop.connect(native=native)
    data = job.prepare(con, scale)
    con.execute(f"SET threads = {threads}; SET enable_progress_bar = false")
    return Timed(lambda: job.query(con, data)), data


def compare(job: Job, effort: Effort) -> Comparison:
    native, data = _prepared(job, native=True, threads=1)
    on_two, _ = _prepared(job, native=True, threads=2)
    arrow, _ = _prepared(job, native=False, threads=1)
    ours, controls = [native, on_two, arrow], [Timed(work) for work in parallel_sorting()]
    peer, fault = Timed(lambda: job.peer(data)), ""
    try:
        if job.start_peer:
            job.start_peer(data)
        peer.run()
    except Exception:
        traceback.print_exc()
        fault = "the peer failed"
    _take_turns(ours if fault else [*ours, peer], controls, effort)
    try:
        for work in () if fault else ours:
            job.check(work.result, peer.result)
    except AssertionError:
        traceback.print_exc()
        fault = "the results differ"
    return Comparison(
        native.seconds,
        arrow.seconds,
        0.0 if fault else peer.seconds * job.peer_factor,
        native.seconds / on_two.seconds,
        controls[0].seconds / controls[1].seconds,
        fault,
    )


def cost_at_scale(job: Job, effort: Effort, scale: int) -> tuple[float, float]:
    """CPU seconds at one thread, and the process's peak memory in MB, test data included."""
    query, _ = _prepared(job, native=True, threads=1, scale=scale)
    query.clock = time.process_time
    _take_turns([query], [], effort)
    return query.seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
