"""Rewrites a database in the storage format of new files, which DuckDB 1.4 opens."""

import contextlib
import os
import re
import shutil
from collections import Counter
from pathlib import Path

import duckdb

from duckcop.database import schema
from duckcop.database.connection import connect, explained, open_database, require_existing
from duckcop.database.install import is_duckcops
from duckcop.database.quoting import identifier, literal
from duckcop.database.versions import STORAGE_VERSION
from duckcop.errors import DuckcopError, LockedError, is_interruption, plain_message
from duckcop.runtime.files import partial_file, remove_abandoned

_MOST_NAMES = 5
# For each of DuckDB's catalogue functions: the object's name, and all else that a copy must keep.
_CATALOGUE = {
    "schemas": "schema_name, comment",
    "tables": "table_name, comment, sql",
    "columns": "table_name, comment, column_name, column_index, data_type, column_default, is_nullable",
    "constraints": "table_name, NULL, constraint_text",
    "indexes": "index_name, comment, sql",
    "sequences": "sequence_name, comment, sql",
    "types": "type_name, comment, logical_type, labels",
    "triggers": "trigger_name, comment, sql",
    "views": "view_name, comment, sql",
    "functions": "function_name, comment, macro_definition, parameters, parameter_types",
}
_HINT = re.compile(r"\b(NOT )?MATERIALIZED \(")
_STORED_IF = re.compile(r'\bif"?\(')


def _listing(con: duckdb.DuckDBPyConnection, kind: str, database: str) -> list[tuple[object, ...]]:
    query = f"SELECT schema_name, {_CATALOGUE[kind]} FROM duckdb_{kind}() WHERE database_name = ?"
    return con.execute(query, [database]).fetchall()


def _tables(con: duckdb.DuckDBPyConnection, database: str) -> dict[str, list[str]]:
    """The stored columns of each table, in the order of creation, which foreign keys follow."""
    rows = con.execute(
        """
        SELECT schema_name, table_name, list(column_name ORDER BY column_index) FILTER (NOT is_generated)
        FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (database_name, table_oid)
        WHERE database_name = ? GROUP BY schema_name, table_name, table_oid ORDER BY table_oid
        """,
        [database],
    ).fetchall()
    return {f"{identifier(s)}.{identifier(table)}": list(map(identifier, names)) for s, table, names in rows}


def _words(entry: tuple[object, ...]) -> str:
    """A faithful copy may still drop a hint, bracket a chain of UNIONs, or reorder an EXCLUDE list."""
    return " ".join(sorted(re.findall(r"[^(), ]+", _HINT.sub("", " ".join(map(str, entry))))))


def _contents(con: duckdb.DuckDBPyConnection, database: str) -> Counter[tuple[str, str]]:
    """A name and a description for every object, and for the rows of every table."""
    found: Counter[tuple[str, str]] = Counter()
    for kind in _CATALOGUE:
        for row in _listing(con, kind, database):
            found[str(row[1]), _words(row)] += 1
    for table, columns in _tables(con, database).items():
        query = f"SELECT count(*), sum(hash({', '.join(columns)})) FROM {identifier(database)}.{table}"
        found[table, repr(con.execute(query).fetchall())] += 1
    return found


