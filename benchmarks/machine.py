"""What two threads can give at most on this machine just now."""

import functools
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

_SORTS = 50  # about as long as a grouped job


def parallel_sorting() -> list[Callable[[], Any]]:
    """Work with no serial part, on one thread and on two. A busy host holds its speed-up well below 2."""
    values, pool = np.random.default_rng(1).random(20_000), ThreadPoolExecutor(1)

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
