"""Finds what in a window of returns makes a variance model unsound: a halt, stale quotes or an outlier."""

import math
from typing import NamedTuple

from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.types import OK, Vector, status

HALT = status("halt: the returns stop moving, so risk may be far too low; leave those days out")
STALE = status("stale quotes: over a third of the returns are 0; use longer steps")
OUTLIER = status("outlier: one return dwarfs the rest; check the quote")

STILL = 0.01  # returns that differ by this share of the usual size do not move
SHORTEST_HALT, SHORTEST_LAST_HALT = 10, 5  # days; a halt that ends the window decides the forecast
# An outlier is this many times the usual return, and the second many times those of the days before it.
OUTLIER_SIZE, OUTLIER_JUMP, NEARBY_DAYS = 20.0, 10.0, 20


class Screening(NamedTuple):
    status: int
    day: int  # of the outlier, or the first of the halt
    still_days: int  # in the longest run, or in the halt
    centre: float  # the mean and the deviation of the returns without their few extremes
    usual: float
    largest: float  # distance from the centre


@summing_kernel
def _moments_within(returns: Vector, centre: float, reach: float) -> tuple[float, float, float]:
    """The count, mean and deviation of the returns within reach of the centre."""
    count = total = squares = 0.0
    per_reach = 1 / reach
    for t in range(len(returns)):
        gap = (returns[t] - centre) * per_reach
        kept = 1.0 if abs(gap) <= 1 else 0.0
        count, total, squares = count + kept, total + kept * gap, squares + kept * gap * gap
    mean = total / count
    return count, centre + reach * mean, reach * math.sqrt(max(squares / count - mean * mean, 0.0))


@kernel
def _farthest(returns: Vector, centre: float) -> int:
    day, reach = 0, 0.0
    for t in range(len(returns)):
        if abs(returns[t] - centre) > reach:
            day, reach = t, abs(returns[t] - centre)
    return day


@kernel
def _still_runs(returns: Vector, tolerance: float) -> tuple[int, int, int]:
    """Of the runs of returns that do not move: the longest, its first day, and the last."""
    longest, first, run = 1, 0, 1
    for t in range(1, len(returns)):
        run = run + 1 if abs(returns[t] - returns[t - 1]) <= tolerance else 1
        if run > longest:
            longest, first = run, t + 1 - run
    return longest, first, run


@kernel
def screen(returns: Vector, mean: float, deviation: float) -> Screening:
    """For finite returns that vary, with their mean and deviation."""
    days, day = len(returns), _farthest(returns, mean)
    cut = abs(returns[day] - mean) / 4
    kept, centre, usual = _moments_within(returns, mean, cut)
    if days - kept > max(2, days // 100) or not usual > 0:
        centre, usual = mean, deviation
    largest = abs(returns[day] - centre)
    longest, first, last = _still_runs(returns, STILL * usual)
    zeros = 0
    for value in returns:
        zeros += value == 0
    if last >= SHORTEST_LAST_HALT:
        return Screening(HALT, days - last, last, centre, usual, largest)
    if 3 * zeros > days:
        return Screening(STALE, -1, longest, centre, usual, largest)
    if longest >= SHORTEST_HALT:
        return Screening(HALT, first, longest, centre, usual, largest)
    if largest > OUTLIER_SIZE * usual:
        start = max(day - NEARBY_DAYS, 0)
        if largest > OUTLIER_JUMP * _moments_within(returns[start : start + NEARBY_DAYS], mean, cut)[2]:
            return Screening(OUTLIER, day, longest, centre, usual, largest)
    return Screening(OK, -1, longest, centre, usual, largest)


@kernel
def calmest_stretch(returns: Vector, centre: float, days: int) -> float:
    """The least root mean square, about the centre, of this many returns in a row."""
    squares, least = 0.0, math.inf
    for t in range(len(returns)):
        squares += (returns[t] - centre) ** 2 - ((returns[t - days] - centre) ** 2 if t >= days else 0.0)
        if t >= days - 1:
            least = min(least, squares)
    return math.sqrt(max(least, 0.0) / days)
