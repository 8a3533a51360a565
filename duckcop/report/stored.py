"""Reads a study's stored results."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import duckdb
import pandas as pd

from duckcop.database.quoting import identifier
from duckcop.database.sqlfiles import Definition
from duckcop.studies.results import result_table, stored_results


@dataclass(frozen=True)
class Run:
    """A row of duckcop_results."""

    finished_at: datetime
    version: str
    seed: str | None
    settings: dict[str, str]  # without the study's name in front
    data_changed: bool
    settings_changed: bool

    @property
    def changes(self) -> str:
        """What has changed since the run; empty if its results are current."""
        changed = {"data": self.data_changed, "settings": self.settings_changed}
        return " and ".join(what for what, has_changed in changed.items() if has_changed)


def frame(con: duckdb.DuckDBPyConnection, query: str, parameters: Sequence[object] = ()) -> pd.DataFrame:
    rows = con.execute(query, parameters).df()
    # An integer column with a NULL arrives masked, and comparing its NA raises.
    masked = [name for name, dtype in rows.dtypes.items() if str(dtype).startswith("Int")]
    return rows.astype(dict.fromkeys(masked, float))


def _parsed_settings(study: str, line: str) -> dict[str, str]:
    pieces = re.split(rf"(?:^|; ){re.escape(study)}_(\w+)=", line)
    return dict(zip(pieces[1::2], pieces[2::2], strict=True))


def runs(con: duckdb.DuckDBPyConnection) -> dict[str, Run]:
    rows = con.execute(
        "SELECT study, finished_at, version, seed, settings, data_changed, settings_changed "
        "FROM duckcop_results"
    ).fetchall()
    return {
        study: Run(finished_at, version, seed, _parsed_settings(study, settings), *changed)
        for study, finished_at, version, seed, settings, *changed in rows
    }


def _shipped_columns(con: duckdb.DuckDBPyConnection, view: Definition) -> list[str]:
    """Those of duckcop's own definition, which a user's fork may lack."""
    try:
        return con.sql(view.body.strip().removeprefix("AS")).columns
    except duckdb.BinderException:  # it reads a fork, whose own missing columns are reported
        return []


def missing_parts(con: duckdb.DuckDBPyConnection, views: list[Definition]) -> list[str]:
    """The tables and columns that the stored results lack: an older version or a fork wrote them."""
    stored, missing = stored_results(con), []
    for view in views:
        if (table := result_table(view.name)) not in stored:
            missing.append(table)
        else:
            columns = con.sql(f"FROM {table}").columns
            missing += [f"{table}.{name}" for name in _shipped_columns(con, view) if name not in columns]
    return missing


@dataclass(frozen=True)
class Results:
    """A study's real rows or its simulated ones. The report takes them in turn, so they never mix."""

    con: duckdb.DuckDBPyConnection
    study: str
    settings: dict[str, str]
    simulated: bool

    def _table(self, what: str) -> str:
        return f"result_{self.study}_{what}".rstrip("_")

    def has(self, what: str) -> bool:
        """False for a table that the version which stored the results did not have."""
        return self._table(what) in stored_results(self.con)

    def read(self, what: str = "", **equal_to: object) -> pd.DataFrame:
        """The rows of result_<study>[_<what>] whose columns have the given values."""
        table = identifier(self._table(what))
        wanted = {"simulated": self.simulated, **equal_to}
        where = " AND ".join(f"{identifier(column)} = ?" for column in wanted)
        return frame(self.con, f"FROM {table} WHERE {where}", list(wanted.values()))
