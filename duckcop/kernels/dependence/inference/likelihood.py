"""The log-likelihood of a copula on uniforms."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.dependence.copulas.engine import log_pdfs
from duckcop.kernels.dependence.copulas.value import Copula
from duckcop.kernels.dependence.inference.sample import gather
from duckcop.kernels.dependence.inference.scales import copula_at
from duckcop.kernels.dependence.inference.ties import Spans, average_over_ties
from duckcop.kernels.numerics.sorting import pair_order
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.types import Call, IntVector, Vector


class Likelihood(NamedTuple):
    family: int
    rotation: int
    u: Spans
    v: Spans
    scratch: Vector


@kernel
def new_likelihood(family: int, rotation: int, u: Spans, v: Spans) -> Likelihood:
    return Likelihood(family, rotation, u, v, np.empty(len(u.middle)))


@kernel
def _in_order(spans: Spans, order: IntVector) -> Spans:
    return Spans(
        gather(spans.middle, order), gather(spans.low, order), gather(spans.high, order), spans.has_intervals
    )


@kernel
def sorted_likelihood(family: int, rotation: int, u: Spans, v: Spans) -> Likelihood:
    """For rows in any order. Those that share a cell are brought together, so that it is worked out once."""
    if u.has_intervals and v.has_intervals:
        order = pair_order(u.middle, v.middle)
        return new_likelihood(family, rotation, _in_order(u, order), _in_order(v, order))
    return new_likelihood(family, rotation, u, v)


@kernel
def is_tied(data: Likelihood) -> bool:
    return data.u.has_intervals or data.v.has_intervals


@summing_kernel
def total_of(values: Vector) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@kernel
def log_likelihood(c: Copula, data: Likelihood) -> float:
    log_pdfs(c, data.u.middle, data.v.middle, data.scratch)
    if is_tied(data):
        average_over_ties(c, data.u, data.v, data.scratch)
    return total_of(data.scratch)


@kernel
def loss_at(call: Call, data: Likelihood, point: Vector) -> float:
    """Minus the mean log density. NaN once the call is stopped, which soon ends any search."""
    if stopped(call):
        return math.nan
    return -log_likelihood(copula_at(data.family, data.rotation, point), data) / len(data.scratch)
