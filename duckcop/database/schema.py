"""Creates the market tables, and upgrades them from one schema version to the next."""

import re

import duckdb

from duckcop.database.resources import shipped
from duckcop.errors import DuckcopError


def migrations() -> list[str]:
    """The script that leads to each version, from 1 on."""
    return [path.read_text(encoding="utf-8") for path in sorted((shipped("sql") / "schema").glob("*.sql"))]


def table_names() -> list[str]:
    return re.findall(r"^CREATE TABLE (\w+)", "\n".join(migrations()), re.MULTILINE)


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


def upgrade(con: duckdb.DuckDBPyConnection) -> None:
    """Bring the tables up to date, inside the caller's transaction."""
    version = stored_version(con)
    if version == 0 and (taken := existing_relations(con) & set(table_names())):
        raise DuckcopError(
            f"this database already has its own {', '.join(sorted(taken))}, a name that duckcop needs. "
            "Rename it, or use duckcop.register(con), which creates no tables."
        )
    for reached, script in enumerate(migrations()[version:], version + 1):
        con.execute(script)
        con.execute(f"INSERT OR REPLACE INTO duckcop_settings VALUES ('schema_version', '{reached}')")
