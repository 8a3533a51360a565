"""Errors against the mpmath oracle, for the tests and for benchmarks/accuracy.py."""

from typing import NamedTuple

import numpy as np

from benchmarks.support.copula_examples import HAS_DENSITY, evaluate, square
from benchmarks.support.copula_oracle import exact


class Errors(NamedTuple):
    """The worst over all points. A NaN result makes it NaN."""

    cdf: float  # absolute
    h: float  # absolute
    h_relative: float  # where h exceeds 1e-12
    log_pdf: float  # absolute up to 1, then relative
    allowance_used: float  # of 1e-12 absolute or 1e-9 relative, for the cdf and the h-functions
    points: int


def grid(lower_half, offsets):
    """A square grid, and points just off both diagonals, where a strong copula keeps its mass."""
    points = np.unique([*lower_half, *(1 - np.array(lower_half))])
    u, v = square(points)
    for offset in offsets:
        near = points + offset * np.minimum(points, 1 - points)
        u, v = np.concatenate([u, points, points]), np.concatenate([v, near, 1 - near])
    return u, v


def worst_errors(con, examples, u, v):
    has_density = HAS_DENSITY[examples[0].family]
    if not has_density:
        # h jumps on the diagonals, and within rounding of the jump either value is right.
        keep = (np.abs(u + v - 1) > 1e-15) & (np.abs(u - v) > 1e-15)
        u, v = u[keep], v[keep]
    names = ["cdf", "h1", "h2"] + ["logpdf"] * has_density
    ours = np.array(evaluate(con, examples, [f"copula_{name}(c, u, v)" for name in names], u=u, v=v))
    right = np.array([[exact(*example, *point) for point in zip(u, v, strict=True)] for example in examples])
    right = right.transpose(2, 0, 1)[: len(names)]
    gaps = np.abs(ours - right)
    return Errors(
        cdf=gaps[0].max(),
        h=gaps[1:3].max(),
        h_relative=(gaps[1:3] / right[1:3].clip(1e-12))[right[1:3] > 1e-12].max(),
        log_pdf=(gaps[3] / np.abs(right[3]).clip(1)).max() if has_density else 0.0,
        allowance_used=(gaps[:3] / (1e-9 * right[:3]).clip(1e-12)).max(),
        points=gaps[0].size,
    )
