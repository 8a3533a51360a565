"""The `duckcop` command."""

import argparse
import contextlib
import importlib
import io
import os
import pkgutil
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Sequence

from duckcop import __version__
from duckcop.cli import commands
from duckcop.cli.output import print_json
from duckcop.errors import DuckcopError, LockedError, is_interruption, plain_message

_INTERRUPTED = 130
_ERASE_LINE = "\n" if sys.platform == "win32" else "\r\033[K"  # older consoles print such codes
_PATIENT_COMMANDS = ("book", "convert", "export", "import", "instruments", "quality", "report", "risk", "run")
_USUAL_WAIT = 600
_RETRY_SECONDS = 0.5


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="duckcop", description="Copula and credit-risk analytics in DuckDB."
    )
    parser.add_argument("--version", action="version", version=f"duckcop {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        if hasattr(module, "add_parser"):
            module.add_parser(subparsers)
    for name in _PATIENT_COMMANDS:
        subparsers.choices[name].add_argument(
            "--wait",
            type=float,
            nargs="?",
            const=_USUAL_WAIT,
            default=0,
            metavar="SECONDS",
            help=f"wait this long (default {_USUAL_WAIT}) for a database that another program holds",
        )
    return parser


def _is_duckdb_error(error: BaseException) -> bool:
    return "duckdb" in sys.modules and isinstance(error, sys.modules["duckdb"].Error)


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    if "--json" not in argv:
        return _parser().parse_args(argv)
    try:
        with contextlib.redirect_stderr(io.StringIO()) as complaint:
            return _parser().parse_args(argv)
    except SystemExit as stop:
        if stop.code:
            sys.stderr.write(complaint.getvalue())
            print_json(complaint.getvalue().partition(": error: ")[2].strip())
        raise


def _explain(error: BaseException) -> tuple[str, int | None]:
    """The message and the exit code, which is None for a fault in duckcop itself."""
    if is_interruption(error):
        return "interrupted", _INTERRUPTED
    if isinstance(error, DuckcopError | OSError) or _is_duckdb_error(error):
        return plain_message(error), 1
    return f"{type(error).__name__}: {error}", None


def _on_ctrl_c(*_: object) -> None:
    if interrupt_all := getattr(sys.modules.get("duckcop.database.connection"), "interrupt_all", None):
        interrupt_all()
    raise KeyboardInterrupt


@contextlib.contextmanager
def _heeding_ctrl_c() -> Iterator[None]:
    """Also cancel the query: as it plans one, DuckDB drops a KeyboardInterrupt that a UDF meets."""
    is_ours = threading.current_thread() is threading.main_thread()
    if is_ours := is_ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _on_ctrl_c)
    try:
        yield
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _run_when_free(arguments: argparse.Namespace) -> int:
    deadline = time.monotonic() + getattr(arguments, "wait", 0)
    is_waiting = False
    while True:
        try:
            return int(arguments.run(arguments) or 0)
        except LockedError:
            if not time.monotonic() < deadline:
                raise
            if not is_waiting:
                print(
                    f"duckcop: waiting for {arguments.database}, which is locked", file=sys.stderr, flush=True
                )
            is_waiting = True
            time.sleep(_RETRY_SECONDS)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parse(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a series name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"duckcop: warning: {message}\n"
    try:
        with _heeding_ctrl_c():
            return _run_when_free(arguments)
    except BrokenPipeError:  # as in `duckcop sql ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (Exception, KeyboardInterrupt) as error:
        message, code = _explain(error)
        if getattr(arguments, "json", False):
            print_json(message)
        if code is None:
            raise
        # The progress line may still be there.
        erase = _ERASE_LINE if code == _INTERRUPTED and sys.stderr.isatty() else ""
        print(f"{erase}duckcop: {message}", file=sys.stderr)
        return code
