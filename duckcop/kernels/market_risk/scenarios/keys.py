"""SQL names series, requests and groups by numeric keys, and sends rows in any order. This indexes them."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.numerics.sorting import argsort, in_order
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, IntVector, Vector, problem

NONE = -1  # as a key and as a place
UNKNOWN = -2

INCONSISTENT = problem("the days, factors, requests and legs do not belong together")


class Index(NamedTuple):
    keys: Vector  # sorted
    places: IntVector


@kernel
def count_below(ordered: Vector, value: float) -> int:
    low, high = 0, len(ordered)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ordered[middle] < value else (low, middle)
    return low


@kernel
def index_of(call: Call, keys: Vector) -> Index:
    places = argsort(keys)
    ordered = in_order(keys, places)
    for i in range(1, len(ordered)):
        if ordered[i] == ordered[i - 1]:
            refuse(call, INCONSISTENT, math.nan)
    return Index(ordered, places)


@kernel
def places_in(call: Call, index: Index, keys: Vector, lowest: int) -> Vector:
    """Refuses a place below `lowest`, which is 0, NONE or UNKNOWN."""
    places = np.empty(len(keys))
    for i in range(len(keys)):
        if i > 0 and keys[i] == keys[i - 1]:
            places[i] = places[i - 1]
            continue
        rank = count_below(index.keys, keys[i])
        is_known = rank < len(index.keys) and index.keys[rank] == keys[i]
        places[i] = index.places[rank] if is_known else NONE if keys[i] == NONE else UNKNOWN
        if places[i] < lowest:
            refuse(call, INCONSISTENT, math.nan)
    return places


@kernel
def first_rows(places: Vector, count: int) -> IntVector:
    """Where the rows of each place below `count` start in these sorted places, and where the last end."""
    first = np.empty(count + 1, np.int64)
    for place in range(count + 1):
        first[place] = count_below(places, float(place))
    return first
