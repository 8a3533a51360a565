"""Probabilities that carry their complement, and logarithms that neither overflow nor cancel.

Everything here is free of branches, so the loops that use it vectorise.
"""

from typing import NamedTuple

from duckcop.kernels.numerics.elementary import exp, expm1, log, log1p
from duckcop.runtime.language import inline
from duckcop.runtime.primitives import where

NEGLIGIBLE_LOG = 40.0
"""exp(-40) is lost when added to 1."""


class Unit(NamedTuple):
    """A number p in [0, 1] and q = 1 - p. The smaller keeps all its digits, so a reflection loses none."""

    p: float
    q: float


@inline
def unit(p: float) -> Unit:
    return Unit(p, 1.0 - p)


@inline
def flipped(u: Unit) -> Unit:
    return Unit(u.q, u.p)


@inline
def flipped_if(condition: bool, u: Unit) -> Unit:
    return Unit(where(condition, u.q, u.p), where(condition, u.p, u.q))


@inline
def difference(u: Unit, v: Unit) -> float:
    """u - v."""
    return where(u.p + v.p > 1.0, v.q - u.q, u.p - v.p)


@inline
def log_of(u: Unit) -> float:
    # Near 1 the second term is the rounding error of p.
    return log(u.p) + where(u.p > 0.5, (1.0 - u.p) - u.q, 0.0)


@inline
def from_log(log_p: float) -> Unit:
    return Unit(exp(log_p), -expm1(log_p))


@inline
def logit(u: Unit) -> float:
    return log(u.p) - log(u.q)


@inline
def from_logit(x: float) -> Unit:
    odds = exp(-abs(x))
    larger = 1.0 / (1.0 + odds)
    return flipped_if(x < 0.0, Unit(larger, odds * larger))


@inline
def softplus(x: float) -> float:
    """log(1 + exp(x))."""
    return where(x > 0.0, x, 0.0) + log1p(exp(-abs(x)))


@inline
def log_complement(x: float) -> float:
    """log(1 - exp(x)), for x <= 0."""
    return log_of(flipped(from_log(x)))


@inline
def log_expm1(x: float) -> float:
    """log(exp(x) - 1), for x >= 0."""
    return x + log(-expm1(-x))


@inline
def smaller(a: float, b: float) -> float:
    """The minimum, or b if either is NaN."""
    return where(a < b, a, b)


@inline
def larger(a: float, b: float) -> float:
    """The maximum, or b if either is NaN."""
    return where(a > b, a, b)


@inline
def power_growth(log_ratio: float, power: float) -> float:
    """log((1 + ratio^power)^(1/power))."""
    return larger(log_ratio, 0.0) + log1p(exp(-power * abs(log_ratio))) / power
