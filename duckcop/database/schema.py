"""Creates duckcop's tables, and upgrades them from one schema version to the next."""

import functools
import itertools
import re
from collections.abc import Collection

import duckdb

from duckcop.database.quoting import literal
from duckcop.database.resources import shipped
from duckcop.errors import DuckcopError
from duckcop.kernels.pricing.instruments.instruments import NAMES as MEASURES

_STATEMENT = re.compile(r"^((?:CREATE TABLE|INSERT INTO|ALTER TABLE) (\w+).*?;)$", re.MULTILINE | re.DOTALL)
_TABLE = re.compile(r"^CREATE TABLE (\w+) \((.*?)^\);", re.MULTILINE | re.DOTALL)
_COLUMN = re.compile(r"^    ([a-z]\w*) ", re.MULTILINE)
_MEASURE_CHECK = re.compile(r"CHECK\(\(measure IN \(([^)]*)\)")
_ATTACHED_TO_POSITIONS = """
    SELECT sql, NULL FROM duckdb_indexes() WHERE {here}
    UNION ALL SELECT 'COMMENT ON TABLE positions', comment
    FROM duckdb_tables() WHERE {here} AND comment IS NOT NULL
    UNION ALL SELECT 'COMMENT ON COLUMN positions."' || replace(column_name, '"', '""') || '"', comment
    FROM duckdb_columns() WHERE {here} AND comment IS NOT NULL
"""
_COLUMNS_IN_SIGHT = """
    SELECT lower(table_name), list(lower(column_name)) FROM duckdb_columns()
    WHERE database_name = current_database() AND schema_name = current_schema() AND NOT internal GROUP BY 1
"""


@functools.cache
def migrations() -> list[str]:
    """The script that leads to each version, from 1 on: all the files that start with its number."""
    paths = sorted((shipped("sql") / "schema").glob("*.sql"))
    return [
        "\n".join(path.read_text(encoding="utf-8") for path in files)
        for _, files in itertools.groupby(paths, key=lambda path: path.name[:3])
    ]


def _columns_by_table(scripts: list[str]) -> dict[str, list[str]]:
    return {name: _COLUMN.findall(body) for name, body in _TABLE.findall("\n".join(scripts))}


def table_names() -> list[str]:
    return list(_columns_by_table(migrations()))


def existing_relations(con: duckdb.DuckDBPyConnection) -> set[str]:
    """The tables and views of the current schema, in lower case."""
    rows = con.execute(
        """
        SELECT lower(name) FROM (
            SELECT database_name, schema_name, table_name AS name FROM duckdb_tables()
            UNION ALL SELECT database_name, schema_name, view_name FROM duckdb_views())
        WHERE database_name = current_database() AND schema_name = current_schema()
        """
    ).fetchall()
    return {name for (name,) in rows}


def foreign_tables(con: duckdb.DuckDBPyConnection) -> set[str]:
    """The user's own tables whose names a later schema version has since come to need."""
    found = dict(con.execute(_COLUMNS_IN_SIGHT).fetchall())
    ours = _columns_by_table(migrations()[1:])
    return {name for name in ours.keys() & found.keys() if not set(ours[name]) <= set(found[name])}


def usable_tables(con: duckdb.DuckDBPyConnection) -> set[str]:
    """Those of duckcop's tables that this database has."""
    found = dict(con.execute(_COLUMNS_IN_SIGHT).fetchall())
    return {
        name
        for name, columns in _columns_by_table(migrations()).items()
        if set(columns) <= set(found.get(name, ()))
    }


def foreign_table_advice(names: Collection[str]) -> str:
    return (
        f"this database has its own {', '.join(sorted(names))}, with other columns than duckcop's table of "
        "that name. It is kept; rename it, and duckcop creates the one that it needs"
    )


def require_tables(con: duckdb.DuckDBPyConnection, *names: str) -> None:
    """Call it before writing to a table that came after version 1."""
    if taken := foreign_tables(con).intersection(names):
        raise DuckcopError(foreign_table_advice(taken))


def stored_version(con: duckdb.DuckDBPyConnection) -> int:
    """0 where there are no duckcop tables. A version newer than this release is refused."""
    if "duckcop_settings" not in existing_relations(con):
        return 0
    row = con.execute(
        "SELECT try_cast(value AS INTEGER) FROM duckcop_settings WHERE name = 'schema_version'"
    ).fetchone()
    if row is None or row[0] is None:
        raise DuckcopError(
            "the table duckcop_settings has lost its schema_version row; put it back to open this database"
        )
    if row[0] > len(migrations()):
        raise DuckcopError(
            f"this database has schema version {row[0]}, from a newer duckcop; "
            f"this one reads up to version {len(migrations())}. Upgrade duckcop to open it."
        )
    return int(row[0])


def _allow_every_measure(con: duckdb.DuckDBPyConnection) -> None:
    """Widen the check on positions.measure to the list of instruments. DuckDB can only rebuild the table."""
    here = (
        "database_name = current_database() AND schema_name = current_schema() AND table_name = 'positions'"
    )
    for (table,) in con.execute(f"SELECT sql FROM duckdb_tables() WHERE {here}").fetchall():
        check = _MEASURE_CHECK.search(table)
        allowed = re.findall(r"'(\w+)'", check[1]) if check else []
        if not check or set(allowed) >= set(MEASURES) or "positions" in foreign_tables(con):
            return
        attached = con.execute(_ATTACHED_TO_POSITIONS.format(here=here)).fetchall()
        wider = ", ".join(map(literal, dict.fromkeys([*allowed, *MEASURES])))
        con.execute("CREATE TEMP TABLE _dc_positions_before AS FROM positions; DROP TABLE positions")
        con.execute(table[: check.start(1)] + wider + table[check.end(1) :])
        con.execute("INSERT INTO positions FROM _dc_positions_before; DROP TABLE _dc_positions_before")
        for statement, comment in attached:
            con.execute(statement if comment is None else f"{statement} IS {literal(comment)}")


def upgrade(con: duckdb.DuckDBPyConnection) -> None:
    """Bring the tables up to date, inside the caller's transaction. A user's own table is never touched."""
    version, existing, scripts = stored_version(con), existing_relations(con), migrations()
    if version == 0 and (taken := existing & _columns_by_table(scripts[:1]).keys()):
        raise DuckcopError(
            f"this database already has its own {', '.join(sorted(taken))}, a name that duckcop needs. "
            "Rename it, or use duckcop.register(con), which creates no tables."
        )
    ours = _columns_by_table(scripts[:version]).keys() - foreign_tables(con)
    for reached, script in enumerate(scripts, 1):
        for statement, table in _STATEMENT.findall(script):
            if table not in existing or (reached > version and table in ours):
                con.execute(statement)
    _allow_every_measure(con)
    if version < len(scripts):
        con.execute(f"INSERT OR REPLACE INTO duckcop_settings VALUES ('schema_version', '{len(scripts)}')")
