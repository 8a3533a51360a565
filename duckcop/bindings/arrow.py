"""The catalogue as Arrow UDFs. Buffers go to the driver uncopied."""

import array
import ctypes
import functools
import inspect
import time
from collections.abc import Callable, Iterator
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from duckdb.func import ARROW, SPECIAL

from duckcop.bindings.driver import driver_of
from duckcop.compiler.loader import load, load_kernel
from duckcop.errors import DuckcopError
from duckcop.functions import catalogue
from duckcop.functions.entry import Entry, SqlType
from duckcop.kernels import calls
from duckcop.kernels.marshalling.writing import drain_blocks, measure_blocks
from duckcop.kernels.types import MISSING, TEXTS

_QUICK_SECONDS = 2e-4
_NUMBER_TYPES = {"DOUBLE": pa.float64(), "BIGINT": pa.int64()}
_NARROW_TYPES = {"INTEGER": np.int32, "BOOLEAN": np.bool_}
_WIDE_OFFSETS = {pa.large_string().id, pa.large_list(pa.float64()).id}
_LIST_VIEWS = {pa.list_view(pa.float64()).id, pa.large_list_view(pa.float64()).id}


def _plain(column: Any, kind: str) -> pa.Array:
    """One array that starts at its buffers' start, in a layout that the driver reads."""
    if kind == "LIST" and column.type.id in _LIST_VIEWS:
        lengths = column.value_lengths().fill_null(0)
        return _nest(lengths, column.flatten(), column.is_valid().to_numpy(zero_copy_only=False))
    if kind == "VARCHAR" and pa.types.is_string_view(column.type):
        return column.cast(pa.large_string())
    return pa.concat_arrays([column]) if column.offset else column


def _describe(column: pa.Array, sql_type: SqlType, words: list[int], keep_alive: list[pa.Array]) -> None:
    """Append the input nodes of a column and of its children."""
    kind = sql_type.kind
    column = _plain(column, kind)
    keep_alive.append(column)
    buffers = column.buffers()
    validity = buffers[0].address if column.null_count else 0
    if kind == "STRUCT":
        words += (0, validity, 0, 0)
        for index, child in enumerate(sql_type.children.values()):
            _describe(column.field(index), child, words, keep_alive)
        return
    values = 0 if buffers[1] is None else buffers[1].address
    offset_bytes = 0 if kind == "DOUBLE" else 8 if column.type.id in _WIDE_OFFSETS else 4
    # Empty strings may have no buffer, and a refusal marks its text by an address other than 0.
    text = buffers[2].address if kind == "VARCHAR" and buffers[2] else values
    words += (values, validity, offset_bytes, text)
    if kind == "LIST":
        _describe(column.values, sql_type.element, words, keep_alive)


def _leaf(sql_type: SqlType, cells: Any, valid: Any) -> pa.Array:
    if sql_type.kind in _NUMBER_TYPES:
        is_complete = np.count_nonzero(valid) == len(valid)
        bitmap = None if is_complete else pa.py_buffer(np.packbits(valid, bitorder="little"))
        return pa.Array.from_buffers(_NUMBER_TYPES[sql_type.kind], len(cells), [bitmap, pa.py_buffer(cells)])
    if sql_type.kind in _NARROW_TYPES:
        return pa.array(cells.astype(_NARROW_TYPES[sql_type.kind]), mask=~valid)
    texts = dict(enumerate(sql_type.names)) or TEXTS
    codes, positions = np.unique(cells, return_inverse=True)
    return pa.array(map(texts.get, codes.tolist()), pa.string()).take(pa.array(positions, mask=~valid))


def _nest(lengths: Any, elements: pa.Array, valid: Any = None) -> pa.Array:
    offsets = pa.array(np.concatenate([[0], np.cumsum(lengths)]))
    return pa.LargeListArray.from_arrays(offsets, elements, mask=None if valid is None else pa.array(~valid))


def _list(sql_type: SqlType, cells: Any, valid: Any) -> pa.Array:
    shapes = np.zeros((len(cells), 2), np.int64)
    load_kernel(measure_blocks)(cells.ctypes.data, len(cells), shapes.ctypes.data)
    words = np.empty(shapes.prod(axis=1).sum(), np.int64)
    load_kernel(drain_blocks)(cells.ctypes.data, len(cells), words.ctypes.data)
    *_, leaf_type = sql_type.walk()
    present = ~np.isnan(words.view(np.float64)) if leaf_type.kind == "DOUBLE" else words != MISSING
    elements = _leaf(leaf_type, words, present)
    if sql_type.element.kind == "LIST":
        elements = _nest(np.repeat(shapes[:, 1], shapes[:, 0]), elements)
    return _nest(shapes[:, 0], elements, valid)


