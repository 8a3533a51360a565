"""A slow search for a likelihood's highest point, which shares no code with duckcop."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numba
import numpy as np
from scipy import optimize


class Trial(NamedTuple):
    kind: str
    status: str
    shortfall: float  # of duckcop's log-likelihood below the search's; NaN if its status spared it the search


@numba.njit
def _with_gradient(x, loglik, upper, data):
    value, gradient = loglik(x, data), np.empty(len(x))
    if not np.isfinite(value):
        return 1e10, np.zeros(len(x))
    for i in range(len(x)):
        moved = x.copy()
        moved[i] += 1e-7 if x[i] + 1e-7 <= upper[i] else -1e-7
        gradient[i] = (loglik(moved, data) - value) / (moved[i] - x[i])
    return -value, -np.nan_to_num(gradient, nan=0.0, posinf=0.0, neginf=0.0)


def highest(loglik: Callable, data: tuple, starts: Iterable, bounds: Sequence[tuple[float, float]]) -> float:
    """`loglik(x, data)` is compiled by Numba."""
    lower, upper = np.array(bounds, float).T.copy()
    climbs = (
        optimize.minimize(
            _with_gradient,
            np.clip(start, lower, upper),
            (loglik, upper, data),
            "L-BFGS-B",
            jac=True,
            bounds=bounds,
            options={"maxfun": 150, "ftol": 1e-10},
        )
        for start in starts
    )
    return -min(climb.fun for climb in climbs)
