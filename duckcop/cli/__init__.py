"""The `duckcop` command."""

import argparse
import importlib
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence

from duckcop import __version__
from duckcop.cli import commands
from duckcop.errors import DuckcopError, is_interruption, plain_message

_INTERRUPTED = 130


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
    return parser


def _is_duckdb_error(error: BaseException) -> bool:
    return "duckdb" in sys.modules and isinstance(error, sys.modules["duckdb"].Error)


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a series name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.formatwarning = lambda message, *_, **__: f"duckcop: warning: {message}\n"
    try:
        return int(arguments.run(arguments) or 0)
    except BrokenPipeError:  # as in `duckcop sql ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (Exception, KeyboardInterrupt) as error:
        if is_interruption(error):
            erase = "\r\033[K" if sys.stderr.isatty() else ""  # the progress line may still be there
            print(f"{erase}duckcop: interrupted", file=sys.stderr)
            return _INTERRUPTED
        if not (isinstance(error, DuckcopError | OSError) or _is_duckdb_error(error)):
            raise
        print(f"duckcop: {plain_message(error)}", file=sys.stderr)
        return 1
