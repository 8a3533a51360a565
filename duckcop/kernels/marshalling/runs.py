"""Splits a chunk into runs of rows that one call of a column kernel can serve.

`breaks[row]` is set where a row cannot share a run with the row before it.
"""

from duckcop.kernels.language import kernel
from duckcop.kernels.machine import bytes_at, doubles_at, words_at
from duckcop.kernels.marshalling.reading import (
    INPUT_NODE_WORDS,
    OFFSET_BYTES,
    VALIDITY,
    VALUES,
    is_null,
    read_number,
    span,
    text_span,
)
from duckcop.kernels.primitives import float_bits
from duckcop.kernels.types import BoolVector, Call


@kernel
def break_at_nulls(call: Call, node: int, breaks: BoolVector) -> None:
    if call[node + VALIDITY] != 0:
        for row in range(1, len(breaks)):
            breaks[row] |= is_null(call, node, row) != is_null(call, node, row - 1)


@kernel
def break_at_gaps(call: Call, node: int, breaks: BoolVector) -> None:
    """Keep the NULL and NaN rows of a column apart from the rest."""
    break_at_nulls(call, node, breaks)
    later, earlier = (
        doubles_at(call[node + VALUES] + 8, len(breaks)),
        doubles_at(call[node + VALUES], len(breaks)),
    )
    flags = breaks[1:]
    for i in range(len(flags)):
        flags[i] |= (later[i] != later[i]) != (earlier[i] != earlier[i])


@kernel
def break_at_new_number(call: Call, node: int, breaks: BoolVector) -> None:
    break_at_nulls(call, node, breaks)
    later, earlier = (
        words_at(call[node + VALUES] + 8, len(breaks)),
        words_at(call[node + VALUES], len(breaks)),
    )
    flags = breaks[1:]
    for i in range(len(flags)):
        flags[i] |= later[i] != earlier[i]


@kernel
def _is_one_cell_repeated(call: Call, node: int, rows: int) -> bool:
    """True for a constant string or list that DuckDB has spread over the chunk."""
    if call[node + OFFSET_BYTES] != 0:
        return False
    later, earlier = words_at(call[node + VALUES] + 16, 2 * rows), words_at(call[node + VALUES], 2 * rows)
    differences = 0
    for i in range(2 * rows - 2):
        differences |= later[i] ^ earlier[i]
    return differences == 0


@kernel
def break_at_new_text(call: Call, node: int, breaks: BoolVector) -> None:
    break_at_nulls(call, node, breaks)
    if _is_one_cell_repeated(call, node, len(breaks)):
        return
    before = bytes_at(*text_span(call, node, 0))
    for row in range(1, len(breaks)):
        text = bytes_at(*text_span(call, node, row))
        breaks[row] |= len(text) != len(before)
        for i in range(min(len(text), len(before))):
            breaks[row] |= text[i] != before[i]
        before = text


@kernel
def break_at_new_list(call: Call, node: int, depth: int, breaks: BoolVector) -> None:
    """For lists of numbers, nested `depth` deep."""
    break_at_nulls(call, node, breaks)
    if not _is_one_cell_repeated(call, node, len(breaks)):
        for row in range(1, len(breaks)):
            breaks[row] |= not _same_list(call, node, depth, row, row - 1)


@kernel
def _same_list(call: Call, node: int, depth: int, row: int, other_row: int) -> bool:
    start, length = span(call, node, row)
    other_start, other_length = span(call, node, other_row)
    if length != other_length:
        return False
    child = node + INPUT_NODE_WORDS
    for i in range(length if start != other_start else 0):
        if depth > 1:
            if not _same_list(call, child, depth - 1, start + i, other_start + i):
                return False
        elif float_bits(read_number(call, child, start + i)) != float_bits(
            read_number(call, child, other_start + i)
        ):
            return False
    return True


@kernel
def run_length(breaks: BoolVector, start: int) -> int:
    rest = breaks[start + 1 :]
    for i in range(len(rest)):
        if rest[i]:
            return i + 1
    return len(rest) + 1
