"""Checks a setting as it is stored. The studies check ranges and choices of words when they run."""

import re

import duckdb

from duckcop.database import sqlfiles
from duckcop.errors import DuckcopError
from duckcop.importer.definitions import period, require
from duckcop.importer.descriptions import stored_descriptions

_NUMBER = re.compile(r"[-+]?\d*\.?\d+(e[-+]?\d+)?", re.IGNORECASE)


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.strip("[] ").split(",")]


def _check_numbers(setting: sqlfiles.Setting, value: str) -> None:
    name, default = setting.name, setting.default
    if _NUMBER.fullmatch(default):
        if not _NUMBER.fullmatch(value):
            raise DuckcopError(f"The setting {name} is a number, such as {default}, not {value!r}.")
    elif all(map(_NUMBER.fullmatch, _items(default))) and not all(map(_NUMBER.fullmatch, _items(value))):
        raise DuckcopError(f"The setting {name} is a list of numbers, such as {default!r}, not {value!r}.")
    if name.endswith("_alphas") and not all(0 < float(item) <= 0.5 for item in _items(value)):
        raise DuckcopError(
            f"The setting {name} holds tail probabilities above 0 and up to 0.5, not {value!r}. "
            "For 99% confidence, give 0.01."
        )


def _check_series(con: duckdb.DuckDBPyConnection, setting: sqlfiles.Setting, series: str) -> None:
    name, stored = setting.name, stored_descriptions(con)
    require("series", series, stored)
    if setting.kind == "rate series" and stored[series].unit == "level":
        raise DuckcopError(f"The setting {name} names a rate, but {series!r} is stored as a price or level.")


def _checked(con: duckdb.DuckDBPyConnection, setting: sqlfiles.Setting, value: str) -> str:
    if not value:
        if setting.default:
            raise DuckcopError(
                f"The setting {setting.name} needs a value; --reset gives it {setting.default!r}."
            )
        return value
    if setting.name.endswith("_date"):
        return str(period(value)[setting.name.endswith("end_date")])
    if setting.kind:
        _check_series(con, setting, value)
    _check_numbers(setting, value)
    return value


def store_setting(con: duckdb.DuckDBPyConnection, name: str, value: str | None) -> None:
    """None restores the default."""
    declared = sqlfiles.settings()
    require("setting", name, declared)
    text = declared[name].default if value is None else _checked(con, declared[name], value.strip())
    con.execute("INSERT OR REPLACE INTO duckcop_settings VALUES (?, ?)", [name, text])
