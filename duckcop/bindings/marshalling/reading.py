"""Reads arguments straight from DuckDB's vectors or Arrow's buffers.

A node is the index, in the call record, of the words that describe one column or child column.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.runtime.language import inline, kernel
from duckcop.runtime.machine import Bytes, bytes_at, doubles_at, int32s_at, words_at
from duckcop.runtime.record import refuse, refuse_text
from duckcop.runtime.types import MISSING, BoolVector, Call, IntVector, Matrix, Vector, problem

VALUES = 0
VALIDITY = 1  # a bitmap, or 0 when nothing is NULL
OFFSET_BYTES = 2  # 4 or 8 for Arrow's lists and strings, 0 for DuckDB's
TEXT = 3  # Arrow's string bytes
INPUT_NODE_WORDS = 4

MAX_GROUP_ROWS = 10**9  # keeps counts of rows within 32 bits, and of pairs within 64
GROUP_TOO_LARGE = problem(
    f"a group may hold up to {MAX_GROUP_ROWS:,} rows; got {{value}}; this cap is fixed, so take a sample"
)

_INLINED_TEXT = 12  # DuckDB keeps strings this short inside their 16-byte cell


class Check(NamedTuple):
    """The closed range that a number must lie in, and the problem to report if it does not."""

    low: float
    high: float
    whole: bool
    problem: int


@inline
def is_null(call: Call, node: int, row: int) -> bool:
    bitmap = call[node + VALIDITY]
    return bool(bitmap != 0 and (bytes_at(bitmap + (row >> 3), 1)[0] >> (row & 7)) & 1 == 0)


@kernel
def any_null(call: Call, node: int, start: int, length: int) -> bool:
    """A column often has a bitmap though nothing in it is NULL."""
    if call[node + VALIDITY] == 0:
        return False
    end = start + length
    first = min((start + 7) & -8, end)
    last = max(end & -8, first)
    whole_bytes = bytes_at(call[node + VALIDITY] + (first >> 3), (last - first) >> 3)
    found = False
    for i in range(len(whole_bytes)):
        found |= whole_bytes[i] != 255
    for row in range(start, first):
        found |= is_null(call, node, row)
    for row in range(last, end):
        found |= is_null(call, node, row)
    return found


@inline
def read_number(call: Call, node: int, row: int) -> float:
    return math.nan if is_null(call, node, row) else doubles_at(call[node + VALUES] + 8 * row, 1)[0]


@kernel
def span(call: Call, node: int, row: int) -> tuple[int, int]:
    """The start and length of a list in its child column. NULL is empty."""
    if is_null(call, node, row):
        return 0, 0
    address, width = call[node + VALUES], call[node + OFFSET_BYTES]
    if width == 4:
        narrow = int32s_at(address + 4 * row, 2)
        return int(narrow[0]), int(narrow[1] - narrow[0])
    if width == 8:
        wide = words_at(address + 8 * row, 2)
        return wide[0], wide[1] - wide[0]
    entry = words_at(address + 16 * row, 2)
    return entry[0], entry[1]


@kernel
def text_span(call: Call, node: int, row: int) -> tuple[int, int]:
    """The address and length of a string."""
    if call[node + OFFSET_BYTES] != 0 or is_null(call, node, row):
        start, length = span(call, node, row)
        return call[node + TEXT] + start, length
    cell = call[node + VALUES] + 16 * row
    length = int(int32s_at(cell, 1)[0]) & 0xFFFFFFFF
    return (cell + 4 if length <= _INLINED_TEXT else words_at(cell, 2)[1]), length


@kernel
def read_name(call: Call, node: int, row: int, names: Bytes, code: int) -> int:
    """The position of a string among lower-case `names`, each stored after its length."""
    if is_null(call, node, row):
        return MISSING
    address, length = text_span(call, node, row)
    text = bytes_at(address, length)
    start = position = 0
    while start < len(names):
        matches = names[start] == length
        i = 0
        while matches and i < length:
            letter = int(text[i])
            matches = names[start + 1 + i] == (letter + 32 if 65 <= letter <= 90 else letter)
            i += 1
        if matches:
            return position
        start += 1 + int(names[start])
        position += 1
    refuse_text(call, code, address, length)
    return MISSING


@kernel
def read_names(call: Call, node: int, row: int, names: Bytes, code: int) -> IntVector:
    start, length = span(call, node, row)
    positions = np.empty(length, np.int64)
    for i in range(length):
        positions[i] = read_name(call, node + INPUT_NODE_WORDS, start + i, names, code)
        if positions[i] == MISSING:
            refuse(call, code, math.nan)
    return positions


@kernel
def read_elements(call: Call, node: int, start: int, length: int) -> Vector:
    """Numbers with NaN for NULL; not copied unless some are NULL."""
    values = doubles_at(call[node + VALUES] + 8 * start, length)
    if not any_null(call, node, start, length):
        return values
    filled = np.empty(length)
    for i in range(length):
        filled[i] = read_number(call, node, start + i)
    return filled


@kernel
def read_vector(call: Call, node: int, row: int) -> Vector:
    start, length = span(call, node, row)
    return read_elements(call, node + INPUT_NODE_WORDS, start, length)


@kernel
def read_matrix(call: Call, node: int, row: int, ragged: int) -> Matrix:
    """A list of equally long lists. A NULL list becomes a row of NaN."""
    start, length = span(call, node, row)
    inner = node + INPUT_NODE_WORDS
    width = -1
    for i in range(start, start + length):
        if not is_null(call, inner, i):
            found = span(call, inner, i)[1]
            if width >= 0 and found != width:
                refuse(call, ragged, found)
                return np.empty((0, 0))
            width = found
    matrix = np.empty((length, max(width, 0)))
    for i in range(length):
        values = read_vector(call, inner, start + i)
        for j in range(width):
            matrix[i, j] = values[j] if len(values) else math.nan
    return matrix


@kernel
def complete_rows(call: Call, node: int, row: int, fields: int) -> BoolVector:
    """Which structs of a list hold no NULL or NaN."""
    start, length = span(call, node, row)
    if length > MAX_GROUP_ROWS:
        refuse(call, GROUP_TOO_LARGE, length)
        length = 0
    complete = np.full(length, True)
    for i in range(length if any_null(call, node + INPUT_NODE_WORDS, start, length) else 0):
        complete[i] = not is_null(call, node + INPUT_NODE_WORDS, start + i)
    for field in range(fields):
        values = read_elements(call, node + (2 + field) * INPUT_NODE_WORDS, start, length)
        for i in range(length):
            complete[i] &= values[i] == values[i]
    return complete


@kernel
def read_field(call: Call, node: int, row: int, field: int, complete: BoolVector) -> Vector:
    start, length = span(call, node, row)[0], len(complete)
    values = doubles_at(call[node + (2 + field) * INPUT_NODE_WORDS + VALUES] + 8 * start, length)
    count = 0
    for i in range(length):
        count += complete[i]
    if count == length:
        return values
    kept = np.empty(count)
    count = 0
    for i in range(length):
        if complete[i]:
            kept[count] = values[i]
            count += 1
    return kept


@inline
def _fails(value: float, check: Check) -> bool:
    return bool((value < check.low) | (value > check.high) | (check.whole & (np.floor(value) < value)))


@kernel
def check_number(call: Call, value: float, check: Check) -> None:
    if _fails(value, check):
        refuse(call, check.problem, value)


@kernel
def check_numbers(call: Call, values: Vector, check: Check) -> None:
    failures = 0
    for i in range(len(values)):
        failures += _fails(values[i], check)
    if failures:
        for i in range(len(values)):
            check_number(call, values[i], check)
