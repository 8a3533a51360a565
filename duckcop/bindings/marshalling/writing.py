"""Writes results into cells that either binding turns into its own columns.

Each row has one 8-byte cell and one validity byte, which starts at 0 for NULL. A list's cell holds
the address of a block from malloc: its row count, its column count, then its 8-byte elements.
"""

from typing import Any

from duckcop.runtime.language import inline, kernel
from duckcop.runtime.machine import address_of, bytes_at, doubles_at, free, words_at
from duckcop.runtime.memory import charged_malloc
from duckcop.runtime.primitives import float_bits
from duckcop.runtime.types import MISSING, Call, Vector

CELLS = 0
VALID = 1
OUTPUT_NODE_WORDS = 2


@inline
def write_cell(call: Call, node: int, row: int, word: int, valid: bool) -> None:
    words_at(call[node + CELLS] + 8 * row, 1)[0] = word
    bytes_at(call[node + VALID] + row, 1)[0] = valid


@kernel
def write_number(call: Call, node: int, row: int, value: float) -> None:
    write_cell(call, node, row, float_bits(value), value == value)


@kernel
def write_integer(call: Call, node: int, row: int, value: int) -> None:
    write_cell(call, node, row, value, value != MISSING)


@inline
def _write_block(call: Call, node: int, row: int, elements: Any, rows: int, columns: int) -> None:
    count = rows * columns
    block = charged_malloc(call, 8 * (2 + count))
    if block == 0:
        return
    shape, target = words_at(block, 2), words_at(block + 16, count)
    source = words_at(address_of(elements), count)
    shape[0], shape[1] = rows, columns
    for i in range(count):
        target[i] = source[i]
    write_cell(call, node, row, block, True)


@inline
def write_vector(call: Call, node: int, row: int, vector: Any) -> None:
    _write_block(call, node, row, vector, len(vector), 1)


@inline
def write_matrix(call: Call, node: int, row: int, matrix: Any) -> None:
    _write_block(call, node, row, matrix, matrix.shape[0], matrix.shape[1])


@inline
def output_column(call: Call, node: int, start: int, length: int) -> Vector:
    return doubles_at(call[node + CELLS] + 8 * start, length)


@kernel
def finish_column(call: Call, node: int, start: int, length: int) -> None:
    values, valid = output_column(call, node, start, length), bytes_at(call[node + VALID] + start, length)
    for i in range(length):
        valid[i] = values[i] == values[i]


@kernel
def measure_blocks(cells_address: int, count: int, shapes_address: int) -> None:
    """Fill a zeroed (count, 2) array with the shape of each cell's block."""
    cells, shapes = words_at(cells_address, count), words_at(shapes_address, 2 * count)
    for i in range(count):
        if cells[i] != 0:
            shape = words_at(cells[i], 2)
            shapes[2 * i], shapes[2 * i + 1] = shape[0], shape[1]


@kernel
def drain_blocks(cells_address: int, count: int, target_address: int) -> None:
    """Free each cell's block, after appending its elements to the target, if there is one."""
    cells = words_at(cells_address, count)
    for i in range(count):
        if cells[i] != 0:
            if target_address != 0:
                size = words_at(cells[i], 2)[0] * words_at(cells[i], 2)[1]
                source, target = words_at(cells[i] + 16, size), words_at(target_address, size)
                for j in range(size):
                    target[j] = source[j]
                target_address += 8 * size
            free(cells[i])
            cells[i] = 0
