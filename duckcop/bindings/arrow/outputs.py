"""Turns the cells that a driver has written, as in bindings/marshalling/writing.py, into an Arrow array."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from duckcop.bindings.calling import load_kernel
from duckcop.bindings.marshalling.writing import drain_blocks, measure_blocks
from duckcop.functions.entry import SqlType
from duckcop.runtime.types import MISSING, TEXTS

_NUMBER_TYPES = {"DOUBLE": pa.float64(), "BIGINT": pa.int64()}
_NARROW_TYPES = {"INTEGER": np.int32, "BOOLEAN": np.bool_}


class OutputNode(NamedTuple):
    """One result column: a word per row, and then a validity byte per row."""

    buffer: pa.Buffer
    rows: int

    def valid(self) -> Any:
        """None if no row is NULL."""
        valid = np.frombuffer(self.buffer, np.bool_, self.rows, 8 * self.rows)
        return None if valid.all() else valid

    def free_lists(self) -> None:
        if np.frombuffer(self.buffer, np.int64, self.rows).any():
            load_kernel(drain_blocks)(self.buffer.address, self.rows, 0)


def _null_mask(valid: Any) -> pa.Array | None:
    return None if valid is None else pa.array(~valid)


def _leaf(sql_type: SqlType, buffer: pa.Buffer, count: int, valid: Any) -> pa.Array:
    if sql_type.kind in _NUMBER_TYPES:
        bitmap = None if valid is None else pa.py_buffer(np.packbits(valid, bitorder="little"))
        return pa.Array.from_buffers(_NUMBER_TYPES[sql_type.kind], count, [bitmap, buffer])
    cells, mask = np.frombuffer(buffer, np.int64, count), None if valid is None else ~valid
    if sql_type.kind in _NARROW_TYPES:
        return pa.array(cells.astype(_NARROW_TYPES[sql_type.kind]), mask=mask)
    texts = dict(enumerate(sql_type.names)) or TEXTS
    codes, positions = np.unique(cells, return_inverse=True)
    return pa.array(map(texts.get, codes.tolist()), pa.string()).take(pa.array(positions, mask=mask))


def nest(lengths: Any, elements: pa.Array, valid: Any = None) -> pa.Array:
    offsets = pa.array(np.concatenate([[0], np.cumsum(lengths)]))
    return pa.LargeListArray.from_arrays(offsets, elements, mask=_null_mask(valid))


def _list(sql_type: SqlType, node: OutputNode) -> pa.Array:
    shapes = np.zeros((node.rows, 2), np.int64)
    load_kernel(measure_blocks)(node.buffer.address, node.rows, shapes.ctypes.data)
    words = np.empty(shapes.prod(axis=1).sum(), np.int64)
    load_kernel(drain_blocks)(node.buffer.address, node.rows, words.ctypes.data)
    *_, leaf_type = sql_type.walk()
    present = ~np.isnan(words.view(np.float64)) if leaf_type.kind == "DOUBLE" else words != MISSING
    elements = _leaf(leaf_type, pa.py_buffer(words), len(words), None if present.all() else present)
    if sql_type.element.kind == "LIST":
        elements = nest(np.repeat(shapes[:, 1], shapes[:, 0]), elements)
    return nest(shapes[:, 0], elements, node.valid())


def assemble(sql_type: SqlType, nodes: Iterator[OutputNode]) -> pa.Array:
    node = next(nodes)
    if sql_type.kind == "STRUCT":
        children = [assemble(child, nodes) for child in sql_type.children.values()]
        return pa.StructArray.from_arrays(children, list(sql_type.children), mask=_null_mask(node.valid()))
    if sql_type.kind == "LIST":
        return _list(sql_type, node)
    return _leaf(sql_type, node.buffer, node.rows, node.valid())
