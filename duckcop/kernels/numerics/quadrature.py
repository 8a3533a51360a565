"""Integrals over a finite interval."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Matrix, Vector

# Half of the 21-point Kronrod rule, and of the 10-point Gauss rule inside it (Piessens et al. 1983).
HALF_NODES = (
    0.9956571630258081, 0.9739065285171717, 0.9301574913557082, 0.8650633666889845, 0.7808177265864169,
    0.6794095682990244, 0.5627571346686047, 0.4333953941292472, 0.2943928627014602, 0.14887433898163122,
    0.0,
)  # fmt: skip
HALF_KRONROD = (
    0.011694638867371874, 0.032558162307964725, 0.054755896574351995, 0.07503967481091996,
    0.0931254545836976, 0.10938715880229764, 0.12349197626206584, 0.13470921731147334,
    0.14277593857706009, 0.14773910490133849, 0.1494455540029169,
)  # fmt: skip
HALF_GAUSS = (
    0.0, 0.06667134430868814, 0.0, 0.1494513491505806, 0.0, 0.21908636251598204, 0.0,
    0.26926671930999635, 0.0, 0.29552422471475287, 0.0,
)  # fmt: skip
NODES = np.array([-node for node in HALF_NODES[:-1]] + list(HALF_NODES[::-1]))
KRONROD_WEIGHTS = np.array(HALF_KRONROD[:-1] + HALF_KRONROD[::-1])
GAUSS_WEIGHTS = np.array(HALF_GAUSS[:-1] + HALF_GAUSS[::-1])

MOST_PANELS = 400
ROUNDING = 1e-15
LOW, HIGH, AREA, ERROR = range(4)


def gauss_legendre(n: int) -> tuple[Vector, Vector]:
    """Nodes and weights on [-1, 1]. Call it at module level, to make constants."""
    nodes, weights = np.polynomial.legendre.leggauss(n)
    return np.ascontiguousarray(nodes), np.ascontiguousarray(weights)


@kernel
def store_panel(panel: Vector, values: Vector) -> None:
    """Work out a panel's area and error from the integrand at its nodes."""
    kronrod = gauss = size = 0.0
    for k in range(len(NODES)):
        kronrod += KRONROD_WEIGHTS[k] * values[k]
        gauss += GAUSS_WEIGHTS[k] * values[k]
        size += KRONROD_WEIGHTS[k] * abs(values[k])
    half_width = 0.5 * (panel[HIGH] - panel[LOW])
    error = abs(kronrod - gauss)
    # Past this, the nodes of a half would round onto its ends.
    too_narrow = abs(half_width) < 3e-13 * abs(panel[LOW])
    panel[AREA] = kronrod * half_width
    panel[ERROR] = 0.0 if too_narrow or error < ROUNDING * size else error * abs(half_width)


@kernel
def split_worst_panel(panels: Matrix, count: int, tolerance: float) -> tuple[float, int]:
    """The area so far, and the panel just halved into row `count`; -1 if the work is done."""
    area = error = 0.0
    worst = 0
    for i in range(count):
        area += panels[i, AREA]
        error += panels[i, ERROR]
        if panels[i, ERROR] > panels[worst, ERROR]:
            worst = i
    if count == MOST_PANELS or not error > tolerance * abs(area) or math.isinf(area):
        return area, -1
    middle = 0.5 * (panels[worst, LOW] + panels[worst, HIGH])
    panels[count, LOW], panels[count, HIGH] = middle, panels[worst, HIGH]
    panels[worst, HIGH] = middle
    return area, worst


@inline
def integrate(f: Callable[..., float], args: Any, low: float, high: float, tolerance: float) -> float:
    """The integral of `f(x, args)` to a relative tolerance, or as near as 400 panels get.

    The ends are not evaluated. A spike that no node lands on is missed, so split the range at known ones.
    """
    if low == high:
        return 0.0
    panels, values = np.empty((MOST_PANELS, 4)), np.empty(len(NODES))
    panels[0, LOW], panels[0, HIGH] = low, high
    count, current = 1, 0
    while True:
        centre = 0.5 * (panels[current, LOW] + panels[current, HIGH])
        half_width = 0.5 * (panels[current, HIGH] - panels[current, LOW])
        for k in range(len(NODES)):
            values[k] = f(centre + half_width * NODES[k], args)
        store_panel(panels[current], values)
        if current < count - 1:
            current = count - 1
            continue
        area, current = split_worst_panel(panels, count, tolerance)
        if current < 0:
            return area
        count += 1
