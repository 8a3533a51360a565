"""Puts the macros and views of sql/ into a database, around the user's own objects."""

import hashlib
import re
import warnings
from collections.abc import Collection, Iterable

import duckdb

from duckcop.database import schema, sqlfiles
from duckcop.database.quoting import identifier, literal
from duckcop.database.sqlfiles import Definition
from duckcop.database.transactions import transaction
from duckcop.errors import DuckcopError

# Our objects' comments end in this mark. Replacing an object drops its comment, which makes it the user's.
_MARK = re.compile(r"\[duckcop \w+\]$")
_OBJECTS = """
    SELECT lower(name), kind, coalesce(comment, ''), database_name = 'temp' FROM (
        SELECT database_name, schema_name, function_name AS name, comment,
               if(function_type = 'macro', 'MACRO', 'MACRO TABLE') AS kind
        FROM duckdb_functions() WHERE NOT internal AND function_type IN ('macro', 'table_macro')
        UNION ALL SELECT database_name, schema_name, view_name, comment, 'VIEW' FROM duckdb_views()
        UNION ALL SELECT database_name, schema_name, table_name, NULL, 'VIEW' FROM duckdb_tables())
    WHERE database_name = 'temp' OR (database_name = current_database() AND schema_name = current_schema())
    ORDER BY 4
"""


def _kind(definition: Definition) -> str:
    return "MACRO TABLE" if definition.is_table_macro else definition.kind


def _comment(definition: Definition) -> str:
    fingerprint = hashlib.sha256(definition.body.encode()).hexdigest()[:10]
    return f"{definition.description} [duckcop {fingerprint}]".strip()


def _statements(definition: Definition, temporary: bool) -> str:
    target = f"{'temp.' if temporary else ''}{definition.name}"
    comment = f"COMMENT ON {_kind(definition)} {target} IS {literal(_comment(definition))};"
    return f"{definition.create(temporary)}\n{comment}"


def _comments(con: duckdb.DuckDBPyConnection) -> dict[tuple[str, str], str]:
    """The comment of each object in sight, by name and kind. A temporary one hides a stored one."""
    return {(name, kind): comment for name, kind, comment, _ in con.execute(_OBJECTS).fetchall()}


def _outdated(comments: dict[tuple[str, str], str], wanted: Iterable[Definition]) -> list[Definition]:
    outdated = []
    for definition in wanted:
        comment = comments.get((definition.name, _kind(definition)))
        if comment is not None and not _MARK.search(comment):
            message = (
                f"this database has its own {definition.name}, which is kept and used in place of duckcop's"
            )
            warnings.warn(message, stacklevel=4)
        elif comment != _comment(definition):
            outdated.append(definition)
    return outdated


def _create(con: duckdb.DuckDBPyConnection, definition: Definition, temporary: bool) -> None:
    try:
        con.execute(_statements(definition, temporary))
    except (duckdb.BinderException, duckdb.CatalogException, duckdb.ParserException) as error:
        raise DuckcopError(f"cannot create {definition.name}: {error}") from error


def install_stored(con: duckdb.DuckDBPyConnection) -> None:
    """Create or upgrade the tables, settings, macros and views. An up-to-date file is not written to."""
    with transaction(con):
        schema.upgrade(con)
        stored = {name for (name,) in con.execute("SELECT name FROM duckcop_settings").fetchall()}
        if added := [s for s in sqlfiles.settings().values() if s.name not in stored]:
            rows = ", ".join(f"({literal(s.name)}, {literal(s.default)})" for s in added)
            con.execute(f"INSERT INTO duckcop_settings VALUES {rows}")
        comments = _comments(con)
        for (name, kind), comment in comments.items():
            if _MARK.search(comment) and name not in sqlfiles.declared():
                con.execute(f"DROP {kind} {identifier(name)}")
        for definition in _outdated(comments, sqlfiles.definitions()):
            _create(con, definition, temporary=False)


def _stand_ins(leave_out: Collection[str] = ()) -> tuple[str, str]:
    """Scripts that create and drop empty temporary market tables.

    DuckDB binds a macro when it is created, so a study's tables must exist for that moment.
    """
    with duckdb.connect() as scratch:
        scratch.execute("\n".join(schema.migrations()))
        tables = scratch.execute(
            """
            SELECT table_name, string_agg('"' || column_name || '" ' || data_type, ', ' ORDER BY column_index)
            FROM duckdb_columns() WHERE NOT internal GROUP BY 1 ORDER BY 1
            """
        ).fetchall()
    tables = [(name, columns) for name, columns in tables if name not in leave_out]
    return (
        "\n".join(f"CREATE TEMP TABLE {name} ({columns});" for name, columns in tables),
        "\n".join(f"DROP TABLE temp.{name};" for name, _ in tables),
    )


def _without_study_views() -> list[Definition]:
    needed = {
        name for d in sqlfiles.definitions() if d.kind == "MACRO" for name in sqlfiles.names_used_by(d.name)
    }
    return [d for d in sqlfiles.definitions() if not d.is_study_view or d.name in needed]


def install_temporary(con: duckdb.DuckDBPyConnection) -> None:
    """Give this connection the current macros and views without writing to its file."""
    is_duckcop_database = schema.stored_version(con) > 0
    outdated = _outdated(
        _comments(con), sqlfiles.definitions() if is_duckcop_database else _without_study_views()
    )
    if not outdated:
        return
    # With no file to protect, plain macros are better: cursors do not see temporary ones.
    in_memory = con.execute(
        "SELECT path IS NULL FROM duckdb_databases() WHERE database_name = current_database()"
    ).fetchall()[0][0]
    own_temporary = con.execute("SELECT lower(table_name) FROM duckdb_tables() WHERE temporary").fetchall()
    create, drop = _stand_ins(leave_out={name for (name,) in own_temporary})
    con.execute(create)
    try:
        for definition in outdated:
            _create(con, definition, temporary=definition.kind == "VIEW" or not in_memory)
    finally:
        con.execute(drop)


def refreshing_script(con: duckdb.DuckDBPyConnection) -> str:
    """SQL that hides a duckcop database's out-of-date macros and views behind temporary ones."""
    return "\n".join(
        _statements(d, temporary=True) for d in _outdated(_comments(con), sqlfiles.definitions())
    )


def temporary_script() -> str:
    """SQL that gives any database the public functions for one connection, changing nothing in it."""
    create, drop = _stand_ins()
    return "\n".join([create, *(_statements(d, temporary=True) for d in _without_study_views()), drop])
