"""Average ranks, and the pseudo-observations made from them."""

import numpy as np

from duckcop.kernels.numerics.sorting import sorted_keys, tie_end
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector


@kernel
def average_ranks(x: Vector) -> Vector:
    """Ranks from 1; tied values share the mean of theirs."""
    keys, order = sorted_keys(x)
    ranks = np.empty(len(x))
    start = 0
    while start < len(x):
        end = tie_end(keys, start)
        for i in range(start, end):
            ranks[order[i]] = 0.5 * (start + end + 1)
        start = end
    return ranks


@kernel
def pseudo_observations(x: Vector) -> Vector:
    ranks = average_ranks(x)
    for i in range(len(x)):
        ranks[i] /= len(x) + 1
    return ranks


@kernel
def is_constant(x: Vector) -> bool:
    """True also for fewer than two values."""
    for i in range(1, len(x)):
        if x[i] != x[0]:
            return False
    return True
