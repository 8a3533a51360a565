"""The catalogue as Arrow UDFs."""

import functools
import inspect
from collections.abc import Callable

import duckdb
import pyarrow as pa
from duckdb.func import ARROW, SPECIAL

from duckcop.bindings.arrow.udf import Udf
from duckcop.functions import catalogue
from duckcop.functions.entry import Entry


@functools.cache
def _callable(entry: Entry) -> Callable[..., pa.Table]:
    """Cached for good: DuckDB keeps a bare pointer to it, which may outlive the connection."""
    function = functools.partial(Udf(entry).evaluate)
    # DuckDB counts the parameters, and takes *columns for one.
    names = (f"column_{i}" for i in range(len(entry.argument_types)))
    parameters = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    vars(function)["__signature__"] = inspect.Signature(parameters)
    return function


def register_functions(con: duckdb.DuckDBPyConnection) -> None:
    """Add the UDFs that the database lacks. Another connection, or the extension, may have added them."""
    query = "SELECT function_name FROM duckdb_functions() WHERE function_type = 'scalar'"
    present = {name for (name,) in con.execute(query).fetchall()}
    sqltype = functools.cache(con.sqltype)  # each is a query
    for entry in catalogue():
        if entry.sql_name not in present:
            con.create_function(
                entry.sql_name,
                _callable(entry),
                [sqltype(str(sql_type)) for sql_type in entry.argument_types],
                sqltype(str(entry.result_type)),
                type=ARROW,
                null_handling=SPECIAL,
            )
