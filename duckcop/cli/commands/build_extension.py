"""duckcop build-extension: the files that the stock shell and BI drivers load."""

import argparse
from pathlib import Path
from typing import Any

from duckcop.compiler.target import CROSS_BUILT


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser("build-extension", help="write duckcop.duckdb_extension and duckcop.sql")
    parser.add_argument(
        "-o", "--output", metavar="DIR", type=Path, default=Path(), help="default: this folder"
    )
    parser.add_argument(
        "--platform",
        choices=CROSS_BUILT,
        help="build for any machine of this platform, with ziglang; default: for this machine alone",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    from duckcop.bindings.native import EXTENSION_FILE, cached_extension, portable_extension
    from duckcop.database.startup import SCRIPT_FILE, startup_script
    from duckcop.runtime.files import remove_abandoned, write_atomically

    arguments.output.mkdir(parents=True, exist_ok=True)
    extension, script = arguments.output / EXTENSION_FILE, arguments.output / SCRIPT_FILE
    remove_abandoned(arguments.output)
    if arguments.platform:  # the files will move, so the script holds no path of this machine
        built, loaded = portable_extension(arguments.platform), f"./{EXTENSION_FILE}"
        use = f"Use them from their folder, with: duckdb -unsigned -init {SCRIPT_FILE} DB"
    else:
        built, loaded = cached_extension(), str(extension.absolute())
        use = f"Use them with: duckdb -unsigned -init {script} DB"
    write_atomically(extension, built.read_bytes())
    write_atomically(script, startup_script(loaded).encode())
    print(f"Wrote {extension} and {script}. {use}")
