"""Stable sorting of doubles without NaN, by a most-significant-digit radix sort."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import bits_float, float_bits, shift_right
from duckcop.runtime.types import Int32Vector, IntVector, Vector

_INSERTION_LIMIT = 24
_CACHED_KEYS = 16384  # more than this are first split few ways, since scattered writes miss the cache
_STREAMS = 1024
_VALUE_PASSES = 2  # later passes go by bits, which bounds the depth whatever the outliers
_MAGNITUDE = 2**63 - 1


class _Spare(NamedTuple):
    keys: IntVector
    items: IntVector
    digits: Int32Vector


@inline
def _flip_negative(bits: int) -> int:
    return bits ^ ((bits >> 63) & _MAGNITUDE)


@inline
def sort_key(x: float) -> int:
    """An integer that orders as x does. Adding 0 makes -0 tie with 0."""
    return _flip_negative(float_bits(x + 0.0))


@inline
def _value_of(key: int) -> float:
    return bits_float(_flip_negative(key))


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
def _copy_bubbling(keys: IntVector, items: IntVector, to_keys: IntVector, to_items: IntVector) -> None:
    """Copy with one branch-free pass of bubble sort, which spares insertion most of its mispredictions."""
    held_key, held_item = keys[0], items[0]
    later_keys, later_items = keys[1:], items[1:]
    for i in range(len(later_keys)):
        key, item = later_keys[i], later_items[i]
        swap = (item ^ held_item) & -int(key < held_key)
        to_keys[i], to_items[i] = min(key, held_key), held_item ^ swap
        held_key, held_item = max(key, held_key), item ^ swap
    to_keys[len(keys) - 1], to_items[len(keys) - 1] = held_key, held_item


@kernel
def _fill_digits(keys: IntVector, by_value: bool, digits: Int32Vector) -> int:
    """Give each key a bucket, in order, and return the number of buckets: 1 if all keys are equal."""
    lowest = highest = keys[0]
    for i in range(len(keys)):
        lowest, highest = min(lowest, keys[i]), max(highest, keys[i])
    buckets = 2 * len(keys) if len(keys) <= _CACHED_KEYS else min(len(keys) // 256, _STREAMS)
    start = _value_of(lowest)
    scale = (buckets - 1) / (_value_of(highest) - start)
    if by_value and 0 < scale < math.inf:
        # Data of both signs spans nearly all keys, most of them unused, but spreads well by value.
        for i in range(len(keys)):
            digits[i] = np.int32((_value_of(keys[i]) - start) * scale)
        return buckets
    shift = 0
    while (
        not 0 <= shift_right(highest - lowest, shift) < buckets
    ):  # a difference that wraps reads as unsigned
        shift += 1
    for i in range(len(keys)):
        digits[i] = shift_right(keys[i] - lowest, shift)
    return shift_right(highest - lowest, shift) + 1


@kernel
def _counts_to_starts(counts: IntVector) -> int:
    """Returns the largest count."""
    total = fullest = 0
    for digit in range(len(counts)):
        fullest = max(fullest, counts[digit])
    for digit in range(len(counts)):
        counts[digit], total = total, total + counts[digit]
    return fullest


@kernel
def _spare(n: int) -> _Spare:
    return _Spare(np.empty(n, np.int64), np.empty(n, np.int64), np.empty(n, np.int32))


@kernel
def _radix_sort(keys: IntVector, items: IntVector, spare: _Spare, depth: int) -> None:
    n = len(keys)
    spare_keys, spare_items, digits = spare.keys[:n], spare.items[:n], spare.digits[:n]
    buckets = _fill_digits(keys, depth < _VALUE_PASSES, digits)
    if buckets == 1:
        return
    ends = np.zeros(buckets, np.int64)
    for i in range(n):
        ends[np.uint32(digits[i])] += 1
    fullest = _counts_to_starts(ends)
    for i in range(n):
        place = np.uint64(ends[np.uint32(digits[i])])  # unsigned indices need no check for wrapping
        ends[np.uint32(digits[i])] += 1
        spare_keys[place], spare_items[place] = keys[i], items[i]
    _copy_bubbling(spare_keys, spare_items, keys, items)
    start = unsorted = 0
    for digit in range(buckets if fullest > _INSERTION_LIMIT else 0):
        end = ends[digit]
        if end - start > _INSERTION_LIMIT:
            _insertion_sort(keys[unsorted:start], items[unsorted:start])
            _radix_sort(keys[start:end], items[start:end], spare, depth + 1)
            unsorted = end
        start = end
    _insertion_sort(keys[unsorted:], items[unsorted:])


@kernel
def sort_by_key(keys: IntVector, items: IntVector) -> None:
    """Sort keys from `sort_key` in place, and move the items with them."""
    if len(keys) <= _INSERTION_LIMIT:
        _insertion_sort(keys, items)
    else:
        _radix_sort(keys, items, _spare(len(keys)), 0)


@kernel
def _span(x: Vector) -> tuple[float, float]:
    lowest = highest = sort_key(x[0])
    for i in range(len(x)):
        lowest, highest = min(lowest, sort_key(x[i])), max(highest, sort_key(x[i]))
    return _value_of(lowest), _value_of(highest)


@kernel
def sorted_with(x: Vector, items: IntVector) -> tuple[IntVector, IntVector]:
    """The sort keys of x in ascending order, and a copy of the items in that order.

    Many keys are split as they are made. Only the parts then need spare room, which stays in cache.
    """
    n = len(x)
    keys, moved = np.empty(n, np.int64), np.empty(n, np.int64)
    lowest, highest = _span(x) if n > _CACHED_KEYS else (0.0, 0.0)
    buckets = min(n // 256, _STREAMS)
    scale = (buckets - 1) / (highest - lowest) if highest > lowest else 0.0
    if not 0 < scale < math.inf:
        for i in range(n):
            keys[i], moved[i] = sort_key(x[i]), items[i]
        sort_by_key(keys, moved)
        return keys, moved
    ends = np.zeros(buckets, np.int64)
    for i in range(n):
        ends[np.uint32(int((x[i] - lowest) * scale))] += 1
    fullest = _counts_to_starts(ends)
    for i in range(n):
        digit = np.uint32(int((x[i] - lowest) * scale))
        place = np.uint64(ends[digit])
        ends[digit] += 1
        keys[place], moved[place] = sort_key(x[i]), items[i]
    spare, start = _spare(fullest), 0
    for bucket in range(buckets):
        end = ends[bucket]
        if end - start > _INSERTION_LIMIT:
            _radix_sort(keys[start:end], moved[start:end], spare, 1)
        else:
            _insertion_sort(keys[start:end], moved[start:end])
        start = end
    return keys, moved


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
        values[i] = _value_of(keys[i])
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


@kernel
def in_order(values: Vector, order: IntVector) -> Vector:
    ordered = np.empty(len(order))
    for place in range(len(order)):
        ordered[place] = values[order[place]]
    return ordered
