"""Carries each chunk to its entry's driver, uncopied, and the results or the refusal back."""

import array
import ctypes
import functools
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import pyarrow as pa

from duckcop.bindings.arrow.inputs import describer_of
from duckcop.bindings.arrow.outputs import OutputNode, assemble
from duckcop.bindings.arrow.query import cancel_running_query, running_query
from duckcop.bindings.calling import load_driver, prepare
from duckcop.bindings.driver import driver_of
from duckcop.errors import DuckcopError
from duckcop.functions.entry import Entry
from duckcop.runtime import record
from duckcop.runtime.types import TEXTS

_QUICK_SECONDS = 2e-4
_DOUBLE = pa.float64()
_BLANK_HEADER = (0,) * (record.HEADER_WORDS - 1)


def _refused_value(call: Any) -> str:
    if call[record.REFUSED_TEXT]:
        shown = min(call[record.REFUSED_TEXT_LENGTH], record.SHOWN_TEXT_BYTES)
        return "'{}'".format(ctypes.string_at(call[record.REFUSED_TEXT], shown).decode(errors="ignore"))
    number = ctypes.c_double.from_buffer(call, 8 * record.REFUSED_NUMBER).value
    if number != number:
        return "NULL"
    return next(text for text in (f"{number:.{digits}g}" for digits in (15, 16, 17)) if float(text) == number)


class Udf:
    """A chunk's Python calls cost as much as a quick kernel, so the usual path makes few."""

    def __init__(self, entry: Entry) -> None:
        self.entry = entry
        self.describers = [describer_of(sql_type) for sql_type in entry.argument_types]
        self.outputs = list(entry.result_type.cells())
        self.gives_doubles = entry.result_type.kind == "DOUBLE"
        self.is_slow = True
        self.schema: pa.Schema | None = None

    @functools.cached_property
    def _drivers(self) -> dict[bool, Callable[[int], None]]:
        prepare([self.entry.sql_name])
        driver = driver_of(self.entry)
        return {release: load_driver(driver.unit, driver.drive, release) for release in (False, True)}

    def _drive_timed(self, call_address: int) -> None:
        """Keeps the GIL for quick chunks, where handing it over would cost more than the kernel."""
        run = self._drivers[self.is_slow]
        started = time.thread_time()
        run(call_address)
        self.is_slow = self.entry.heavy or time.thread_time() - started > _QUICK_SECONDS

    def _nodes(self, buffer: pa.Buffer, rows: int, stride: int) -> list[OutputNode]:
        return [OutputNode(buffer.slice(i * stride, stride), rows) for i in range(len(self.outputs))]

    def evaluate(self, *columns: Any) -> pa.Table:
        try:
            return self._evaluate(columns, has_python_caller=sys._getframe().f_back is not None)
        except (KeyboardInterrupt, SystemExit):
            cancel_running_query()
            raise
        except MemoryError:
            raise DuckcopError(self.entry.error_prefix + TEXTS[record.OUT_OF_MEMORY]) from None

    def _evaluate(self, columns: tuple[Any, ...], has_python_caller: bool) -> pa.Table:
        rows = len(columns[0])
        words = [rows, *_BLANK_HEADER]
        words[record.ON_DUCKDBS_THREAD] = not has_python_caller
        if self.entry.heavy:
            words[record.QUERY : record.CANCEL + 1] = running_query()
        alive: list[pa.Array] = []
        for column, describe in zip(columns, self.describers, strict=True):
            whole = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
            alive.append(whole)
            describe(whole, words, alive)
        stride = 8 * (rows + rows // 8 + 1)
        memory = bytearray(stride * len(self.outputs))
        buffer = pa.py_buffer(memory)
        start = buffer.address
        for cells in range(start, start + len(memory), stride):
            words += (cells, cells + 8 * rows)
        call = array.array("q", words)
        try:
            if rows:
                self._drive_timed(call.buffer_info()[0])
            if call[record.PROBLEM]:
                message = TEXTS[call[record.PROBLEM]].replace("{value}", _refused_value(call), 1)
                raise DuckcopError(self.entry.error_prefix + message)
            if self.gives_doubles and memory.find(0, 8 * rows, 9 * rows) < 0:
                result = pa.Array.from_buffers(_DOUBLE, rows, [None, buffer])
            else:
                result = assemble(self.entry.result_type, iter(self._nodes(buffer, rows, stride)))
            if self.entry.warning and result.null_count < rows:
                warnings.warn(self.entry.warning, stacklevel=2)
            # DuckDB would wrap an array in a table itself, more slowly.
            if self.schema is None:
                self.schema = pa.schema([("result", result.type)])
            return pa.Table.from_arrays([result], schema=self.schema)
        except BaseException:
            for sql_type, node in zip(self.outputs, self._nodes(buffer, rows, stride), strict=True):
                if sql_type.kind == "LIST":
                    node.free_lists()
            raise
