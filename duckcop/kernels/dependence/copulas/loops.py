"""The vectorised loops around a family's branch-free formulas."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from duckcop.kernels.dependence.copulas.family import Flips
from duckcop.kernels.dependence.copulas.unit import Unit, flipped_if, log_of, unit
from duckcop.kernels.numerics.random import Stream, fill_uniform
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Vector

Constants = TypeVar("Constants")


@inline
def fill_log_pdfs(
    log_density: Callable[[Unit, Unit, Constants], float],
    constants: Constants,
    u: Vector,
    v: Vector,
    flips: Flips,
    out: Vector,
) -> None:
    for i in range(len(out)):
        out[i] = log_density(flipped_if(flips.u, unit(u[i])), flipped_if(flips.v, unit(v[i])), constants)


@kernel
def minus_logs(u: Vector, flip: bool) -> Vector:
    """A first stage for a long formula. In short loops the processor overlaps more rows than in one."""
    x = np.empty(len(u))
    for i in range(len(u)):
        x[i] = -log_of(flipped_if(flip, unit(u[i])))
    return x


@inline
def fill_conditionals(
    formula: Callable[[Unit, Unit, Constants], Unit],
    constants: Constants,
    u: Vector,
    v: Vector,
    flips: Flips,
    out: Vector,
) -> None:
    """Apply an h-function or its inverse to each row. A rotation treats the two alike."""
    for i in range(len(out)):
        result = formula(flipped_if(flips.u, unit(u[i])), flipped_if(flips.v, unit(v[i])), constants)
        out[i] = flipped_if(flips.v, result).p


@inline
def draw_by_inversion(
    quantile: Callable[[Unit, Unit, Constants], Unit],
    constants: Constants,
    u: Vector,
    flips: Flips,
    stream: Stream,
    out: Vector,
) -> None:
    fill_uniform(stream, out)
    for i in range(len(out)):
        v = quantile(flipped_if(flips.u, unit(u[i])), unit(out[i]), constants)
        out[i] = flipped_if(flips.v, v).p
