"""Splits a chunk into runs of rows that one call of a column kernel can serve.

`breaks[row]` is set where a row cannot share a run with the row before it.
"""

import math

from duckcop.bindings.marshalling.reading import (
    INPUT_NODE_WORDS,
    OFFSET_BYTES,
    VALUES,
    any_null,
    is_null,
    read_number,
    span,
    text_span,
)
from duckcop.runtime.language import kernel
from duckcop.runtime.machine import bytes_at, doubles_at, words_at
from duckcop.runtime.primitives import float_bits
from duckcop.runtime.types import BoolVector, Call


@kernel
def break_at_nulls(call: Call, node: int, breaks: BoolVector) -> None:
    if any_null(call, node, 0, len(breaks)):
        for row in range(1, len(breaks)):
            breaks[row] |= is_null(call, node, row) != is_null(call, node, row - 1)


@kernel
def break_at_gaps(call: Call, node: int, breaks: BoolVector) -> None:
    """Keep the NULL and NaN rows of a column apart from the rest."""
    break_at_nulls(call, node, breaks)
    values = doubles_at(call[node + VALUES], len(breaks))
    gaps = 0
    for row in range(len(values)):
        gaps += values[row] != values[row]
    for row in range(1, len(values) if gaps else 0):
        breaks[row] |= math.isnan(values[row]) != math.isnan(values[row - 1])


@kernel
def _is_one_cell_repeated(call: Call, node: int, rows: int, cell_words: int) -> bool:
    """True for a constant that DuckDB has spread over the chunk."""
    if call[node + OFFSET_BYTES] != 0:
        return False
    count = cell_words * (rows - 1)
    later, earlier = (
        words_at(call[node + VALUES] + 8 * cell_words, count),
        words_at(call[node + VALUES], count),
    )
    differences = 0
    for i in range(count):
        differences |= later[i] ^ earlier[i]
    return differences == 0


@kernel
def break_at_new_number(call: Call, node: int, breaks: BoolVector) -> None:
    break_at_nulls(call, node, breaks)
    if not _is_one_cell_repeated(call, node, len(breaks), 1):
        bits = words_at(call[node + VALUES], len(breaks))
        for row in range(1, len(breaks)):
            breaks[row] |= bits[row] != bits[row - 1]


@kernel
def break_at_new_text(call: Call, node: int, breaks: BoolVector) -> None:
    break_at_nulls(call, node, breaks)
    if _is_one_cell_repeated(call, node, len(breaks), 2):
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
    if not _is_one_cell_repeated(call, node, len(breaks), 2):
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
    if start == 0:  # most chunks are one run, and this loop vectorises
        found = False
        for i in range(len(rest)):
            found |= rest[i]
        if not found:
            return len(breaks)
    for i in range(len(rest)):
        if rest[i]:
            return i + 1
    return len(rest) + 1
