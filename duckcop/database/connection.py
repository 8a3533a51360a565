"""Opens DuckDB connections that have duckcop's functions."""

import contextlib
import os
import re
import weakref
from collections.abc import Callable
from pathlib import Path

import duckdb

from duckcop.database import schema
from duckcop.database.install import install_stored, install_temporary
from duckcop.database.quoting import literal
from duckcop.database.template import install_in_new
from duckcop.database.versions import STORAGE_VERSION, require_package
from duckcop.errors import DuckcopError, LockedError
from duckcop.runtime.files import partial_file, remove_abandoned

_TARGET = re.compile(r"\binto\s+(\w+)", re.IGNORECASE)
_opened: weakref.WeakSet[duckdb.DuckDBPyConnection] = weakref.WeakSet()


def _create_file(path: str) -> None:
    """Under another name at first, since DuckDB cannot open a file whose header is cut short."""
    target = Path(path).expanduser().resolve()
    remove_abandoned(target.parent)
    with partial_file(target) as partial:
        try:
            with duckdb.connect() as scratch:
                scratch.execute(
                    f"ATTACH {literal(partial)} AS new (STORAGE_VERSION {literal(STORAGE_VERSION)})"
                )
        except duckdb.Error as error:
            raise duckdb.IOException(str(error).replace(str(partial), path)) from None
        try:
            os.link(partial, target)  # unlike renaming, this keeps a file that another process has just made
        except OSError:
            if not target.exists():  # a file system without links
                partial.rename(target)


def explained(path: str, error: duckdb.Error) -> DuckcopError:
    text = str(error)
    if (
        "lock" in text.replace(path, "").lower().replace("block", "")
        or "being used by another process" in text
    ):
        return LockedError(f"{path} is locked: another program has it open. Close it there and try again.")
    if "different configuration" in text:
        return DuckcopError(
            f"{path} is already open in this process with another read_only or native setting"
        )
    if "version number" in text or "newer version" in text:
        return DuckcopError(f"{path} was written by a newer DuckDB; upgrade the duckdb package to open it")
    return DuckcopError(f"cannot open {path}: {text.removeprefix('IO Error: ')}")


def open_database(path: str, read_only: bool, native: bool = False) -> duckdb.DuckDBPyConnection:
    """A connection with nothing added to it."""
    require_package(duckdb.__version__)
    is_file = path != "" and not path.startswith(":memory:")
    if is_file and Path(path).suffix.lower() in (".csv", ".tsv", ".parquet", ".json", ".xlsx"):
        # DuckDB would open it as a view in memory, and all that was written would be lost.
        raise DuckcopError(f"{path} is named like a data file, not a database; the database comes first")
    try:
        if is_file and not Path(path).expanduser().exists():
            if read_only:
                raise DuckcopError(f"there is no database at {path}")
            _create_file(path)
        return duckdb.connect(
            path, read_only=read_only, config={"allow_unsigned_extensions": True} if native else {}
        )
    except duckdb.Error as error:
        raise explained(path, error) from None


def _add_kernels(con: duckdb.DuckDBPyConnection, native: bool) -> None:
    if native:
        from duckcop.bindings.native import cached_extension

        con.execute(f"LOAD {literal(cached_extension())}")
    else:
        from duckcop.bindings.arrow import register_functions

        register_functions(con)


def _set_limits(con: duckdb.DuckDBPyConnection) -> None:
    """From the environment, which is how a command or a nightly job sets them."""
    for name in ("DUCKCOP_TIMEOUT", "DUCKCOP_MAX_CPU_SECONDS"):
        if text := os.environ.get(name):
            try:
                con.execute(f"SET VARIABLE {name.lower()} = {literal(text)}::DOUBLE")
            except duckdb.ConversionException:
                raise DuckcopError(f"{name} must be a number of seconds; got {text!r}") from None


def _equipped(
    con: duckdb.DuckDBPyConnection, native: bool, install: Callable[[duckdb.DuckDBPyConnection], None]
) -> duckdb.DuckDBPyConnection:
    try:
        _opened.add(con)
        _set_limits(con)
        _add_kernels(con, native)
        install(con)
    except BaseException:
        con.close()
        raise
    return con


def connect(
    database: str | os.PathLike[str] = ":memory:", read_only: bool = False, native: bool = False
) -> duckdb.DuckDBPyConnection:
    """Open a database, and create or upgrade its market tables, macros and views.

    With `native`, the functions come from the compiled extension, not from Arrow UDFs. The extension is
    unsigned, so choosing it allows unsigned extensions on this database.
    """
    path = os.fspath(database)
    is_new = path == ":memory:" or (not path.startswith(":memory:") and not Path(path).expanduser().exists())
    install = install_temporary if read_only else install_in_new if is_new else install_stored
    return _equipped(open_database(path, read_only, native), native, install)


def interrupt_all() -> None:
    """Cancel the queries of the connections that `connect` has made. For a process that is duckcop's own."""
    for con in list(_opened):
        with contextlib.suppress(duckdb.ConnectionException):  # closed
            con.interrupt()


def is_write_protected(database: str) -> bool:
    path = Path(database).expanduser()
    return path.is_file() and not os.access(path, os.W_OK)


def require_existing(database: str) -> None:
    """For commands that have nothing to do in a new database, where a mistyped name must not make one."""
    if database != ":memory:" and not Path(database).expanduser().exists():
        raise DuckcopError(
            f"there is no database at {database}; `duckcop import` or `duckcop init` makes one"
        )


def connect_existing(database: str, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    require_existing(database)
    return connect(database, read_only)


def connect_for(query: str, database: str, read_only: bool) -> duckdb.DuckDBPyConnection:
    """A connection that leaves nothing in a user's own file but what the query itself writes.

    Only a query that inserts into one of duckcop's tables makes that file a duckcop database.
    """
    if database == ":memory:":
        return connect(database, read_only)
    with duckdb.connect() as parser:
        writes = [s.query for s in parser.extract_statements(query) if s.type != duckdb.StatementType.SELECT]
    if read_only or not writes or is_write_protected(database):
        return connect_existing(database, read_only=True)
    require_existing(database)
    con = open_database(database, read_only=False)
    targets = {name.lower() for statement in writes for name in _TARGET.findall(statement)}
    needed = targets.intersection(schema.table_names()) - schema.existing_relations(con)
    install = install_stored if needed or schema.stored_version(con) else install_temporary
    return _equipped(con, native=False, install=install)


def register(con: duckdb.DuckDBPyConnection) -> None:
    """Add the functions and macros to a connection of your own. Nothing is written to its file."""
    require_package(duckdb.__version__)
    _add_kernels(con, native=False)
    install_temporary(con)
