"""Times each job through SQL under both bindings, beside its peer, and checks that the results agree.

A job that fails gets a row that says so, and the others go on. The exit code is then 1.
"""

import argparse
import importlib
import multiprocessing
import os
import re
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import duckcop
from benchmarks.job import Job
from benchmarks.measure import Comparison, Effort, compare, cost_at_scale
from duckcop.runtime.files import write_atomically

TOPICS = ("ranks", "everyday", "copulas", "inference", "vines", "risk", "books", "instruments", "credit")

_THREAD_TARGET = 1.7
_SHORTEST_SCALING_SECONDS = 0.2  # in a shorter job, DuckDB's serial work decides
_JOB_SHARE = 0.25  # of the time limit, so that a job that hangs leaves time for the others
_HURRY_SHARE = 0.35  # with less of it left, jobs are repeated less
_HEADER = "| Job | Peer | Peer ms | Native ms | × peer | × on 2 threads | Arrow ms | × peer | Machine × |"
_TABLE = re.compile(r"^\| Job \| Peer \|.*\n(?:\|.*\n)*", re.MULTILINE)


def jobs_of(topic: str) -> dict[str, Job]:
    return {job.name: job for job in importlib.import_module(f"benchmarks.jobs.{topic}").JOBS}


def _send_back(pipe: Connection, measure: Callable[..., Any], topic: str, name: str, *arguments: Any) -> None:
    pipe.send(measure(jobs_of(topic)[name], *arguments))


@dataclass
class Run:
    words: list[str]
    effort: Effort
    limit: float  # seconds
    started: float = field(default_factory=time.monotonic)
    failures: list[str] = field(default_factory=list)
    misses: list[str] = field(default_factory=list)

    def jobs(self) -> Iterator[tuple[str, Job]]:
        for topic in TOPICS:
            try:
                found = jobs_of(topic)
            except Exception:
                traceback.print_exc()
                self.failures.append(f"benchmarks.jobs.{topic}: cannot be imported")
                continue
            for name, job in found.items():
                if any(word.lower() in name.lower() for word in self.words or [""]):
                    yield topic, job

    def apart(self, measure: Callable[..., Any], topic: str, job: Job, *arguments: Any) -> Any:
        """The measure of a job, from a process of its own. None if that fails or runs out of time."""
        left = self.started + self.limit - time.monotonic()
        seconds, effort = min(_JOB_SHARE * self.limit, left), self.effort
        if left < _HURRY_SHARE * self.limit:
            effort = replace(effort, repeats=min(effort.repeats, 3))
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe(duplex=False)
        process = context.Process(
            target=_send_back, args=(theirs, measure, topic, job.name, effort, *arguments)
        )
        process.start()
        theirs.close()
        try:
            if ours.poll(max(seconds, 0)):
                return ours.recv()
            self.failures.append(f"{job.name}: out of time")
        except EOFError:
            self.failures.append(f"{job.name}: failed")
        finally:
            process.kill()
            process.join()
        return None


def _ms(seconds: float) -> str:
    return f"{seconds * 1e3:,.{int(seconds < 0.01)}f}"


def _cells(found: Comparison) -> list[str]:
    native, arrow = (
        "" if found.fault else f"{found.peer / ours:,.1f}" for ours in (found.native, found.arrow)
    )
    on_two, machine = f"{found.on_two_threads:.2f}", f"{found.machine:.2f}"
    return [
        found.fault or _ms(found.peer),
        _ms(found.native),
        native,
        on_two,
        _ms(found.arrow),
        arrow,
        machine,
    ]


def _misses(job: Job, found: Comparison) -> list[str]:
    ratios = {"native": found.peer / found.native, "Arrow": found.peer / found.arrow}
    goals = [(*each, target) for each, target in zip(ratios.items(), job.targets, strict=True)]
    if job.scales_with_threads and found.native > _SHORTEST_SCALING_SECONDS:
        goals.append(("two threads", found.on_two_threads, _THREAD_TARGET))
    return [f"{job.name}: {what} {got:.2f}, target {goal:g}" for what, got, goal in goals if 0 < got < goal]


def beside_peers(run: Run) -> Iterator[str]:
    yield f"{_HEADER}\n|---|---|{'--:|' * 7}"
    for topic, job in run.jobs():
        cells = ["not measured", *[""] * 6]
        if found := run.apart(compare, topic, job):
            cells = _cells(found)
            run.misses += _misses(job, found)
            run.failures += [f"{job.name}: {found.fault}"] if found.fault else []
        share = f" (1/{job.peer_factor:.0f})" if job.peer_factor > 1 else ""
        yield f"| {job.name} | {job.peer_name}{share} | {' | '.join(cells)} |"


def growth(run: Run) -> Iterator[str]:
    yield "| Job | × the time | Peak MB | Peak MB at 10× |\n|---|--:|--:|--:|"
    for topic, job in run.jobs():
        small, large = (run.apart(cost_at_scale, topic, job, scale) for scale in (1, 10))
        if small and large:
            yield f"| {job.name} | {large[0] / small[0]:.1f} | {small[1]:,.0f} | {large[1]:,.0f} |"


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.run", description=__doc__)
    parser.add_argument("words", nargs="*", help="only the jobs whose names hold one of these")
    parser.add_argument("--repeats", type=int, default=31, help="the most runs of a query or a peer")
    parser.add_argument(
        "--seconds", type=float, help="repeat it only up to this total: 1.5, or 10 with --growth"
    )
    parser.add_argument("--minutes", type=float, help="the limit on all: 9, or 90 with --growth")
    purpose = parser.add_mutually_exclusive_group()
    purpose.add_argument("--write", type=Path, metavar="PAGE", help="replace the table in this page")
    purpose.add_argument("--growth", action="store_true", help="compare each job with ten times its size")
    arguments = parser.parse_args()
    if arguments.write and not _TABLE.search(arguments.write.read_text(encoding="utf-8")):
        parser.error(f"{arguments.write} has no table that starts with | Job | Peer |")
    return arguments


def main(arguments: argparse.Namespace) -> int:
    duckcop.connect(native=True).close()  # compiles, before the clock starts
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # the peers get one thread too
    seconds, minutes = (10, 90) if arguments.growth else (1.5, 9)
    effort = Effort(arguments.repeats, arguments.seconds or seconds)
    run, table = Run(arguments.words, effort, 60 * (arguments.minutes or minutes)), ""
    for row in (growth if arguments.growth else beside_peers)(run):
        print(row, flush=True)
        table += f"{row}\n"
    if page := arguments.write:
        write_atomically(page, _TABLE.sub(lambda _: table, page.read_text(encoding="utf-8"), 1).encode())
    for title, lines in (("Below target", run.misses), ("Failed", run.failures)):
        if lines:
            print(f"\n{title}:", *lines, sep="\n  ")
    print(f"\nTook {time.monotonic() - run.started:.0f} s.")
    return int(bool(run.failures))


if __name__ == "__main__":
    sys.exit(main(_arguments()))
