"""The binomial test of joint quantile exceedances (Draijer 2020, section 4.4)."""

import math
from typing import Annotated, NamedTuple

from duckcop.kernels.dependence.inference.sample import Margin, is_informative, ranked_sample
from duckcop.kernels.numerics.beta import binomial_sf
from duckcop.runtime.language import kernel
from duckcop.runtime.types import OneOf, OpenProbability, Pairs

CORNERS = ("low_low", "low_high", "high_low", "high_high")


class ExceedanceResult(NamedTuple):
    count: int  # type: ignore[assignment]  # the SQL field's name hides tuple.count
    expected: float
    std_dev: float
    p_value: float
    n: int


@kernel
def _tail_places(margin: Margin, high: bool, size: int) -> tuple[int, int]:
    """The range of places in a tail of `size` points, widened to keep ties together."""
    n = len(margin.place)
    if high:
        return margin.block_start[n - size], n
    return 0, margin.block_end[size - 1]


@kernel
def joint_exceedance_test(
    pairs: Pairs, corner: Annotated[int, OneOf(CORNERS)], q: OpenProbability
) -> ExceedanceResult | None:
    sample = ranked_sample(pairs.x, pairs.y)
    n = len(pairs.x)
    rounding = 1e-9
    if not is_informative(sample) or n * q < 1 - rounding:
        return None
    # This many points lie at or beyond the interpolated sample quantile.
    size = 1 + int((n - 1) * q + rounding)
    x_first, x_end = _tail_places(sample.x, corner >= 2, size)
    y_first, y_end = _tail_places(sample.y, corner % 2 == 1, size)
    count = 0
    for i in range(x_first, x_end):
        if y_first <= sample.y.place[i] < y_end:
            count += 1
    # Ties at a quantile enlarge its tail, and so the chance of landing in it.
    chance = min(1.0, q * (x_end - x_first) / size) * min(1.0, q * (y_end - y_first) / size)
    std_dev = math.sqrt(n * chance * (1 - chance))
    return ExceedanceResult(count, n * chance, std_dev, binomial_sf(count, n, chance), n)
