"""Puts the macros and views of sql/ into a database, around the user's own objects."""

import functools
import hashlib
import re
import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import duckdb

from duckcop.database import schema, sqlfiles, unbound
from duckcop.database.quoting import identifier, literal
from duckcop.database.sqlfiles import Definition
from duckcop.database.transactions import transaction
from duckcop.errors import DuckcopError

_MOST_NAMES = 5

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
_BODIES = """
    SELECT lower(function_name), macro_definition FROM duckdb_functions()
    WHERE database_name = current_database() AND macro_definition IS NOT NULL
    UNION ALL SELECT lower(view_name), sql FROM duckdb_views() WHERE database_name = current_database()
"""


def is_duckcops(comment: str) -> bool:
    return _MARK.search(comment) is not None


def _kind(definition: Definition) -> str:
    return "MACRO TABLE" if definition.is_table_macro else definition.kind


@functools.cache
def _comment(definition: Definition) -> str:
    fingerprint = hashlib.sha256(definition.create().encode()).hexdigest()[:10]
    return f"{definition.description} [duckcop {fingerprint}]".strip()


def _statements(definition: Definition, temporary: bool, with_overloads: bool = True) -> str:
    target = f"{'temp.' if temporary else ''}{definition.name}"
    comment = f"COMMENT ON {_kind(definition)} {target} IS {literal(_comment(definition))};"
    return f"{definition.create(temporary, with_overloads)}\n{comment}"


def _comments(con: duckdb.DuckDBPyConnection) -> dict[tuple[str, str], str]:
    """The comment of each object in sight, by name and kind. A temporary one hides a stored one."""
    return {(name, kind): comment for name, kind, comment, _ in con.execute(_OBJECTS).fetchall()}


def _users_own(comments: dict[tuple[str, str], str], wanted: Iterable[Definition]) -> set[str]:
    return {d.name for d in wanted if not is_duckcops(comments.get((d.name, _kind(d)), _comment(d)))}


def _outdated(comments: dict[tuple[str, str], str], wanted: Sequence[Definition]) -> list[Definition]:
    own = _users_own(comments, wanted)
    for name in sorted(own):
        warnings.warn(f"this database has its own {name}, which is kept in place of duckcop's", stacklevel=4)
    return [d for d in wanted if d.name not in own and comments.get((d.name, _kind(d))) != _comment(d)]


@functools.cache
def _optional_tables() -> dict[str, str]:
    """The tables that SQL reads through a view `_dc_<table>`, by that view. The rest works without them."""
    return {view: table for table in schema.table_names() if (view := f"_dc_{table}") in sqlfiles.declared()}


def _definitions_beside(foreign: Collection[str]) -> list[Definition]:
    """Every macro and view, with no rows in place of an optional table that is the user's own."""
    emptied = {view: table for view, table in _optional_tables().items() if table in foreign}
    return [
        replace(d, body=f" AS {_empty_queries()[emptied[d.name]]};") if d.name in emptied else d
        for d in sqlfiles.definitions()
    ]


def _resting_on(objects: Collection[str], tables: Collection[str] = ()) -> set[str]:
    """The definitions that use any of these macros, views or tables, directly or through others."""
    resting: set[str] = set()
    tables = set(tables) - set(_optional_tables().values())
    for d in sqlfiles.definitions() if objects or tables else ():
        uses_object = any(name in objects or name in resting for name in sqlfiles.names_used_by(d.name))
        if uses_object or any(re.search(rf"\b{table}\b", d.body) for table in tables):
            resting.add(d.name)
    return resting


def _to_create(
    con: duckdb.DuckDBPyConnection, comments: dict[tuple[str, str], str]
) -> tuple[list[Definition], set[str]]:
    """What is out of date, and the names of all that rests on a fork or a namesake of the user's."""
    if foreign := schema.foreign_tables(con):
        warnings.warn(schema.foreign_table_advice(foreign), stacklevel=4)
    doubtful = _resting_on(_users_own(comments, sqlfiles.definitions()), foreign)
    return _outdated(comments, _definitions_beside(foreign)), doubtful


