"""The standard normal distribution, with relative precision in the tails."""

import math

import numpy as np

from duckcop.kernels.numerics.elementary import exp, log, polynomial
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import fma, where
from duckcop.runtime.types import Vector

NORMAL_PEAK = 0.3989422804014327
LOG_SQRT_2PI = 0.9189385332046728
BLOCK = 256  # batches work through scratch space of this size, which stays in the fastest cache

# From mpmath's chebyfit: P(Z > x) exp(x^2 / 2) (x + 5), in powers of (x - 5) / (x + 5), for x in [0, 39].
TAIL_SERIES = (
    0.769193049750063, -0.6653825028900568, 0.4953056159699761, -0.31353315667128745,
    0.16502036617040713, -0.06911863870687814, 0.020795066799260343, -0.002993376761868743,
    -0.0007978693892958589, 0.0005448989927584027, -5.9375807358891235e-05, -4.976245616870157e-05,
    1.6681639595174005e-05, 3.97980489932909e-06, -2.7707204135122383e-06, -3.345738518771817e-07,
    4.362925568222539e-07, 4.0177962891473734e-08, -7.014220631960926e-08, -8.555696628254633e-09,
    1.0797345335746256e-08, 2.220848621773149e-09, -1.160886448380309e-09, -3.81618035300424e-10,
)  # fmt: skip

# The quantile's three rational functions, from Wichura (1988), algorithm AS 241.
CENTRE_ABOVE = (
    3.3871328727963665, 133.14166789178438, 1971.5909503065513, 13731.69376550946, 45921.95393154987,
    67265.7709270087, 33430.57558358813, 2509.0809287301227,
)  # fmt: skip
CENTRE_BELOW = (
    1.0, 42.31333070160091, 687.1870074920579, 5394.196021424751, 21213.794301586597, 39307.89580009271,
    28729.085735721943, 5226.495278852854,
)  # fmt: skip
TAIL_ABOVE = (
    1.4234371107496835, 4.630337846156546, 5.769497221460691, 3.6478483247632045, 1.2704582524523684,
    0.2417807251774506, 0.022723844989269184, 0.0007745450142783414,
)  # fmt: skip
TAIL_BELOW = (
    1.0, 2.053191626637759, 1.6763848301838038, 0.6897673349851, 0.14810397642748008,
    0.015198666563616457, 0.0005475938084995345, 1.0507500716444169e-09,
)  # fmt: skip
FAR_ABOVE = (
    6.657904643501103, 5.463784911164114, 1.7848265399172913, 0.29656057182850487, 0.026532189526576124,
    0.0012426609473880784, 2.7115555687434876e-05, 2.0103343992922881e-07,
)  # fmt: skip
FAR_BELOW = (
    1.0, 0.599832206555888, 0.1369298809227358, 0.014875361290850615, 0.0007868691311456133,
    1.8463183175100548e-05, 1.421511758316446e-07, 2.0442631033899397e-15,
)  # fmt: skip
CENTRE_WIDTH = 0.425
FAR_TAIL = math.exp(-25.0)


@inline
def _bell(x: float) -> float:
    """exp(-x^2 / 2), making up for the rounding of the square."""
    square = x * x
    return exp(-0.5 * square) * fma(-0.5, fma(x, x, -square), 1.0)


@inline
def _cdf(x: float) -> float:
    distance = where(abs(x) > 39.0, 39.0, abs(x))
    scale = 1.0 / (distance + 5.0)
    tail = polynomial((distance - 5.0) * scale, TAIL_SERIES) * scale * _bell(distance)
    return where(distance < 1e-17, 0.5, where(x < 0.0, tail, 1.0 - tail))


@inline
def _centre_ratio(offset: float) -> tuple[float, float]:
    r = fma(-offset, offset, 0.180625)
    return offset * polynomial(r, CENTRE_ABOVE), polynomial(r, CENTRE_BELOW)


@inline
def _tail_ratio(offset: float, depth: float) -> tuple[float, float]:
    r = depth - 1.6
    return math.copysign(polynomial(r, TAIL_ABOVE), offset), polynomial(r, TAIL_BELOW)


@inline
def _depth(p: float) -> float:
    return math.sqrt(abs(log(where(p < 0.5, p, 1.0 - p))))


@inline
def _is_ordinary(p: float) -> bool:
    return (p >= FAR_TAIL) & (1.0 - p >= FAR_TAIL)


@kernel
def norm_pdf(x: float) -> float:
    return 0.0 if abs(x) > 39.0 else NORMAL_PEAK * _bell(x)


@kernel
def norm_cdf(x: float) -> float:
    return _cdf(x)


@kernel
def norm_cdfs(x: Vector, out: Vector) -> None:
    """`norm_cdf` of each element, to the bit; `out` may be `x`."""
    values = np.empty(BLOCK)
    for start in range(0, len(x), BLOCK):
        block, target = x[start : start + BLOCK], out[start : start + BLOCK]
        for i in range(len(block)):
            values[i] = _cdf(block[i])
        for i in range(len(block)):
            target[i] = values[i]


@kernel
def norm_quantile(p: float) -> float:
    offset = p - 0.5
    if abs(offset) <= CENTRE_WIDTH:
        above, below = _centre_ratio(offset)
        return above / below
    if not 0.0 < p < 1.0:
        return -math.inf if p == 0.0 else math.inf if p == 1.0 else math.nan
    depth = _depth(p)
    if min(p, 1.0 - p) < FAR_TAIL:
        return math.copysign(polynomial(depth - 5.0, FAR_ABOVE) / polynomial(depth - 5.0, FAR_BELOW), offset)
    above, below = _tail_ratio(offset, depth)
    return above / below


@kernel
def norm_quantiles(p: Vector, out: Vector) -> None:
    """`norm_quantile` of each element, to the bit; `out` may be `p`."""
    values, tails, depths, places = (
        np.empty(BLOCK),
        np.empty(BLOCK),
        np.empty(BLOCK),
        np.empty(BLOCK, np.uint32),
    )
    for start in range(0, len(p), BLOCK):
        block, target = p[start : start + BLOCK], out[start : start + BLOCK]
        for i in range(len(block)):
            above, below = _centre_ratio(block[i] - 0.5)
            values[i] = above / below
        count = 0
        for i in range(len(block)):  # the tails cost the most, and hold few
            places[np.uint32(count)] = i
            count += not abs(block[i] - 0.5) <= CENTRE_WIDTH
        for k in range(count):
            tails[k] = block[places[k]]
        for k in range(count):
            depths[k] = _depth(tails[k])
        for k in range(count):
            above, below = _tail_ratio(tails[k] - 0.5, depths[k])
            depths[k] = above / below
        for k in range(count):
            values[places[k]] = depths[k] if _is_ordinary(tails[k]) else norm_quantile(tails[k])
        for i in range(len(block)):
            target[i] = values[i]
