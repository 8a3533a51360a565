"""--json: a command's whole outcome as one document on standard output."""

import argparse
import dataclasses
import json
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def add_json_option(parser: argparse.ArgumentParser) -> None:
    """`main` then reports the command's errors as JSON too. The command must print nothing else."""
    parser.add_argument("--json", action="store_true", help="print one JSON document, also after an error")


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None  # JSON has no NaN
    if value is None or isinstance(value, str | int):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


def print_json(error: str | None = None, **fields: Any) -> None:
    """Prints `ok`, `error` and the fields. Dates become ISO text, and dataclasses objects."""
    print(json.dumps(_plain({"ok": error is None, "error": error, **fields}), indent=2))


def query_records(
    con: "DuckDBPyConnection", query: str, parameters: Sequence[object] = ()
) -> list[dict[str, Any]]:
    rows = con.execute(query, parameters).fetchall()
    names = [column[0] for column in con.description]
    return [dict(zip(names, row, strict=True)) for row in rows]