def _drop_retired(con: duckdb.DuckDBPyConnection, comments: dict[tuple[str, str], str]) -> None:
    """An earlier release's macros and views go, except those that the user's own still call."""
    retired = {
        key for key, comment in comments.items() if is_duckcops(comment) and key[0] not in sqlfiles.declared()
    }
    if not retired:
        return
    bodies = con.execute(_BODIES).fetchall()
    callers = {name for (name, _), comment in comments.items() if not is_duckcops(comment)}
    while callers:
        words = {
            word for name, body in bodies if name in callers for word in re.findall(r"\w+", body.lower())
        }
        callers = {name for name, _ in retired} & words
        retired = {key for key in retired if key[0] not in callers}
    for name, kind in sorted(retired):
        con.execute(f"DROP {kind} {identifier(name)}")


def _stores_typed_macros(con: duckdb.DuckDBPyConnection) -> bool:
    query = "SELECT tags['storage_version'] FROM duckdb_databases() WHERE database_name = current_database()"
    return not re.match(r"v(0|1\.[0-3])\.", con.execute(query).fetchall()[0][0] or "")


def _create(con: duckdb.DuckDBPyConnection, definition: Definition, temporary: bool) -> None:
    with_overloads = bool(definition.overloads) and (temporary or _stores_typed_macros(con))
    try:
        con.execute(_statements(definition, temporary, with_overloads))
    except (duckdb.BinderException, duckdb.CatalogException, duckdb.ParserException) as error:
        raise DuckcopError(f"cannot create {definition.name}: {error}") from error


def _warn_of_skipped(definitions: Iterable[Definition]) -> None:
    if names := [d.name for d in definitions if d.is_public]:
        more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
        message = f"left out, for a name that this database has taken: {', '.join(names[:_MOST_NAMES])}{more}"
        warnings.warn(message, stacklevel=4)


def _try_each(con: duckdb.DuckDBPyConnection, doubtful: Sequence[Definition], temporary: bool) -> None:
    """Outside any transaction, which a failure would abort."""
    skipped = []
    for definition in doubtful:
        try:
            _create(con, definition, temporary)
        except DuckcopError:
            skipped.append(definition)
    _warn_of_skipped(skipped)


def install_stored(con: duckdb.DuckDBPyConnection) -> None:
    """Create or upgrade the tables, settings, macros and views. An up-to-date file is not written to."""
    with transaction(con):
        schema.upgrade(con)
        stored = {name for (name,) in con.execute("SELECT name FROM duckcop_settings").fetchall()}
        if added := [s for s in sqlfiles.settings().values() if s.name not in stored]:
            rows = ", ".join(f"({literal(s.name)}, {literal(s.default)})" for s in added)
            con.execute(f"INSERT INTO duckcop_settings VALUES {rows}")
        comments = _comments(con)
        _drop_retired(con, comments)
        outdated, doubtful = _to_create(con, comments)
        for definition in outdated:
            if definition.name not in doubtful:
                _create(con, definition, temporary=False)
    _try_each(con, [d for d in outdated if d.name in doubtful], temporary=False)


@functools.cache
def _empty_queries() -> dict[str, str]:
    """For each of duckcop's tables, a query with its columns and no rows."""
    with duckdb.connect() as scratch:
        scratch.execute("\n".join(schema.migrations()))
        tables = scratch.execute(
            """
            SELECT table_name,
                   string_agg(format('NULL::{} AS "{}"', data_type, column_name) ORDER BY column_index)
            FROM duckdb_columns() WHERE NOT internal GROUP BY 1 ORDER BY 1
            """
        ).fetchall()
    return {name: f"SELECT {columns} WHERE false" for name, columns in tables}


def _stand_ins(tables: Collection[str]) -> str:
    """Empty views in place of tables. DuckDB binds a macro when it is created, so its tables must exist.

    Unlike a temporary table, a view refuses rows that would be lost.
    """
    return "\n".join(f"CREATE OR REPLACE TEMP VIEW {name} AS {_empty_queries()[name]};" for name in tables)


def _without_stand_ins(tables: Collection[str]) -> str:
    return "\n".join(f"DROP VIEW temp.{name};" for name in tables)


def _what_an_older_file_lacks(con: duckdb.DuckDBPyConnection) -> str:
    existing = schema.existing_relations(con)
    return _stand_ins([name for name in schema.table_names() if name not in existing])


def _without_study_views() -> list[Definition]:
    needed = {
        name for d in sqlfiles.definitions() if d.kind == "MACRO" for name in sqlfiles.names_used_by(d.name)
    }
    left_out = {d.name for d in sqlfiles.definitions() if d.is_study_view} - needed
    left_out |= _resting_on(left_out)
    return [d for d in sqlfiles.definitions() if d.name not in left_out]


