"""The log-likelihood of a copula on uniforms."""

import math
from typing import NamedTuple

import numpy as np

from duckcop.kernels.copulas.engine import log_pdfs
from duckcop.kernels.copulas.value import Copula
from duckcop.kernels.inference.scales import copula_at
from duckcop.runtime.calls import stopped
from duckcop.runtime.language import kernel, summing_kernel
from duckcop.runtime.types import Call, Vector


class Likelihood(NamedTuple):
    family: int
    rotation: int
    u: Vector
    v: Vector
    scratch: Vector


@kernel
def new_likelihood(family: int, rotation: int, u: Vector, v: Vector) -> Likelihood:
    return Likelihood(family, rotation, u, v, np.empty(len(u)))


@summing_kernel
def total_of(values: Vector) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@kernel
def log_likelihood(c: Copula, data: Likelihood) -> float:
    log_pdfs(c, data.u, data.v, data.scratch)
    return total_of(data.scratch)


@kernel
def loss_at(call: Call, data: Likelihood, point: Vector) -> float:
    """Minus the mean log density. NaN once the call is stopped, which soon ends any search."""
    if stopped(call):
        return math.nan
    return -log_likelihood(copula_at(data.family, data.rotation, point), data) / len(data.u)
