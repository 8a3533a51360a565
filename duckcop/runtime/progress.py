"""Shows on standard error that long work is still going."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_TERMINAL_SECONDS = 0.5
_LOG_SECONDS = 10.0


@contextmanager
def ticking(label: str, detail: Callable[[], str] = lambda: "") -> Iterator[None]:
    """Redraw one line on a terminal; elsewhere, write a line every ten seconds. Quick work shows nothing."""
    on_terminal = sys.stderr.isatty()
    erase = "\r\033[K" if on_terminal else ""
    started, finished = time.monotonic(), threading.Event()

    def tick() -> None:
        while not finished.wait(_TERMINAL_SECONDS if on_terminal else _LOG_SECONDS):
            line = f"{erase}{label}: {time.monotonic() - started:.0f} s{detail()}"
            print(line, end="" if on_terminal else "\n", file=sys.stderr, flush=True)
        print(erase, end="", file=sys.stderr, flush=True)

    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield
    finally:
        finished.set()
        ticker.join()
