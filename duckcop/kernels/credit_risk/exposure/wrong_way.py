"""The loss from a default in one interval, when a copula joins the set's value to the time of default.

u is the rank of minus the value, or of the rate, under the measure that pays at the date. v is the chance of
an earlier default. So positive dependence puts early defaults at high exposure, or at low rates.
"""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.credit_risk.exposure.closed_form import NOISE, TOLERANCE, Profile, crossing, value_at
from duckcop.kernels.credit_risk.exposure.request import REPLICATES
from duckcop.kernels.dependence.copulas.engine import cdf, h1
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.numerics.normal import norm_cdf, norm_pdf, norm_quantile
from duckcop.kernels.numerics.quadrature import integrate
from duckcop.kernels.numerics.sorting import argsort, sorted_copy
from duckcop.runtime.language import kernel
from duckcop.runtime.types import Vector

# The copula's mass is exact at these ranks, and spread evenly between them.
RANKS = np.array(
    [0.0, *(0.5 * math.erfc(-score / math.sqrt(2)) for score in np.linspace(-4.5, 4.5, 181)), 1.0]
)


class Interval(NamedTuple):
    copula: Copula
    start: float  # the probability of a default before it
    end: float


class Claim(NamedTuple):
    """A monotone value, of which the part between two levels is lost."""

    profile: Profile
    direction: float  # 1 if the rank rises with the score
    low: float
    high: float
    interval: Interval
    offset: float


@kernel
def _loss_density(z: float, claim: Claim) -> float:
    copula, start, end = claim.interval
    lost = min(value_at(z, claim.profile.weights, claim.profile.slopes), claim.high) - claim.low
    if lost <= 0.0:
        return claim.offset
    u = norm_cdf(claim.direction * z)
    return lost * (h1(copula, u, end) - h1(copula, u, start)) * norm_pdf(z) + claim.offset


@kernel
def exact_loss(profile: Profile, low: float, high: float, interval: Interval, by_rate: bool) -> float:
    """Undiscounted. The range is cut wherever the loss bends or a copula without a density jumps."""
    weights, slopes, (left, right) = profile.weights, profile.slopes, (profile.ends[0], profile.ends[1])
    direction = 1.0 if by_rate or value_at(left, weights, slopes) > value_at(right, weights, slopes) else -1.0
    cuts, gross = np.empty(8), 0.0
    cuts[0], cuts[1] = (
        crossing(weights, slopes, low, left, right),
        crossing(weights, slopes, high, left, right),
    )
    cuts[2], cuts[3] = norm_quantile(interval.start), norm_quantile(interval.end)
    cuts[4], cuts[5], cuts[6], cuts[7] = -cuts[2], -cuts[3], left, right
    for k in range(len(cuts)):
        cuts[k] = cuts[k] if left < cuts[k] < right or k == 7 else left
    for weight in weights:
        gross += abs(weight)
    claim = Claim(profile, direction, low, high, interval, NOISE * gross * (interval.end - interval.start))
    cuts, total = sorted_copy(cuts), 0.0
    for k in range(len(cuts) - 1):
        area = integrate(_loss_density, claim, cuts[k], cuts[k + 1], TOLERANCE)
        total += area - claim.offset * (cuts[k + 1] - cuts[k])
    return max(total, 0.0)


@kernel
def fill_joint_masses(copula: Copula, defaulted: float, out: Vector) -> None:
    for k in range(len(RANKS)):
        out[k] = cdf(copula, RANKS[k], defaulted)


@kernel
def simulated_loss(
    keys: Vector, is_rising: bool, discounts: Vector, losses: Vector, table: Vector, weights: Vector
) -> Vector:
    """The discounted loss of each replicate ranked alone, then of all together.

    The rank rises or falls with `keys`. `table` is the chance of this default with a rank up to each of
    RANKS. `weights` gets what each path's loss counts for in the pooled result.
    """
    size, groups = len(keys) // REPLICATES, REPLICATES + 1
    totals, ranks, masses, out = np.zeros(groups), np.zeros(groups), np.zeros(groups), np.zeros(groups)
    cells, order = np.zeros(groups, np.int64), argsort(keys)
    for i in range(len(keys)):
        totals[i // size] += discounts[i]
        totals[REPLICATES] += discounts[i]
    for place in range(len(order)):
        i = order[place if is_rising else len(order) - 1 - place]
        for group in (i // size, REPLICATES):
            ranks[group] += discounts[i] / totals[group]
            while cells[group] < len(RANKS) - 2 and RANKS[cells[group] + 1] < ranks[group]:
                cells[group] += 1
            k = cells[group]
            mass = table[k] + (table[k + 1] - table[k]) * (ranks[group] - RANKS[k]) / (
                RANKS[k + 1] - RANKS[k]
            )
            weights[i] = (
                max(mass - masses[group], 0.0) * totals[group] / (size if group < REPLICATES else len(order))
            )
            out[group] += weights[i] * losses[i]
            masses[group] = mass
    return out