def _assemble(sql_type: SqlType, nodes: Iterator[tuple[Any, Any]]) -> pa.Array:
    cells, valid = next(nodes)
    if sql_type.kind == "STRUCT":
        children = [_assemble(child, nodes) for child in sql_type.children.values()]
        return pa.StructArray.from_arrays(children, list(sql_type.children), mask=pa.array(~valid))
    return (_list if sql_type.kind == "LIST" else _leaf)(sql_type, cells, valid)


def _refused_value(call: Any) -> str:
    if call[calls.REFUSED_TEXT]:
        shown = min(call[calls.REFUSED_TEXT_LENGTH], calls.SHOWN_TEXT_BYTES)
        return "'{}'".format(ctypes.string_at(call[calls.REFUSED_TEXT], shown).decode(errors="ignore"))
    number = ctypes.c_double.from_buffer(call, 8 * calls.REFUSED_NUMBER).value
    if number != number:
        return "NULL"
    return next(text for text in (f"{number:.{digits}g}" for digits in (15, 16, 17)) if float(text) == number)


class _Udf:
    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        self.outputs = list(entry.result_type.cells())
        self.is_slow = True
        self.schema: pa.Schema | None = None

    @functools.cached_property
    def _drivers(self) -> dict[bool, Callable[[int], Any]]:
        driver = driver_of(self.entry)
        return {release: load(driver.unit, driver.symbol, 1, release) for release in (False, True)}

    def drive(self, call_address: int) -> None:
        """Keeps the GIL for quick chunks, where handing it over would cost more than the kernel."""
        run = self._drivers[self.is_slow or self.entry.heavy]
        started = time.thread_time()
        run(call_address)
        self.is_slow = time.thread_time() - started > _QUICK_SECONDS

    def evaluate(self, *columns: Any) -> pa.Table:
        rows = len(columns[0])
        words = [rows] + [0] * (calls.HEADER_WORDS - 1)
        keep_alive: list[pa.Array] = []
        for column, sql_type in zip(columns, self.entry.argument_types, strict=True):
            whole = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
            _describe(whole, sql_type, words, keep_alive)
        nodes = [(np.zeros(rows, np.int64), np.zeros(rows, np.bool_)) for _ in self.outputs]
        words += [pa.py_buffer(part).address for node in nodes for part in node]
        call = array.array("q", words)
        try:
            if rows:
                self.drive(call.buffer_info()[0])
            if call[calls.PROBLEM]:
                message = TEXTS[call[calls.PROBLEM]].replace("{value}", _refused_value(call), 1)
                raise DuckcopError(self.entry.error_prefix + message)
            result = _assemble(self.entry.result_type, iter(nodes))
            # DuckDB would wrap an array in a table itself, more slowly.
            self.schema = self.schema or pa.schema([("result", result.type)])
            return pa.Table.from_arrays([result], schema=self.schema)
        except BaseException as error:
            for sql_type, (cells, _) in zip(self.outputs, nodes, strict=True):
                if sql_type.kind == "LIST" and cells.any():
                    load_kernel(drain_blocks)(cells.ctypes.data, rows, 0)
            if isinstance(error, MemoryError):
                raise DuckcopError(self.entry.error_prefix + TEXTS[calls.OUT_OF_MEMORY]) from None
            raise


@functools.cache
def _callable(entry: Entry) -> Callable[..., pa.Table]:
    """Cached for good: DuckDB keeps a bare pointer to it, which may outlive the connection."""
    function = functools.partial(_Udf(entry).evaluate)
    # DuckDB counts the parameters, and takes *columns for one.
    names = (f"column_{i}" for i in range(len(entry.argument_types)))
    parameters = [inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    vars(function)["__signature__"] = inspect.Signature(parameters)
    return function


def register_functions(con: duckdb.DuckDBPyConnection) -> None:
    """Add the UDFs that the database lacks. Another connection, or the extension, may have added them."""
    query = "SELECT function_name FROM duckdb_functions() WHERE function_type = 'scalar'"
    present = {name for (name,) in con.execute(query).fetchall()}
    for entry in catalogue():
        if entry.sql_name not in present:
            con.create_function(
                entry.sql_name,
                _callable(entry),
                [con.sqltype(str(sql_type)) for sql_type in entry.argument_types],
                con.sqltype(str(entry.result_type)),
                type=ARROW,
                null_handling=SPECIAL,
            )
