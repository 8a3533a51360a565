"""The copula with generator (1 - (1 - u)^k)^-g - 1, on which BB7, Joe, Joe-Clayton and SJC are built.

(1 - u)^k underflows and the generator overflows, so both are kept as logarithms. The depth of u is
-log(1 - (1 - u)^k). With `sink` the depth of C less that of u, and `lift` = k log((1 - C) / (1 - u)),

    -log h = (1 - 1/k) lift + (1 + g) sink.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.family import NEGLIGIBLE_PARAMETER, SMOOTH, Flips
from duckcop.kernels.dependence.copulas.integrals import integrate_unit
from duckcop.kernels.dependence.copulas.loops import fill_conditionals, fill_log_pdfs
from duckcop.kernels.dependence.copulas.unit import (
    Unit,
    flipped,
    flipped_if,
    from_log,
    larger,
    log_complement,
    log_expm1,
    log_of,
    smaller,
    softplus,
    unit,
)
from duckcop.kernels.numerics.elementary import exp, expm1, log
from duckcop.kernels.numerics.random import Stream, fill_uniform
from duckcop.runtime.language import inline, kernel
from duckcop.runtime.primitives import where
from duckcop.runtime.types import Vector

LINEAR_BELOW = -120.0
"""Below this logarithm, depth and generator are proportional to (1 - u)^k."""

ROUGH_ABOVE = 0.95
"""With a tail this heavy, the density turns sharply where one tail takes over from the other."""

MAX_STEPS, BATCH_STEPS = 100, 5
SETTLED = 1e-8  # the Newton step from this relative residual is the last


class Shape(NamedTuple):
    k: float
    slack: float  # 1 - 1/k
    g: float
    log_g: float
    log_scale: float  # of k (1 + g)
    log_mix: float  # of slack / (1 + g)


class Margin(NamedTuple):
    log_power: float  # of (1 - u)^k
    depth: float


class Joint(NamedTuple):
    first: Margin
    second: Margin
    sink: float
    lift: float


@inline
def new_shape(k: float, slack: float, g: float) -> Shape:
    log_rate = math.log1p(g)
    return Shape(k, slack, g, math.log(g), math.log(k) + log_rate, log(slack) - log_rate)


@kernel
def joe_shape(theta: float) -> Shape:
    return new_shape(theta, (theta - 1.0) / theta, NEGLIGIBLE_PARAMETER)


@kernel
def shape_of_tails(upper: float, lower: float) -> Shape:
    log_two = math.log(2.0)
    g = -log_two / math.log(lower) if lower > 0.0 else NEGLIGIBLE_PARAMETER
    return new_shape(log_two / math.log1p(1.0 - upper), -math.log1p(-0.5 * upper) / log_two, g)


@inline
def margin(u: Unit, shape: Shape) -> Margin:
    # Only a smooth edge gets here, and there the neighbouring double gives the same answer.
    log_power = shape.k * smaller(larger(log_of(flipped(u)), -745.0), -5e-324)
    return Margin(log_power, -log_complement(log_power))


@inline
def log_generator(log_power: float, depth: float, shape: Shape) -> float:
    return where(log_power < LINEAR_BELOW, shape.log_g + log_power, log_expm1(shape.g * depth))


@inline
def depth_and_log_power(log_phi: float, shape: Shape) -> tuple[float, float]:
    """The inverse of `log_generator`."""
    depth = softplus(log_phi) / shape.g
    linear = log_phi - shape.log_g
    return depth, where(linear < LINEAR_BELOW, linear, log_complement(-depth))


@inline
def log_odds(m: Margin) -> float:
    return -m.depth - m.log_power


@inline
def joined(first: Margin, second: Margin, shape: Shape) -> Joint:
    log_ratio = log_generator(second.log_power, second.depth, shape) - shape.g * first.depth
    sink, log_step = depth_and_log_power(log_ratio, shape)
    return Joint(first, second, sink, softplus(log_odds(first) + log_step))


@kernel
def joint(u: Unit, v: Unit, shape: Shape) -> Joint:
    return joined(margin(u, shape), margin(v, shape), shape)


@inline
def log_h(at: Joint, shape: Shape) -> float:
    return -shape.slack * at.lift - (1.0 + shape.g) * at.sink


@inline
def joint_log_density(at: Joint, shape: Shape) -> float:
    depth = at.first.depth + at.sink
    log_power = at.first.log_power + at.lift
    # The derivative of -log h in the sink is (1 + g) + slack / expm1(depth).
    log_rate = shape.log_scale + softplus(shape.log_mix - depth - log_power)
    log_speed = shape.slack * at.second.log_power + at.second.depth
    return log_h(at, shape) + log_rate + log_speed + shape.g * (at.second.depth - depth)


@inline
def log_density(u: Unit, v: Unit, shape: Shape) -> float:
    return joint_log_density(joined(margin(u, shape), margin(v, shape), shape), shape)


@kernel
def fill_with_shape(u: Vector, v: Vector, flips: Flips, shape: Shape, out: Vector) -> None:
    fill_log_pdfs(log_density, shape, u, v, flips, out)


@kernel
def h_and_log_pdf(u: Unit, v: Unit, shape: Shape) -> tuple[Unit, float]:
    at = joint(u, v, shape)
    return from_log(log_h(at, shape)), joint_log_density(at, shape)


@kernel
def conditional(u: Unit, v: Unit, shape: Shape) -> Unit:
    return from_log(log_h(joint(u, v, shape), shape))


@kernel
def lower_mass(u: Unit, v: Unit, shape: Shape) -> float:
    at = joint(u, v, shape)
    depth = at.first.depth + at.sink
    log_power = math.log1p(-math.exp(-depth)) if depth > 1.0 else at.first.log_power + at.lift
    return -math.expm1(log_power / shape.k)


@kernel
def mixed_mass(u: Unit, v: Unit, shape: Shape) -> float:
    """P(U <= u, V > v)."""
    return u.q * math.expm1(joint(u, v, shape).lift / shape.k)


@inline
def first_log_step(first: Margin, weighted_lift: float, weighted_sink: float, shape: Shape) -> float:
    """The log(1 - exp(-sink)) at which either term of -log h first reaches its given value."""
    by_lift = log_expm1(weighted_lift / shape.slack) - log_odds(first)
    return smaller(by_lift, log_complement(-weighted_sink / (1.0 + shape.g)))


@inline
def log_generator_at(log_step: float, first_depth: float, shape: Shape) -> float:
    """The log of the generator at the v that gives this step."""
    return log_generator(log_step, -log_complement(log_step), shape) + shape.g * first_depth


@inline
def from_log_generator(log_phi: float, shape: Shape) -> Unit:
    return flipped(from_log(depth_and_log_power(log_phi, shape)[1] / shape.k))


@inline
def newton_step(log_step: float, odds: float, target: float, shape: Shape) -> tuple[float, float]:
    """The next log_step, and the residual of this one.

    -log h is convex in log_step, so Newton's method falls from an upper bound straight to the root.
    """
    step, lift = from_log(log_step), softplus(odds + log_step)
    residual = shape.slack * lift - (1.0 + shape.g) * log_of(flipped(step)) - target
    slope = (1.0 + shape.g) * step.p / step.q - shape.slack * expm1(-lift)
    return where((residual > 0.0) & (slope > 0.0), log_step - residual / slope, log_step), residual


@kernel
def quantile(u: Unit, level: Unit, shape: Shape) -> Unit:
    first, target = margin(u, shape), -log_of(level)
    log_step = first_log_step(first, target, target, shape)
    for _ in range(MAX_STEPS):
        previous = log_step
        log_step, residual = newton_step(log_step, log_odds(first), target, shape)
        if residual <= SETTLED * target or log_step == previous:
            break
    return from_log_generator(log_generator_at(log_step, first.depth, shape), shape)


@kernel
def fill_quantiles(u: Vector, levels: Vector, flips: Flips, shape: Shape, out: Vector) -> None:
    count = len(out)
    log_powers, depths, targets, steps = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        log_powers[i], depths[i] = margin(flipped_if(flips.u, unit(u[i])), shape)
    for i in range(count):
        targets[i] = -log_of(flipped_if(flips.v, unit(levels[i])))
    for i in range(count):
        steps[i] = first_log_step(Margin(log_powers[i], depths[i]), targets[i], targets[i], shape)
    for _ in range(BATCH_STEPS):
        for i in range(count):
            steps[i], out[i] = newton_step(steps[i], -depths[i] - log_powers[i], targets[i], shape)
    for i in range(count):
        steps[i] = where(
            out[i] <= SETTLED * targets[i], log_generator_at(steps[i], depths[i], shape), math.nan
        )
    for i in range(count):
        out[i] = flipped_if(flips.v, from_log_generator(steps[i], shape)).p


@inline
def inlined_conditional(u: Unit, v: Unit, shape: Shape) -> Unit:
    return from_log(log_h(joined(margin(u, shape), margin(v, shape), shape), shape))


@kernel
def fill_hs(u: Vector, v: Vector, flips: Flips, shape: Shape, out: Vector) -> None:
    fill_conditionals(inlined_conditional, shape, u, v, flips, out)


@kernel
def draw_with_shape(u: Vector, flips: Flips, shape: Shape, stream: Stream, out: Vector) -> None:
    # h is a product of two survival functions of the sink, which is thus the smaller of two easy draws.
    count = len(out)
    log_powers, depths, second = np.empty(count), np.empty(count), np.empty(count)
    fill_uniform(stream, out)
    fill_uniform(stream, second)
    # Short loops let the processor overlap rows.
    for i in range(count):
        log_powers[i], depths[i] = margin(flipped_if(flips.u, unit(u[i])), shape)
    for i in range(count):
        out[i] = first_log_step(Margin(log_powers[i], depths[i]), -log(out[i]), -log(second[i]), shape)
    for i in range(count):
        out[i] = log_generator_at(out[i], depths[i], shape)
    for i in range(count):
        out[i] = flipped_if(flips.v, from_log_generator(out[i], shape)).p


@inline
def collapse(at_one: bool, upper: float, lower: float) -> float:
    """The edge mass, given which tails are dependent."""
    if at_one:
        return 0.0 if upper > 0.0 else SMOOTH
    return 1.0 if lower > 0.0 else SMOOTH


@kernel
def kendall_excess(z: Unit, shape: Shape) -> float:
    """K(z) - z, which is minus the generator over its derivative."""
    m = margin(z, shape)
    log_phi = log_generator(m.log_power, m.depth, shape)
    return z.q / shape.k * exp(log_phi - shape.log_g - shape.g * m.depth + log_odds(m))


@kernel
def kendall_function(z: float, shape: Shape) -> float:
    return z + kendall_excess(unit(z), shape)


@kernel
def kendall_tau(shape: Shape) -> float:
    return 1.0 - 4.0 * integrate_unit(kendall_excess, shape, 1e-13, 1e-3)
