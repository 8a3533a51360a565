"""VaR, expected shortfall and tranche losses of a distribution on a grid."""

import math
from typing import Annotated, NamedTuple

from duckcop.kernels.numerics.tail_probability import refuse_upper_level
from duckcop.runtime.calls import refuse
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Call, Positive, Vector, Within, problem

SMALLEST_ALPHA = 1e-7
TIE = 1e-9  # lets a pd of 1% meet an alpha of 1%, though the integral rounds

TINY_ALPHA = problem(f"alpha must be at least {SMALLEST_ALPHA:g}; got {{value}}")
BAD_TRANCHE = problem("detach must be finite and above attach; got {value}")


class Grid(NamedTuple):
    unit: Positive
    probabilities: Annotated[Vector, Within(0, 1 + TIE)]


class Tail(NamedTuple):
    point: int  # the VaR, in units
    beyond: float  # the probability of a larger loss
    excess: float  # the mean loss over the VaR, in units


@kernel
def accepts_alpha(call: Call, alpha: float) -> bool:
    refuse_upper_level(call, alpha)
    if alpha < SMALLEST_ALPHA:
        refuse(call, TINY_ALPHA, alpha)
    return SMALLEST_ALPHA <= alpha <= 0.5


@kernel
def accepts_tranche(call: Call, attach: float, detach: float) -> bool:
    if not attach < detach < math.inf:
        refuse(call, BAD_TRANCHE, detach)
    return attach < detach < math.inf


@kernel
def tail_of(probabilities: Vector, alpha: float) -> Tail:
    point, beyond, excess = len(probabilities) - 1, 0.0, 0.0
    while point > 0 and beyond + probabilities[point] <= alpha * (1.0 + TIE):
        beyond += probabilities[point]
        excess += beyond
        point -= 1
    return Tail(point, beyond, excess)


@kernel
def loss_var(call: Call, d: Grid, alpha: float) -> float:
    return d.unit * tail_of(d.probabilities, alpha).point if accepts_alpha(call, alpha) else math.nan


@kernel
def loss_es(call: Call, d: Grid, alpha: float) -> float:
    tail = tail_of(d.probabilities, alpha)
    return d.unit * (tail.point + tail.excess / alpha) if accepts_alpha(call, alpha) else math.nan


@kernel
def tranche_loss(call: Call, d: Grid, attach: Annotated[float, Within(0)], detach: float) -> float:
    total = 0.0
    for k in range(len(d.probabilities)):
        total += d.probabilities[k] * min(max(k * d.unit - attach, 0.0), detach - attach)
    return total / (detach - attach) if accepts_tranche(call, attach, detach) else math.nan
