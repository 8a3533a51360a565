"""duckcop shell: the stock DuckDB shell with everything loaded."""

import argparse
import importlib.util
import os
import shutil
import signal
import subprocess
import sys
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


def _refreshed_macros(database: str) -> str | None:
    """None unless the database stores its own macros, which may include the user's forks."""
    from duckcop.database.connection import open_database
    from duckcop.database.install import refreshing_script
    from duckcop.database.schema import stored_version

    if database == ":memory:":
        return None
    with open_database(database, read_only=True) as con:
        return refreshing_script(con) if stored_version(con) else None


def _become(command: list[str]) -> int:
    if sys.platform != "win32":
        os.execv(command[0], command)
    # There, execv would return to the prompt while the shell still read from the console.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


def run(arguments: argparse.Namespace) -> int:
    from duckcop.bindings.native import cached_extension
    from duckcop.compiler.cache import cache_directory
    from duckcop.compiler.keys import digest
    from duckcop.database.connection import is_write_protected, require_existing
    from duckcop.database.startup import startup_script
    from duckcop.runtime.files import write_atomically

    shell, database = stock_shell(), arguments.database
    require_existing(database)
    extension = cached_extension()
    text = startup_script(extension, _refreshed_macros(database))
    script = cache_directory() / f"start-{digest([text])}.sql"
    write_atomically(script, text.encode(), mode=0o600)
    access = ["-readonly"] if is_write_protected(database) else []
    return _become([shell, "-unsigned", *access, "-init", str(script), database, *arguments.options])
