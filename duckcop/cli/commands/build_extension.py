"""duckcop build-extension: the files that the stock shell and BI drivers load."""

import argparse
from pathlib import Path
from typing import Any


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("build-extension", help="write duckcop.duckdb_extension and duckcop.sql")
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, default=Path(), help="default: this folder"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.bindings.native import EXTENSION_FILE, cached_extension
    from duckcop.database.startup import SCRIPT_FILE, startup_script
    from duckcop.runtime.files import remove_abandoned, write_atomically

    arguments.output.mkdir(parents=True, exist_ok=True)
    extension, script = arguments.output / EXTENSION_FILE, arguments.output / SCRIPT_FILE
    remove_abandoned(arguments.output)
    write_atomically(extension, cached_extension().read_bytes())
    write_atomically(script, startup_script(extension).encode())
    print(f"Wrote {extension} and {script}. Use them with: duckdb -unsigned -init {script} DB")
