"""Shows on standard error that long work is still going."""

import functools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.progress import Progress

_QUIET_SECONDS = 0.5
_TERMINAL_SECONDS = 0.2
_LOG_SECONDS = 10.0
_display_lock = threading.Lock()


@functools.cache
def _display() -> "Progress":
    """One for the process, so that work within work gets a line of its own."""
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn

    return Progress(
        SpinnerColumn("line"),
        TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )


def _redraw(line: Callable[[], str], finished: threading.Event) -> None:
    if finished.wait(_QUIET_SECONDS):
        return
    first = line()
    with _display_lock:
        display = _display()
        task = display.add_task(first, total=None)
        display.start()
        display.console.show_cursor()  # a process that is killed must not leave it hidden
    try:
        while not finished.wait(_TERMINAL_SECONDS):
            display.update(task, description=line(), refresh=True)
    finally:
        with _display_lock:
            if len(display.tasks) == 1:
                display.stop()
            display.remove_task(task)


def _log(line: Callable[[], str], finished: threading.Event) -> None:
    while not finished.wait(_LOG_SECONDS):
        print(line(), file=sys.stderr, flush=True)


@contextmanager
def ticking(label: str, detail: Callable[[], str] = lambda: "") -> Iterator[None]:
    """Redraw one line on a terminal; elsewhere, write a line every ten seconds. Quick work shows nothing."""
    started, finished = time.monotonic(), threading.Event()

    def line() -> str:
        return f"{label}: {time.monotonic() - started:.0f} s{detail()}"

    show = _redraw if sys.stderr.isatty() else _log
    ticker = threading.Thread(target=show, args=(line, finished), daemon=True)
    ticker.start()
    try:
        yield
    finally:
        finished.set()
        ticker.join()
