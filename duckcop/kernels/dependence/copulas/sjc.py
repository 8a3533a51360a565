"""Symmetrised Joe-Clayton: the mean of a Joe-Clayton copula and the survival copula of its mirror image.

The mirror image has the two tail coefficients swapped, so both halves have the same tails.
"""

import math
from dataclasses import replace

import numpy as np

from duckcop.kernels.dependence.copulas.bb7_formulas import (
    Shape,
    conditional,
    draw_with_shape,
    fill_with_shape,
    h_and_log_pdf,
    kendall_tau,
    lower_mass,
    mixed_mass,
    quantile,
    shape_of_tails,
)
from duckcop.kernels.dependence.copulas.family import Flips, no_batch, no_kendall_formula
from duckcop.kernels.dependence.copulas.integrals import COMPLEMENTS, NEGLIGIBLE_WEIGHT, NODES, WEIGHTS
from duckcop.kernels.dependence.copulas.inverse import LARGEST_LOGIT, quantile_between
from duckcop.kernels.dependence.copulas.joe_clayton import FAMILY as JOE_CLAYTON
from duckcop.kernels.dependence.copulas.parameters import TAIL, Parameter, Params
from duckcop.kernels.dependence.copulas.unit import Unit, flipped, larger, logit, softplus
from duckcop.kernels.numerics.random import Stream, fill_uniform
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.types import Vector


@inline
def mean(first: Unit, second: Unit) -> Unit:
    return Unit(0.5 * (first.p + second.p), 0.5 * (first.q + second.q))


@inline
def log_mean(first: float, second: float) -> float:
    return larger(first, second) + softplus(-abs(first - second)) - math.log(2.0)


@kernel
def cdf(u: Unit, v: Unit, params: Params) -> float:
    upper, lower, _ = params
    low, high = (u, v) if u.p < v.p else (v, u)
    mirrored = low.p - mixed_mass(flipped(high), flipped(low), shape_of_tails(lower, upper))
    return 0.5 * (lower_mass(u, v, shape_of_tails(upper, lower)) + mirrored)


@kernel
def low_high(u: Unit, v: Unit, params: Params) -> float:
    upper, lower, _ = params
    mirrored = mixed_mass(flipped(v), flipped(u), shape_of_tails(lower, upper))
    return 0.5 * (mixed_mass(u, v, shape_of_tails(upper, lower)) + mirrored)


@kernel
def h(u: Unit, v: Unit, params: Params) -> Unit:
    upper, lower, _ = params
    mirrored = conditional(flipped(u), flipped(v), shape_of_tails(lower, upper))
    return mean(conditional(u, v, shape_of_tails(upper, lower)), flipped(mirrored))


@inline
def h_and_pdf(u: Unit, v: Unit, shapes: tuple[Shape, Shape]) -> tuple[Unit, float]:
    direct, log_direct = h_and_log_pdf(u, v, shapes[0])
    mirrored, log_mirrored = h_and_log_pdf(flipped(u), flipped(v), shapes[1])
    return mean(direct, flipped(mirrored)), 0.5 * (math.exp(log_direct) + math.exp(log_mirrored))


@kernel
def hinv(u: Unit, level: Unit, params: Params) -> Unit:
    """The conditional quantile, which lies between those of the mixture's two components."""
    upper, lower, _ = params
    shape, mirror = shape_of_tails(upper, lower), shape_of_tails(lower, upper)
    first = logit(quantile(u, level, shape))
    second = -logit(quantile(flipped(u), flipped(level), mirror))
    low = min(max(min(first, second), -LARGEST_LOGIT), LARGEST_LOGIT)
    high = min(max(max(first, second), -LARGEST_LOGIT), LARGEST_LOGIT)
    return quantile_between(h_and_pdf, (shape, mirror), u, level, low, high, 0.5 * (low + high))


@kernel
def draws(u: Vector, flips: Flips, params: Params, stream: Stream, out: Vector) -> None:
    upper, lower, _ = params
    count = len(out)
    rows, given, drawn = np.empty(count, np.int64), np.empty(count), np.empty(count)
    # A coin sends each row to the front or the back, so that each half is drawn in one run.
    fill_uniform(stream, out)
    front = 0
    for i in range(count):
        heads = int(out[i] < 0.5)
        place = front + (1 - heads) * (count - 1 - i)
        rows[place], given[place] = i, u[i]
        front += heads
    draw_with_shape(given[:front], flips, shape_of_tails(upper, lower), stream, drawn[:front])
    opposite = Flips(not flips.u, not flips.v)
    draw_with_shape(given[front:], opposite, shape_of_tails(lower, upper), stream, drawn[front:])
    for place in range(count):
        out[rows[place]] = drawn[place]


@kernel
def log_pdf(u: Unit, v: Unit, params: Params) -> float:
    upper, lower, _ = params
    mirrored = h_and_log_pdf(flipped(u), flipped(v), shape_of_tails(lower, upper))[1]
    return log_mean(h_and_log_pdf(u, v, shape_of_tails(upper, lower))[1], mirrored)


@kernel
def log_pdfs(u: Vector, v: Vector, flips: Flips, params: Params, out: Vector) -> None:
    upper, lower, _ = params
    mirrored = np.empty(len(out))
    fill_with_shape(u, v, flips, shape_of_tails(upper, lower), out)
    fill_with_shape(u, v, Flips(not flips.u, not flips.v), shape_of_tails(lower, upper), mirrored)
    for i in range(len(out)):
        out[i] = log_mean(out[i], mirrored[i])


@kernel
def tau(params: Params) -> float:
    """Kendall's tau from each component's own, and the mean of one component's cdf under the other."""
    upper, lower, _ = params
    shape, mirror = shape_of_tails(upper, lower), shape_of_tails(lower, upper)
    mean_gap = 0.0  # of the mirrored cdf below u
    for i in range(len(NODES)):
        u = Unit(NODES[i], COMPLEMENTS[i])
        for j in range(len(NODES)):
            weight = WEIGHTS[i] * WEIGHTS[j]
            if weight * u.p > NEGLIGIBLE_WEIGHT:
                v = quantile(u, Unit(NODES[j], COMPLEMENTS[j]), shape)
                mean_gap += weight * mixed_mass(flipped(v), flipped(u), mirror)
    return 0.25 * (kendall_tau(shape) + kendall_tau(mirror)) + 0.5 - 2.0 * mean_gap


FAMILY = replace(
    JOE_CLAYTON,
    name="sjc",
    display_name="SJC",
    parameters=(Parameter("upper", TAIL, 0.0, 1.0, "[)"), Parameter("lower", TAIL, 0.0, 1.0, "[)")),
    cdf=cdf,
    low_high=low_high,
    h=h,
    hinv=hinv,
    hs=no_batch,
    hinvs=no_batch,
    draws=draws,
    log_pdf=log_pdf,
    log_pdfs=log_pdfs,
    tau=tau,
    kendall_cdf=no_kendall_formula,
)
