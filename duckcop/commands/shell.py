"""duckcop shell: the stock DuckDB shell with everything loaded."""

import argparse
import importlib.util
import os
import shutil
from pathlib import Path
from typing import Any

from duckcop.errors import DuckcopError


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "shell",
        help="start the stock DuckDB shell with the extension loaded",
        description="The extension is unsigned, so the shell starts with -unsigned.",
    )
    parser.add_argument("database", metavar="DB", nargs="?", default=":memory:")
    parser.add_argument("options", nargs=argparse.REMAINDER, help="passed on, such as -readonly or -c QUERY")
    parser.set_defaults(run=run)


def stock_shell() -> str:
    """The binary inside the duckdb-cli package, else the one on PATH."""
    package = importlib.util.find_spec("duckdb_cli")
    folders = list(package.submodule_search_locations or ()) if package else []
    found = shutil.which("duckdb", path=os.pathsep.join([*folders, os.environ.get("PATH", "")]))
    if found is None:
        raise DuckcopError("there is no `duckdb` shell on PATH; run `pip install duckdb-cli`")
    return found


def run(arguments: argparse.Namespace) -> None:
    from duckcop.bindings.native import SCRIPT_FILE, cached_extension, startup_script
    from duckcop.compiler.cache import write_atomically
    from duckcop.connection import is_write_protected

    shell = stock_shell()
    database = arguments.database
    if database != ":memory:" and not Path(database).exists():
        raise DuckcopError(
            f"there is no database at {database}; `duckcop import` or `duckcop init` makes one"
        )
    extension = cached_extension()
    script = extension.with_name(SCRIPT_FILE)
    write_atomically(script, startup_script(extension).encode())
    access = ["-readonly"] if is_write_protected(database) else []
    os.execv(shell, [shell, "-unsigned", *access, "-init", str(script), database, *arguments.options])