def _refresh_temporarily(con: duckdb.DuckDBPyConnection) -> None:
    comments = _comments(con)
    outdated, doubtful = _to_create(con, comments)
    con.execute(_what_an_older_file_lacks(con))
    for definition in outdated:
        if definition.name not in doubtful:
            _create(con, definition, temporary=True)
    _try_each(con, [d for d in outdated if d.name in doubtful], temporary=True)


def _add_to_other_database(con: duckdb.DuckDBPyConnection) -> None:
    comments, wanted = _comments(con), _without_study_views()
    own_temporary = {name for name, _, _, is_temporary in con.execute(_OBJECTS).fetchall() if is_temporary}
    hidden = own_temporary.intersection(schema.table_names())
    # A database that duckcop never wrote has no forks, so a name in common means something else there.
    clashing, doubtful = _resting_on(_users_own(comments, wanted)), _resting_on((), hidden)
    outdated = _outdated(comments, wanted)
    _warn_of_skipped(d for d in outdated if d.name in clashing)
    if not (outdated := [d for d in outdated if d.name not in clashing]):
        return
    # With no file to protect, plain macros are better: cursors do not see temporary ones.
    in_memory = con.execute(
        "SELECT path IS NULL FROM duckdb_databases() WHERE database_name = current_database()"
    ).fetchall()[0][0]
    tables = [name for name in schema.table_names() if name not in hidden]
    con.execute(_stand_ins(tables))
    try:
        for definition in outdated:
            if definition.name not in doubtful:
                _create(con, definition, temporary=definition.kind == "VIEW" or not in_memory)
        _try_each(con, [d for d in outdated if d.name in doubtful], temporary=True)
    finally:
        con.execute(_without_stand_ins(tables))


def install_temporary(con: duckdb.DuckDBPyConnection) -> None:
    """Give this connection the current macros and views without writing to its file."""
    (_refresh_temporarily if schema.stored_version(con) else _add_to_other_database)(con)


def refreshing_script(con: duckdb.DuckDBPyConnection) -> str:
    """SQL that hides a duckcop database's out-of-date macros and views behind temporary ones."""
    foreign = schema.foreign_tables(con)
    left_out = _resting_on((), foreign)
    outdated = [d for d in _outdated(_comments(con), _definitions_beside(foreign)) if d.name not in left_out]
    return "\n".join([_what_an_older_file_lacks(con), *(_statements(d, temporary=True) for d in outdated)])


def _for_any_database() -> list[Definition]:
    """The public macros, the market views, and what they use. Other views need a file that stores them."""
    wanted: set[str] = set()
    for d in reversed(sqlfiles.definitions()):
        if d.name in wanted or (d.is_public and (d.kind == "MACRO" or d.name.startswith("market_"))):
            wanted |= {d.name, *sqlfiles.names_used_by(d.name)}
    return [d for d in sqlfiles.definitions() if d.name in wanted]


def _for_script(definition: Definition) -> str:
    """An optional table has no rows where the script starts on an earlier release's file, which lacks it."""
    if (table := _optional_tables().get(definition.name)) is None:
        return unbound.left_unbound(definition).create(temporary=True)
    whole, empty = definition.body.strip().removeprefix("AS").removesuffix(";"), _empty_queries()[table]
    return f"""SET VARIABLE {definition.name} = (
    SELECT CASE WHEN bool_or(table_name = 'duckcop_settings') AND NOT bool_or(table_name = {literal(table)})
        THEN {literal(empty)} ELSE {literal(whole)} END
    FROM duckdb_tables() WHERE database_name = current_database());
CREATE OR REPLACE TEMP VIEW {definition.name} AS FROM query(getvariable({literal(definition.name)}));"""


def temporary_script() -> str:
    """SQL that gives any database the public functions for one connection, changing nothing in it."""
    macros = "\n".join(map(_for_script, _for_any_database()))
    tables = [name for name in schema.table_names() if re.search(rf"\b{name}\b", macros)]
    return "\n".join(
        [_stand_ins(tables), unbound.WHILE_CREATING, macros, unbound.ONCE_CREATED, _without_stand_ins(tables)]
    )
