"""Describes Arrow columns to a driver, as the input nodes of bindings/marshalling/reading.py.

This runs for every 2,048 rows, so each type's steps are chosen beforehand.
"""

from collections.abc import Callable
from typing import TypeAlias

import pyarrow as pa

from duckcop.bindings.arrow.outputs import nest
from duckcop.functions.entry import SqlType

# Appends a column's nodes to the words, and to the last list any copy that those point into.
Describer: TypeAlias = Callable[[pa.Array, list[int], list[pa.Array]], None]

_WIDE_OFFSETS = {pa.large_string().id, pa.large_list(pa.float64()).id}
_LIST_VIEWS = {pa.list_view(pa.float64()).id, pa.large_list_view(pa.float64()).id}


def _kept(copy: pa.Array, copies: list[pa.Array]) -> pa.Array:
    copies.append(copy)
    return copy


def _describe_numbers(column: pa.Array, words: list[int], copies: list[pa.Array]) -> None:
    if column.offset:
        column = _kept(pa.concat_arrays([column]), copies)
    validity, values = column.buffers()
    words += (0 if values is None else values.address, 0 if validity is None else validity.address, 0, 0)


def _describe_spans(column: pa.Array, words: list[int], copies: list[pa.Array], is_text: bool) -> pa.Array:
    """Append the node of strings or of lists, and return the column as it was described."""
    if column.type.id in _LIST_VIEWS:
        lengths, valid = column.value_lengths().fill_null(0), column.is_valid().to_numpy(zero_copy_only=False)
        column = _kept(nest(lengths, column.flatten(), valid), copies)
    elif pa.types.is_string_view(column.type):
        column = _kept(column.cast(pa.large_string()), copies)
    if column.offset:
        column = _kept(pa.concat_arrays([column]), copies)
    validity, offsets, *rest = column.buffers()
    start = 0 if offsets is None else offsets.address
    # Empty strings may have no buffer, and a refusal marks its text by an address other than 0.
    text = rest[0].address if is_text and rest[0] else start
    offset_bytes = 8 if column.type.id in _WIDE_OFFSETS else 4
    words += (start, validity.address if column.null_count else 0, offset_bytes, text)
    return column


def describer_of(sql_type: SqlType) -> Describer:
    children = [describer_of(child) for child in sql_type.children.values()]

    def describe_text(column: pa.Array, words: list[int], copies: list[pa.Array]) -> None:
        _describe_spans(column, words, copies, is_text=True)

    def describe_list(column: pa.Array, words: list[int], copies: list[pa.Array]) -> None:
        children[0](_describe_spans(column, words, copies, is_text=False).values, words, copies)

    def describe_struct(column: pa.Array, words: list[int], copies: list[pa.Array]) -> None:
        if column.offset:
            column = _kept(pa.concat_arrays([column]), copies)
        words += (0, column.buffers()[0].address if column.null_count else 0, 0, 0)
        for index, describe in enumerate(children):
            describe(column.field(index), words, copies)

    def describe_struct_of_numbers(column: pa.Array, words: list[int], copies: list[pa.Array]) -> None:
        """Spares making an array of each field. A buffer with no room to spare can have no offset."""
        buffers, size = column.buffers(), 8 * len(column)
        nodes = [0, 0 if buffers[0] is None else buffers[0].address, 0, 0]
        for index in range(1, len(buffers), 2):
            validity, values = buffers[index], buffers[index + 1]
            if values is None or values.size != size:
                return describe_struct(column, words, copies)
            nodes += (values.address, 0 if validity is None else validity.address, 0, 0)
        words += nodes

    holds_numbers = all(child is _describe_numbers for child in children)
    by_kind: dict[str, Describer] = {
        "DOUBLE": _describe_numbers,
        "VARCHAR": describe_text,
        "LIST": describe_list,
        "STRUCT": describe_struct_of_numbers if holds_numbers else describe_struct,
    }
    return by_kind[sql_type.kind]
