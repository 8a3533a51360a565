"""Stable sorting of doubles without NaN, by a most-significant-digit radix sort."""

import numpy as np

from duckcop.kernels.language import inline, kernel
from duckcop.kernels.primitives import bits_float, float_bits, shift_right
from duckcop.kernels.types import IntVector, Vector

_INSERTION_LIMIT = 24
_MAX_DIGIT_BITS = 12
_MAGNITUDE = 2**63 - 1


@inline
def _flip_negative(bits: int) -> int:
    return bits ^ ((bits >> 63) & _MAGNITUDE)


@inline
def sort_key(x: float) -> int:
    """An integer that orders as x does. Adding 0 makes -0 tie with 0."""
    return _flip_negative(float_bits(x + 0.0))


@kernel
def _insertion_sort(keys: IntVector, items: IntVector) -> None:
    for i in range(1, len(keys)):
        key = keys[i]
        if key < keys[i - 1]:
            item = items[i]
            j = i
            while j > 0 and keys[j - 1] > key:
                keys[j], items[j] = keys[j - 1], items[j - 1]
                j -= 1
            keys[j], items[j] = key, item


@kernel
def _radix_sort(keys: IntVector, items: IntVector, spare_keys: IntVector, spare_items: IntVector) -> None:
    n = len(keys)
    lowest = highest = keys[0]
    for i in range(n):
        lowest, highest = min(lowest, keys[i]), max(highest, keys[i])
    if lowest == highest:
        return
    digit_bits = 1
    while digit_bits < _MAX_DIGIT_BITS and (1 << digit_bits) < n:
        digit_bits += 1
    # The digit covers the range that the keys span. The difference may wrap, so it is read as unsigned.
    shift = 0
    while shift_right(highest - lowest, shift + digit_bits) != 0 and shift + digit_bits < 63:
        shift += 1
    ends = np.zeros(shift_right(highest - lowest, shift) + 1, np.int64)
    for i in range(n):
        ends[shift_right(keys[i] - lowest, shift)] += 1
    total = 0
    for digit in range(len(ends)):
        ends[digit], total = total, total + ends[digit]
    for i in range(n):
        digit = shift_right(keys[i] - lowest, shift)
        place = ends[digit]
        ends[digit] = place + 1
        spare_keys[place], spare_items[place] = keys[i], items[i]
    for i in range(n):
        keys[i], items[i] = spare_keys[i], spare_items[i]
    start = unsorted = 0
    for digit in range(len(ends)):
        end = ends[digit]
        if end - start > _INSERTION_LIMIT:
            _insertion_sort(keys[unsorted:start], items[unsorted:start])
            _radix_sort(keys[start:end], items[start:end], spare_keys, spare_items)
            unsorted = end
        start = end
    _insertion_sort(keys[unsorted:], items[unsorted:])


@kernel
def sort_by_key(keys: IntVector, items: IntVector) -> None:
    """Sort the keys in place, and move the items with them."""
    if len(keys) <= _INSERTION_LIMIT:
        _insertion_sort(keys, items)
    else:
        _radix_sort(keys, items, np.empty(len(keys), np.int64), np.empty(len(keys), np.int64))


@kernel
def sorted_keys(x: Vector) -> tuple[IntVector, IntVector]:
    """The sort keys of x in ascending order, and the position in x of each."""
    keys, order = np.empty(len(x), np.int64), np.empty(len(x), np.int64)
    for i in range(len(x)):
        keys[i], order[i] = sort_key(x[i]), i
    sort_by_key(keys, order)
    return keys, order


@inline
def tie_end(keys: IntVector, start: int) -> int:
    """Where the run of equal keys that begins at `start` ends."""
    end = start + 1
    while end < len(keys) and keys[end] == keys[start]:
        end += 1
    return end


@kernel
def argsort(x: Vector) -> IntVector:
    return sorted_keys(x)[1]


@kernel
def sorted_copy(x: Vector) -> Vector:
    keys = sorted_keys(x)[0]
    values = np.empty(len(x))
    for i in range(len(x)):
        values[i] = bits_float(_flip_negative(keys[i]))
    return values


@kernel
def pair_order(x: Vector, y: Vector) -> IntVector:
    """The order by x, then y."""
    keys, order = sorted_keys(x)
    start = 0
    while start < len(x):
        end = tie_end(keys, start)
        if end - start > 1:
            for i in range(start, end):
                keys[i] = sort_key(y[order[i]])
            sort_by_key(keys[start:end], order[start:end])
        start = end
    return order