def _copy_rows(con: duckdb.DuckDBPyConnection, insert: str, start: int, count: int) -> None:
    """In halves if need be: a row cannot refer to another that the same statement inserts."""
    try:
        con.execute(f"{insert} LIMIT {count} OFFSET {start}")
    except duckdb.ConstraintException:
        if count < 2:
            raise
        _copy_rows(con, insert, start, count // 2)
        _copy_rows(con, insert, start + count // 2, count - count // 2)


def _copy(con: duckdb.DuckDBPyConnection, copy: Path) -> None:
    con.execute(f"ATTACH {literal(copy)} AS _dc_new (STORAGE_VERSION {literal(STORAGE_VERSION)})")
    copy.chmod(0o600)  # until it takes the original's permissions
    con.execute("COPY FROM DATABASE _dc_old TO _dc_new (SCHEMA)")
    for table, columns in _tables(con, "_dc_new").items():
        ((count,),) = con.execute(f"SELECT count(*) FROM _dc_old.{table}").fetchall()
        insert = f"INSERT INTO _dc_new.{table} BY NAME SELECT {', '.join(columns)} FROM _dc_old.{table}"
        _copy_rows(con, insert, 0, count)
    # Reopened, so that what is compared is what the file holds.
    con.execute(f"DETACH _dc_new; ATTACH {literal(copy)} AS _dc_new (READ_ONLY)")
    before, after = _contents(con, "_dc_old"), _contents(con, "_dc_new")
    con.execute("DETACH _dc_new")
    if changed := sorted({name for name, _ in (before - after) + (after - before)}):
        raise DuckcopError(f"the format of DuckDB 1.4 would alter {', '.join(changed[:_MOST_NAMES])}")


def _cautions(con: duckdb.DuckDBPyConnection) -> list[str]:
    listed = _listing(con, "views", "_dc_old") + _listing(con, "functions", "_dc_old")
    own = [(str(name), str(sql)) for _, name, comment, sql, *_ in listed if not is_duckcops(str(comment))]
    cautions = {
        _STORED_IF: "DuckDB 1.4 and 1.5 cannot run the if() in {}; write CASE",
        _HINT: "this format has no MATERIALIZED hints, so DuckDB chooses for itself in {}",
    }
    return [
        caution.format(", ".join(names))
        for pattern, caution in cautions.items()
        if (names := sorted({name for name, sql in own if pattern.search(sql)}))
    ]


def _log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.wal")


def _write_checked_copy(con: duckdb.DuckDBPyConnection, copy: Path) -> None:
    try:
        _copy(con, copy)
        if schema.stored_version(con):
            connect(copy).close()  # an earlier release's macros may not run on DuckDB 1.4
        if _log_of(copy).exists():
            raise DuckcopError("the copy could not be finished; check that the disk has room")
    finally:
        with contextlib.suppress(duckdb.Error):
            con.execute("DETACH DATABASE IF EXISTS _dc_new")
        _log_of(copy).unlink(missing_ok=True)


def _replace(source: Path, copy: Path) -> None:
    if _log_of(source).exists():  # it would be replayed into the new file
        raise LockedError(f"another program has just written to {source}; try again")
    if hasattr(os, "chown"):
        status = source.stat()
        for owner in (-1, status.st_uid):  # the group alone needs no privilege
            with contextlib.suppress(OSError):
                os.chown(copy, owner, status.st_gid)
    copy.replace(source)


def convert(database: str, output: Path | None = None) -> list[str]:
    """Replace the file, or write `output`, once a copy is shown to hold the same. Returns cautions."""
    source = Path(database).expanduser().resolve()
    require_existing(str(source))
    if output and (output.exists() or _log_of(output).exists()):
        raise DuckcopError(f"{output} already exists; choose a new name")
    # Opening it for writing refuses a file that anyone has open, and folds its log into it.
    open_database(database, read_only=output is not None).close()
    remove_abandoned((output or source).parent)
    with partial_file(output or source) as copy, duckdb.connect() as con:
        try:
            con.execute(f"ATTACH {literal(source)} AS _dc_old (READ_ONLY)")  # its lock keeps writers out
        except duckdb.Error as error:
            raise explained(database, error) from None
        con.execute("USE _dc_old")  # where a column's default finds its macro
        cautions = _cautions(con)
        try:
            _write_checked_copy(con, copy)
        except (duckdb.Error, DuckcopError) as error:
            if is_interruption(error):
                raise
            reason = plain_message(error).replace(str(copy), str(output or source))
            raise DuckcopError(f"cannot convert {database}, which is unchanged: {reason}") from None
        shutil.copymode(source, copy)
        if os.name == "nt":  # where an open file cannot be replaced
            con.close()
        if output:
            copy.rename(output)
        else:
            _replace(source, copy)
    return cautions
