"""What two threads can give at most on this machine just now."""

import functools
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

_SORTS = 50  # about as long as a grouped job


def _keep_to_half(is_lower: bool) -> None:
    """Linux may leave two threads that wake briefly on one processor."""
    if hasattr(os, "sched_setaffinity"):
        processors = sorted(os.sched_getaffinity(0))
        half = len(processors) // 2
        os.sched_setaffinity(0, (processors[:half] if is_lower else processors[half:]) or processors)


def parallel_sorting() -> list[Callable[[], Any]]:
    """Work with no serial part, on one thread and on two. A busy host holds its speed-up well below 2."""
    values = np.random.default_rng(1).random(20_000)
    pools = [ThreadPoolExecutor(1, initializer=_keep_to_half, initargs=(lower,)) for lower in (True, False)]

    def sort_each(tasks: Iterable[int], scratch: np.ndarray) -> None:
        for _ in tasks:
            np.copyto(scratch, values)
            scratch.sort()  # frees the GIL

    def on_threads(count: int) -> None:
        tasks = iter(range(_SORTS))
        wait([pools[i].submit(sort_each, tasks, scratches[i]) for i in range(count)])

    scratches = np.empty((2, len(values)))
    return [functools.partial(on_threads, count) for count in (1, 2)]
